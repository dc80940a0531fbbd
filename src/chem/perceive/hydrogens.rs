//! Folds hydrogen atoms into counts on their neighbours.
//!
//! A hydrogen stays a vertex if a count could not stand for it: if it has an isotope or a charge, or
//! is not joined by exactly one single bond to an element other than hydrogen.

use foldhash::HashMap;

use crate::chem::element::Element;
use crate::chem::stereo::{IMPLICIT, LONE_PAIR};
use crate::chem::structure::{Order, Site, Structure};

const FOLDED: u32 = u32::MAX;

pub fn fold_hydrogens(structure: &mut Structure) {
    let Structure { sites, bonds, stereo } = structure;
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
            sites[heavy].drawn_hydrogens += 1;
            numbers[light] = FOLDED;
        }
        !folds
    });
    let mut marks = numbers.iter();
    sites.retain(|_| marks.next() != Some(&FOLDED));
    for (number, kept) in (0..).zip(numbers.iter_mut().filter(|mark| **mark != FOLDED)) {
        *kept = number;
    }
    stereo.renumber(|atom| Some(numbers[atom as usize]).filter(|&number| number != FOLDED));
    for bond in bonds {
        bond.ends = bond.ends.map(|end| numbers[end as usize]);
    }
}

/// Makes an atom of one hydrogen of each of `bearers` that has any, for a stereo mark to name.
pub fn unfold_hydrogens(structure: &mut Structure, bearers: impl Iterator<Item = u32>) {
    let mut hydrogens = HashMap::default();
    for bearer in bearers {
        let count = &mut structure.sites[bearer as usize].hydrogens;
        let Some(fewer) = count.checked_sub(1) else { continue };
        *count = fewer;
        let hydrogen = structure.add_site(Site::of(Element::H));
        structure.add_bond(bearer, hydrogen, Order::Single);
        hydrogens.insert(bearer, hydrogen);
    }
    let unfolded = |bearer: u32, ligand: u32| match (hydrogens.get(&bearer), ligand) {
        (Some(&hydrogen), IMPLICIT) => hydrogen,
        (Some(_), LONE_PAIR) => IMPLICIT,
        _ => ligand,
    };
    for centre in &mut structure.stereo.centres {
        centre.ligands = centre.ligands.map(|ligand| unfolded(centre.atom, ligand));
    }
    for bond in &mut structure.stereo.double_bonds {
        bond.substituents = [0, 1].map(|end| unfolded(bond.ends[end], bond.substituents[end]));
    }
}
