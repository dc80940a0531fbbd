//! The rings of a molecule: every cycle that is not a sum of shorter ones.
//!
//! These *relevant cycles* are the union of all smallest sets of smallest rings, so they do not
//! depend on the order of atoms: cubane has six.

use std::ops::Range;

use super::cycles::relevant_cycles;
use super::{Budget, RingSystem, blocks};
use crate::chem::error::ChemError;
use crate::chem::structure::{BondAdjacency, Neighbour, Structure};

/// Each ring lists its atoms in order, each beside the bond from the atom before it.
#[derive(Debug, Default)]
pub struct Rings {
    links: Vec<Neighbour>,
    spans: Vec<Range<usize>>,
    ring_bonds: Vec<bool>,
}

impl Rings {
    /// Dative and zero-order bonds close no ring.
    pub fn of(
        structure: &Structure,
        adjacency: &BondAdjacency,
        budget: &mut Budget,
    ) -> Result<Self, ChemError> {
        Self::among(adjacency, |bond| structure.bond(bond).closes_rings(), budget)
    }

    pub fn among(
        adjacency: &BondAdjacency,
        usable: impl Fn(u32) -> bool,
        budget: &mut Budget,
    ) -> Result<Self, ChemError> {
        let mut rings = Self {
            links: Vec::with_capacity(adjacency.bonds() + 8),
            spans: Vec::with_capacity(8),
            ring_bonds: vec![false; adjacency.bonds()],
        };
        let mut local = Vec::new();
        blocks::for_each(adjacency, usable, |links, is_one_ring| {
            links.iter().for_each(|link| rings.ring_bonds[link.bond as usize] = true);
            if is_one_ring {
                rings.push(links.iter().copied());
                return Ok(());
            }
            local.resize(adjacency.atoms(), u32::MAX);
            let system = RingSystem::new(adjacency, links, &mut local);
            relevant_cycles(&system.adjacency, budget, |ring| {
                rings.push(ring.iter().map(|link| Neighbour {
                    atom: system.atoms[link.atom as usize],
                    bond: system.bonds[link.bond as usize],
                }));
            })
        })?;
        Ok(rings)
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Neighbour]> {
        self.spans.iter().map(|span| &self.links[span.clone()])
    }

    pub fn has_bond(&self, bond: u32) -> bool {
        self.ring_bonds[bond as usize]
    }

    pub fn into_ring_bonds(self) -> Vec<bool> {
        self.ring_bonds
    }

    fn push(&mut self, ring: impl Iterator<Item = Neighbour>) {
        let start = self.links.len();
        self.links.extend(ring);
        self.spans.push(start..self.links.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tries every set of bonds, as a bit mask, in order of size.
    fn by_definition(atoms: u32, bonds: &[[u32; 2]]) -> Vec<u32> {
        let at = |atom| (0..).zip(bonds).filter(move |(_, ends)| ends.contains(&atom));
        let stars: Vec<u32> = (0..atoms).map(|atom| at(atom).map(|(n, _)| 1 << n).sum()).collect();
        let is_even =
            |set: &u32| stars.iter().all(|star| (set & star).count_ones().is_multiple_of(2));
        let mut cycles: Vec<u32> = (1..1 << bonds.len()).filter(is_even).collect();
        cycles.sort_by_key(|set| set.count_ones());
        let (mut sums, mut relevant) = (vec![0], Vec::new());
        for same_size in cycles.chunk_by(|one, other| one.count_ones() == other.count_ones()) {
            relevant.extend(same_size.iter().filter(|set| !sums.contains(*set)));
            for set in same_size {
                if !sums.contains(set) {
                    sums = sums.iter().flat_map(|sum| [*sum, sum ^ set]).collect();
                }
            }
        }
        relevant.sort_unstable();
        relevant
    }

    #[test]
    fn finds_the_cycles_that_are_no_sum_of_shorter_ones() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..400 {
            let atoms = random.u32(3..13);
            let mut bonds: Vec<_> = (1..atoms).map(|a| [a, random.u32(a.max(2) - 2..a)]).collect();
            while bonds.len() < 14.min(atoms * (atoms - 1) / 2) as usize && random.u8(..8) > 0 {
                let high = random.u32(1..atoms);
                let bond = [high, random.u32(..high)];
                bonds.extend(Some(bond).filter(|bond| !bonds.contains(bond)));
            }
            let adjacency = BondAdjacency::new(atoms as usize, bonds.iter().copied());
            let rings = Rings::among(&adjacency, |_| true, &mut Budget::for_bonds(0)).unwrap();
            for ring in rings.iter() {
                for (before, link) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                    let ends = [before.atom.max(link.atom), before.atom.min(link.atom)];
                    assert_eq!(bonds[link.bond as usize], ends);
                }
            }
            let mut found: Vec<u32> =
                rings.iter().map(|ring| ring.iter().map(|link| 1 << link.bond).sum()).collect();
            found.sort_unstable();
            assert_eq!(found, by_definition(atoms, &bonds), "{bonds:?}");
        }
    }
}
