//! Folds hydrogen atoms into counts on their neighbours.
//!
//! A hydrogen stays a vertex if a count could not stand for it: if it has an isotope or a charge, or
//! is not joined by exactly one single bond to an element other than hydrogen.

use crate::chem::element::Element;
use crate::chem::structure::{Order, Structure};

const FOLDED: u32 = u32::MAX;

pub fn fold_hydrogens(structure: &mut Structure) {
    let Structure { sites, bonds } = structure;
    if sites.iter().all(|site| site.element != Element::H) {
        return;
    }
    let mut degrees = vec![0_u32; sites.len()];
    for end in bonds.iter().flat_map(|bond| bond.ends) {
        degrees[end as usize] += 1;
    }
    let mut numbers = vec![0; sites.len()];
    bonds.retain(|bond| {
        let [from, to] = bond.ends.map(|end| end as usize);
        let (light, heavy) =
            if sites[from].element == Element::H { (from, to) } else { (to, from) };
        let hydrogen = sites[light];
        let folds = (hydrogen.element, hydrogen.isotope, hydrogen.charge) == (Element::H, 0, 0)
            && (degrees[light], hydrogen.hydrogens, bond.order) == (1, 0, Order::Single)
            && sites[heavy].element > Element::H
            && sites[heavy].hydrogens < u8::MAX;
        if folds {
            sites[heavy].hydrogens += 1;
            numbers[light] = FOLDED;
        }
        !folds
    });
    sites.retain(|site| numbers[site.written as usize] != FOLDED);
    for (number, site) in (0..).zip(sites.iter()) {
        numbers[site.written as usize] = number;
    }
    for bond in bonds {
        bond.ends = bond.ends.map(|end| numbers[end as usize]);
    }
}
