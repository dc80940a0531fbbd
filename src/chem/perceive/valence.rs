//! Fills free valences with hydrogens or unpaired electrons, and refuses impossible ones.

use crate::chem::element::Element;
use crate::chem::error::{AtomFault, ChemError};
use crate::chem::structure::{Filling, Site, Structure};

/// Returns each atom's valence. Bonds must have their Kekulé orders.
pub(super) fn fill(structure: &mut Structure) -> Result<Vec<u32>, ChemError> {
    let mut valences = structure.valences();
    for (site, valence) in structure.sites.iter_mut().zip(&mut valences) {
        if is_too_high(site, *valence) {
            return Err(site.fault(AtomFault::Valence(*valence)));
        }
        if site.filling == Filling::Radicals {
            site.radical_electrons = unpaired_electrons(site, *valence);
        } else {
            let added = implied_hydrogens(site, *valence + u32::from(site.radical_electrons));
            site.hydrogens += added;
            *valence += u32::from(added);
        }
    }
    Ok(valences)
}

/// The hydrogens that bring an atom up to its next usual valence.
fn implied_hydrogens(site: &Site, valence: u32) -> u8 {
    site.element.valences(site.charge).at_least(valence).map_or(0, |usual| (usual - valence) as u8)
}

/// Whether a reader would give a perceived atom other hydrogens than it has, unless told.
pub fn is_unusual(site: &Site, valence: u32) -> bool {
    let is_settled =
        site.filling == Filling::Radicals || site.radical_electrons > 0 || site.drawn_hydrogens > 0;
    is_settled && implied_hydrogens(site, valence - u32::from(site.hydrogens)) != site.hydrogens
}

/// Metals and boron pass with any valence: their complexes and cages are drawn in too many ways.
pub fn is_too_high(site: &Site, valence: u32) -> bool {
    let Some(most) = site.element.valences(site.charge).highest() else { return false };
    let is_bridging_hydride = (site.element, site.charge, valence) == (Element::H, -1, 2);
    valence > most && !site.element.is_metal() && site.element != Element::B && !is_bridging_hydride
}

fn unpaired_electrons(site: &Site, valence: u32) -> u8 {
    let own = site.element.outer_electrons() - i32::from(site.charge);
    let usual = site.element.neutral_valences();
    if usual.lowest().is_none() {
        let is_free_metal = site.element.is_metal() && valence == u32::from(site.hydrogens);
        return u8::from(is_free_metal && own > 0 && own % 2 == 1);
    }
    let shell = if site.element.number() <= 2 { 2 } else { 8 };
    let mut missing = shell - own - valence as i32;
    if missing < 0 {
        let neutral = valence.saturating_add_signed(-i32::from(site.charge));
        let expands = usual.lowest() != usual.highest();
        let next = usual.at_least(neutral).filter(|_| expands);
        missing = next.map_or(0, |next| (next - neutral) as i32);
    }
    let unbonded = own - valence as i32;
    (if unbonded >= 0 { missing.min(unbonded) } else { missing }) as u8
}
