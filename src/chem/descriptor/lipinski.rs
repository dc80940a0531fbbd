//! Hydrogen bond donors and acceptors, and rotatable bonds by RDKit's strict definition.

use crate::chem::element::Element;
use crate::chem::structure::Order;
use crate::chem::view::{Bonded, MoleculeView};
use crate::graph::Atom;

const NOPS: [Element; 4] = [Element::N, Element::O, Element::P, Element::S];

pub(super) fn is_donor((element, atom): (Element, &Atom)) -> bool {
    let hydrogens = atom.hydrogens.saturating_add(atom.hydrogen_neighbours);
    match (element, atom.aromatic) {
        (Element::N, false) => {
            hydrogens > 0 && (atom.valence == 3 || (atom.charge, atom.valence) == (1, 4))
        }
        (Element::N, true) | (Element::O | Element::S, false) => (hydrogens, atom.charge) == (1, 0),
        _ => false,
    }
}

pub(super) fn acceptors(molecule: &MoleculeView) -> usize {
    molecule.numbers().filter(|&number| is_acceptor(molecule, number)).count()
}

/// The hydroxyl of an acid and the nitrogen of an amide are none.
fn is_acceptor(molecule: &MoleculeView, number: u32) -> bool {
    let (atom, hydrogens) = (molecule.atom(number), molecule.hydrogens(number));
    let mut neighbours = molecule.bonded_by(number, Order::Single);
    let double_bonds_to_heteroatoms = |other: Bonded| {
        molecule.bonded_by(other.atom, Order::Double).filter(|end| end.is_aliphatic(&NOPS))
    };
    match (molecule.element(number), atom.aromatic) {
        (Element::O | Element::S, false) => match (atom.valence, hydrogens) {
            _ if atom.charge == -1 => true,
            (2, 0) => true,
            (2, 1) => neighbours.any(|other| double_bonds_to_heteroatoms(other).next().is_none()),
            _ => false,
        },
        (Element::N, false) => {
            atom.valence == 3
                && neighbours.flat_map(double_bonds_to_heteroatoms).all(|end| end.in_ring)
        }
        (Element::N, true) => (hydrogens, atom.neighbours, atom.charge) == (0, 2, 0),
        (Element::O | Element::S, true) => atom.charge == 0,
        _ => false,
    }
}

/// Single bonds outside rings whose turning changes the shape, less those of amides and esters.
pub(super) fn rotatable_bonds(molecule: &MoleculeView) -> usize {
    let rotates = |&bond: &usize| {
        let ends = molecule.adjacency.ends(bond as u32);
        molecule.orders[bond] == Order::Single
            && !molecule.ring_bonds[bond]
            && ends.iter().all(|&end| has_shape(molecule, end))
            && !ends.iter().all(|&end| is_in_acyl_link(molecule, end))
    };
    (0..molecule.orders.len()).filter(rotates).count()
}

/// Whether an atom is neither terminal, nor linear, nor the centre of a group such as CF₃.
fn has_shape(molecule: &MoleculeView, number: u32) -> bool {
    let atom = molecule.atom(number);
    if atom.neighbours == 1 || molecule.bonded_by(number, Order::Triple).next().is_some() {
        return false;
    }
    if molecule.element(number) != Element::C || atom.neighbours < 4 {
        return molecule.element(number) != Element::C || molecule.hydrogens(number) != 3;
    }
    let three = |element| {
        let others = molecule.bonded_by(number, Order::Single).filter(|it| it.element == element);
        others.filter(|it| element != Element::C || molecule.hydrogens(it.atom) == 3).count() >= 3
    };
    molecule.hydrogens(number) != 3
        && ![Element::F, Element::CL, Element::BR, Element::C].into_iter().any(three)
}

/// Whether an atom is either end of a chain bond from an acyl carbon to a heteroatom.
fn is_in_acyl_link(molecule: &MoleculeView, number: u32) -> bool {
    let is_acyl = |number: u32| {
        let atom = molecule.atom(number);
        (molecule.element(number), atom.aromatic, atom.neighbours) == (Element::C, false, 3)
            && (molecule.bonded_by(number, Order::Double))
                .any(|end| end.is_aliphatic(&[Element::N, Element::O, Element::S]))
    };
    let is_heteroatom = |number: u32| match (molecule.element(number), molecule.atom(number)) {
        (Element::N, _) => true,
        (Element::O, atom) => !atom.aromatic,
        (Element::S, atom) => !atom.aromatic && atom.neighbours != 1,
        _ => false,
    };
    let mut others = molecule.bonded_by(number, Order::Single).filter(|other| !other.in_ring);
    if is_heteroatom(number) {
        others.any(|other| is_acyl(other.atom))
    } else {
        is_acyl(number) && others.any(|other| is_heteroatom(other.atom))
    }
}
