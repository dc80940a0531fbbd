//! The topological polar surface area of Ertl, Rohde and Selzer (2000), from nitrogen and oxygen.
//!
//! The contributions, and the estimate for an atom that has none, are those that RDKit uses.

use crate::chem::element::Element;
use crate::chem::structure::Order;
use crate::chem::view::MoleculeView;

/// In square ångströms.
pub(super) fn area(molecule: &MoleculeView) -> f64 {
    let is_polar = |&atom: &u32| matches!(molecule.element(atom), Element::N | Element::O);
    let polar = molecule.numbers().filter(is_polar);
    polar.map(|atom| contribution(molecule, atom)).sum::<i64>() as f64 / 100.0
}

/// In hundredths of a square ångström.
fn contribution(molecule: &MoleculeView, number: u32) -> i64 {
    // Single, double, triple, aromatic and other bonds.
    let mut bonds = [0_i64; 5];
    for other in molecule.bonded(number).filter(|other| other.element != Element::H) {
        bonds[(other.order as usize).min(Order::Aromatic as usize + 1)] += 1;
    }
    let (atom, hydrogens) = (molecule.atom(number), i64::from(molecule.hydrogens(number)));
    let estimate = |base: i64, each_neighbour: i64| {
        (base - each_neighbour * bonds.iter().sum::<i64>() + 150 * hydrogens).max(0)
    };
    let in_three_ring = atom.smallest_ring == 3;
    if molecule.element(number) == Element::O {
        return match (bonds, hydrogens, atom.charge) {
            ([0, 1, 0, 0, 0], 0, 0) => 1707,
            ([1, 0, 0, 0, 0], 1, 0) => 2023,
            ([1, 0, 0, 0, 0], 0, -1) => 2306,
            ([2, 0, 0, 0, 0], 0, 0) if in_three_ring => 1253,
            ([2, 0, 0, 0, 0], 0, 0) => 923,
            ([0, 0, 0, 2, 0], 0, 0) => 1314,
            _ => estimate(2850, 860),
        };
    }
    match (bonds, hydrogens, atom.charge) {
        ([3, 0, 0, 0, 0], 0, 0) if in_three_ring => 301,
        ([3, 0, 0, 0, 0], 0, 0) => 324,
        ([2, 0, 0, 0, 0], 1, 0) if in_three_ring => 2194,
        ([2, 0, 0, 0, 0], 1, 0) => 1203,
        ([1, 0, 0, 0, 0], 2, 0) => 2602,
        ([1, 1, 0, 0, 0], 0, 0) => 1236,
        ([0, 1, 0, 0, 0], 1, 0) => 2385,
        ([0, 0, 1, 0, 0], 0, 0) => 2379,
        ([1, 2, 0, 0, 0], 0, 0) => 1168,
        ([0, 1, 1, 0, 0], 0, 0) => 1360,
        ([4, 0, 0, 0, 0], 0, 1) => 0,
        ([3, 0, 0, 0, 0], 1, 1) => 444,
        ([2, 0, 0, 0, 0], 2, 1) => 1661,
        ([1, 0, 0, 0, 0], 3, 1) => 2764,
        ([2, 1, 0, 0, 0], 0, 1) => 301,
        ([1, 1, 0, 0, 0], 1, 1) => 1397,
        ([0, 1, 0, 0, 0], 2, 1) => 2559,
        ([1, 0, 1, 0, 0], 0, 1) => 436,
        ([0, 0, 0, 2, 0], 0, 0) => 1289,
        ([0, 0, 0, 2, 0], 1, 0) => 1579,
        ([0, 0, 0, 3, 0], 0, 0) => 441,
        ([1, 0, 0, 2, 0], 0, 0) => 493,
        ([0, 1, 0, 2, 0], 0, 0) => 839,
        ([0, 0, 0, 2, 0], 1, 1) => 1414,
        ([0, 0, 0, 3, 0], 0, 1) => 410,
        ([1, 0, 0, 2, 0], 0, 1) => 388,
        _ => estimate(3050, 820),
    }
}
