//! Chooses the `/` and `\` that give a SMILES the geometry of its double bonds, and of no others.
//!
//! A slash speaks for the double bonds at both its ends. Where that cannot be made right, as beside
//! a double bond of unknown geometry, hydrogens are written as atoms to carry the slashes.

use crate::chem::element::Element;
use crate::chem::perceive::{Budget, Rings, unfold_hydrogens};
use crate::chem::stereo::{IMPLICIT, open_double_bonds};
use crate::chem::structure::{BondAdjacency, Neighbour, Order, Structure};

/// For each bond that has a slash, whether its second end lies above its first. The list is empty
/// if no bond has one, and `None` if the geometry cannot be written.
pub(super) fn choose(structure: &mut Structure) -> Option<Vec<Option<bool>>> {
    if structure.stereo.double_bonds.is_empty() {
        return Some(Vec::new());
    }
    let ends = |structure: &Structure| -> Vec<(u32, u32)> {
        let bonds = structure.stereo.double_bonds.iter();
        bonds.flat_map(|bond| bond.ends.into_iter().zip(bond.substituents)).collect()
    };
    let bare_ends = ends(structure).into_iter().filter(|end| end.1 == IMPLICIT);
    unfold_hydrogens(structure, bare_ends.map(|end| end.0));
    try_slashes(structure).or_else(|| {
        let mut spelled = structure.clone();
        unfold_hydrogens(&mut spelled, ends(structure).into_iter().map(|end| end.0));
        try_slashes(&spelled).inspect(|_| *structure = spelled)
    })
}

fn try_slashes(structure: &Structure) -> Option<Vec<Option<bool>>> {
    let (adjacency, doubles) = (&structure.adjacency(), &structure.stereo.double_bonds);
    let rings = Rings::of(structure, adjacency, &mut Budget::for_bonds(adjacency.bonds())).ok()?;
    let mut double_at = vec![None; adjacency.atoms()];
    for (number, bond) in doubles.iter().enumerate() {
        bond.ends.iter().for_each(|&end| double_at[end as usize] = Some(number));
    }
    let open = structure.bonds.iter().zip(open_double_bonds(structure, adjacency, &rings));
    let unknown =
        open.filter(|(bond, is_open)| *is_open && double_at[bond.ends[0] as usize].is_none());
    let unknown: Vec<[u32; 2]> = unknown.map(|(bond, _)| bond.ends).collect();
    let has_slash = carriers(structure, adjacency, &unknown)?;
    let slashed = |end: u32| adjacency.of(end).iter().filter(|link| has_slash[link.bond as usize]);
    if unknown.iter().any(|ends| ends.iter().all(|&end| slashed(end).next().is_some())) {
        return None;
    }

    let mut rises = vec![None; adjacency.bonds()];
    let mut is_done = vec![false; doubles.len()];
    let mut pending: Vec<usize> = (0..doubles.len()).rev().collect();
    while let Some(number) = pending.pop() {
        if std::mem::replace(&mut is_done[number], true) {
            continue;
        }
        let bond = &doubles[number];
        // Each slash, as it would be if the first substituent lay below.
        let mut wanted = [0, 1].into_iter().flat_map(|side| {
            slashed(bond.ends[side]).map(move |link| {
                let is_above =
                    (link.atom != bond.substituents[side]) ^ (side == 1 && bond.is_trans);
                (link, is_above == (adjacency.ends(link.bond)[0] == bond.ends[side]))
            })
        });
        let fixed = wanted.clone().find_map(|(link, it)| Some(rises[link.bond as usize]? != it));
        // The choice that is free goes by the bonds alone, whichever substituents tell the geometry.
        let is_turned = fixed.or_else(|| wanted.clone().next().map(|first| !first.1))?;
        let agrees = wanted.all(|(link, it)| {
            pending.extend(double_at[link.atom as usize]);
            *rises[link.bond as usize].get_or_insert(it != is_turned) == (it != is_turned)
        });
        agrees.then_some(())?;
    }
    Some(rises)
}

/// For each bond, whether it carries a slash: one at least on each end of each double bond.
fn carriers(
    structure: &Structure,
    adjacency: &BondAdjacency,
    unknown: &[[u32; 2]],
) -> Option<Vec<bool>> {
    let mut is_unknown = vec![false; adjacency.atoms()];
    unknown.iter().flatten().for_each(|&end| is_unknown[end as usize] = true);
    let mut has_slash = vec![false; adjacency.bonds()];
    for end in structure.stereo.double_bonds.iter().flat_map(|bond| bond.ends) {
        let is_single = |link: &&Neighbour| structure.bond(link.bond).order == Order::Single;
        let best = adjacency.of(end).iter().filter(is_single).min_by_key(|link| {
            let is_heavy = structure.site(link.atom).element != Element::H;
            let is_aromatic = structure.bond(link.bond).aromatic;
            (is_unknown[link.atom as usize], is_heavy, !has_slash[link.bond as usize], is_aromatic)
        })?;
        has_slash[best.bond as usize] = true;
    }
    Some(has_slash)
}
