//! RDKit's default aromaticity model.
//!
//! Each ring atom offers 0, 1 or 2 electrons, or rules its rings out. A ring with 4n + 2 electrons
//! is aromatic. So is the rim of a group of up to six fused rings with that many, as in azulene.

use smallvec::SmallVec;

use super::{Budget, Rings};
use crate::chem::element::Element;
use crate::chem::error::ChemError;
use crate::chem::structure::{BondAdjacency, Neighbour, Order, Structure};
use crate::graph::Atom;

/// A larger ring is tried only by itself.
const LARGEST_FUSED_RING: usize = 24;
const LARGEST_GROUP: usize = 6;
/// In a system of more rings than this, only pairs are tried.
const LARGE_SYSTEM: usize = 300;
/// From this size on, an ether or thioether is a mere bridge.
const MACROCYCLE: u8 = 9;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Offer {
    RulesOut,
    Electrons(u32),
    /// A placeholder gives whichever is needed.
    OneOrTwo,
}

pub(super) fn perceive(
    structure: &mut Structure,
    adjacency: &BondAdjacency,
    rings: &Rings,
    atoms: &mut [Atom],
    budget: &mut Budget,
) -> Result<(), ChemError> {
    let offers: Vec<Offer> = (atoms.iter().zip(0..))
        .map(|(atom, number)| {
            offer(structure, rings, number, atom, adjacency.of(number)).unwrap_or(Offer::RulesOut)
        })
        .collect();
    let mut candidates = SmallVec::<[&[Neighbour]; 8]>::new();
    for ring in rings.iter() {
        if ring.iter().any(|link| offers[link.atom as usize] == Offer::RulesOut)
            || ring.iter().all(|link| structure.site(link.atom).element == Element::PLACEHOLDER)
        {
            continue;
        }
        if obeys_huckel(ring.iter().map(|link| offers[link.atom as usize])) {
            ring.iter().for_each(|link| structure.bonds[link.bond as usize].aromatic = true);
        }
        if ring.len() <= LARGEST_FUSED_RING {
            candidates.push(ring);
        }
    }
    if candidates.len() > 1 && !candidates.iter().all(|ring| is_marked(structure, ring)) {
        RingGroups::new(structure, &candidates, &offers, budget)?.try_all(budget)?;
    }
    for bond in &mut structure.bonds {
        // The triple bond of an aryne keeps its order.
        bond.aromatic &= matches!(bond.order, Order::Single | Order::Double);
        for end in bond.ends {
            atoms[end as usize].aromatic |= bond.aromatic;
        }
    }
    Ok(())
}

fn is_marked(structure: &Structure, ring: &[Neighbour]) -> bool {
    ring.iter().all(|link| structure.bond(link.bond).aromatic)
}

fn offer(
    structure: &Structure,
    rings: &Rings,
    number: u32,
    atom: &Atom,
    links: &[Neighbour],
) -> Option<Offer> {
    if atom.rings == 0 {
        return None;
    }
    let element = structure.site(number).element;
    let mut connections = i32::from(atom.hydrogens);
    let mut multiple = None;
    for link in links {
        let order = structure.bond(link.bond).valence_at(number);
        connections += i32::from(order > 0);
        if order > 1 && multiple.replace((link, order)).is_some() {
            return None;
        }
    }
    let outward = multiple.map(|(link, _)| link).filter(|link| !rings.has_bond(link.bond));
    if element == Element::PLACEHOLDER {
        let in_ring = multiple.is_some() && outward.is_none();
        return Some(if in_ring { Offer::Electrons(1) } else { Offer::OneOrTwo });
    }

    let usual = element.neutral_valences().lowest()? as i32;
    let allowed = element.isoelectronic(atom.charge).neutral_valences().lowest()?;
    if connections > 3
        || usual < 2
        || u32::from(atom.valence) > allowed
        || (element > Element::CL && !matches!(element, Element::SE | Element::TE))
        || (atom.radical_electrons > 0 && (element, atom.charge) != (Element::C, 0))
        || (matches!(element, Element::O | Element::S)
            && (atom.charge, atom.neighbours) == (0, 2)
            && atom.smallest_ring >= MACROCYCLE)
    {
        return None;
    }
    let in_lone_pairs = (element.outer_electrons() - usual - i32::from(atom.charge)).max(0);
    let mut free = usual - connections + in_lone_pairs - i32::from(atom.radical_electrons);
    if multiple.is_some_and(|(_, order)| order > 2) {
        free = free.min(1);
    }
    let drawn_away = outward.is_some_and(|link| {
        structure.site(link.atom).element.is_more_electronegative_than(element)
    });
    Some(Offer::Electrons(match (free, multiple) {
        (0, Some(_)) => u32::from(outward.is_none()),
        (1, Some(_)) => u32::from(!drawn_away),
        (1, None) if atom.charge == 1 => 0,
        (2.., _) => 2 - (free - i32::from(drawn_away)) as u32 % 2,
        _ => return None,
    }))
}

fn obeys_huckel(offers: impl Iterator<Item = Offer>) -> bool {
    let (mut electrons, mut placeholders) = (0, 0);
    for offer in offers {
        match offer {
            Offer::Electrons(count) => electrons += count,
            _ => placeholders += 1,
        }
    }
    match placeholders {
        0 => electrons % 4 == 2,
        1 => electrons % 4 == 0 || (electrons % 4 == 1 && electrons > 1),
        _ => false,
    }
}

/// Tries each connected group of rings once, if it has a bond that is not yet aromatic.
struct RingGroups<'a> {
    structure: &'a mut Structure,
    rings: &'a [&'a [Neighbour]],
    offers: &'a [Offer],
    /// Rings are fused if they share exactly one bond.
    fusions: BondAdjacency,
    group: Vec<u32>,
    /// The rings that are in the group, on its frontier, or done with.
    met: Vec<bool>,
}

impl<'a> RingGroups<'a> {
    fn new(
        structure: &'a mut Structure,
        rings: &'a [&'a [Neighbour]],
        offers: &'a [Offer],
        budget: &mut Budget,
    ) -> Result<Self, ChemError> {
        let mut memberships: Vec<(u32, u32)> = (rings.iter().zip(0..))
            .flat_map(|(ring, number)| ring.iter().map(move |link| (link.bond, number)))
            .collect();
        memberships.sort_unstable();
        let mut pairs = Vec::new();
        for sharers in memberships.chunk_by(|one, other| one.0 == other.0) {
            for (count, &(_, ring)) in sharers.iter().enumerate() {
                budget.spend(count)?;
                pairs.extend(sharers[..count].iter().map(|&(_, other)| [other, ring]));
            }
        }
        pairs.sort_unstable();
        let fused = pairs.chunk_by(PartialEq::eq).filter(|shared| shared.len() == 1);
        let fusions = BondAdjacency::new(rings.len(), fused.map(|shared| shared[0]));
        let met = vec![false; rings.len()];
        Ok(Self { structure, rings, offers, fusions, group: Vec::new(), met })
    }

    fn try_all(mut self, budget: &mut Budget) -> Result<(), ChemError> {
        for system in self.fusions.components() {
            let largest = if system.len() > LARGE_SYSTEM { 2 } else { LARGEST_GROUP };
            for ring in system {
                if !is_marked(self.structure, self.rings[ring as usize]) {
                    self.met[ring as usize] = true;
                    self.grow(ring, &[], largest, budget)?;
                }
            }
        }
        Ok(())
    }

    /// Adds `ring` to the group, and tries that and all that it and `frontier` extend it to.
    fn grow(
        &mut self,
        ring: u32,
        frontier: &[u32],
        largest: usize,
        budget: &mut Budget,
    ) -> Result<(), ChemError> {
        budget.spend(8 + frontier.len() + self.fusions.of(ring).len())?;
        self.group.push(ring);
        self.try_group();
        if self.group.len() < largest {
            let mut wider = SmallVec::<[u32; 16]>::from_slice(frontier);
            for link in self.fusions.of(ring) {
                if !std::mem::replace(&mut self.met[link.atom as usize], true) {
                    wider.push(link.atom);
                }
            }
            for (count, &next) in wider.iter().enumerate() {
                self.grow(next, &wider[count + 1..], largest, budget)?;
            }
            wider[frontier.len()..].iter().for_each(|&ring| self.met[ring as usize] = false);
        }
        self.group.pop();
        Ok(())
    }

    fn try_group(&mut self) {
        let links = || self.group.iter().flat_map(|&ring| self.rings[ring as usize]);
        let mut atoms: SmallVec<[u32; 64]> = links().map(|link| link.atom).collect();
        atoms.sort_unstable();
        // An atom in three of the rings is buried, and off the rim.
        let rim = atoms.chunk_by(PartialEq::eq).filter(|same| same.len() < 3);
        if obeys_huckel(rim.map(|same| self.offers[same[0] as usize])) {
            let mut bonds: SmallVec<[u32; 64]> = links().map(|link| link.bond).collect();
            bonds.sort_unstable();
            for same in bonds.chunk_by(PartialEq::eq).filter(|same| same.len() == 1) {
                self.structure.bonds[same[0] as usize].aromatic = true;
            }
        }
    }
}
