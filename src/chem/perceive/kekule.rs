//! Replaces aromatic bonds by single and double ones, so that every atom gets its valence.

use super::pairing::{Need, pair_up};
use super::{Budget, Rings};
use crate::chem::element::Element;
use crate::chem::error::{AtomFault, ChemError};
use crate::chem::structure::{BondAdjacency, Filling, Order, Site, Structure};

/// What an atom's ring bonds were written as.
#[derive(Clone, Copy, Default)]
struct Written {
    in_ring: bool,
    aromatic: bool,
    multiple: bool,
}

pub(super) fn assign_orders(
    structure: &mut Structure,
    adjacency: &BondAdjacency,
    rings: &Rings,
    budget: &mut Budget,
) -> Result<(), ChemError> {
    let Structure { sites, bonds, .. } = structure;
    let mut written = vec![Written::default(); sites.len()];
    let mut open = vec![false; bonds.len()];
    for (number, bond) in bonds.iter_mut().enumerate() {
        let (in_ring, aromatic) = (rings.has_bond(number as u32), bond.order == Order::Aromatic);
        for end in bond.ends {
            let (atom, site) = (&mut written[end as usize], &mut sites[end as usize]);
            site.aromatic |= aromatic && site.element != Element::PLACEHOLDER;
            atom.in_ring |= in_ring;
            atom.aromatic |= in_ring && aromatic;
            atom.multiple |= in_ring && bond.order.multiplicity() > 1;
        }
        if aromatic {
            bond.order = Order::Single;
            open[number] = in_ring;
        }
    }

    let valences = structure.valences();
    let mut needs = Vec::with_capacity(valences.len());
    for (atom, site) in structure.sites.iter().enumerate() {
        if site.aromatic && !written[atom].in_ring {
            return Err(site.fault(AtomFault::AromaticOutsideRing));
        }
        needs.push(if !written[atom].aromatic || written[atom].multiple {
            Need::None
        } else if site.element == Element::PLACEHOLDER {
            let mut links = adjacency.of(atom as u32).iter();
            let beside_aromatic =
                links.any(|link| open[link.bond as usize] && structure.site(link.atom).aromatic);
            if beside_aromatic { Need::Optional } else { Need::None }
        } else {
            need(site, valences[atom])
        });
    }

    let mates = pair_up(adjacency, &open, &needs, budget)?;
    for (atom, site) in structure.sites.iter().enumerate() {
        if needs[atom] == Need::Required && mates.of(atom as u32).is_none() {
            return Err(site.fault(AtomFault::NoKekuleForm));
        }
    }
    for bond in &mut structure.bonds {
        if mates.of(bond.ends[0]) == Some(bond.ends[1]) {
            bond.order = Order::Double;
        }
    }
    Ok(())
}

/// Whether an aromatic atom, whose single bonds take `valence`, has room for a double bond.
fn need(site: &Site, valence: u32) -> Need {
    let taken = valence + u32::from(site.radical_electrons);
    match (site.element.valences(site.charge).at_least(taken), site.filling) {
        (None, _) => Need::None,
        (Some(usual), _) if usual == taken => Need::None,
        (_, Filling::DoubleBondOrHydrogen) => Need::Optional,
        _ => Need::Required,
    }
}
