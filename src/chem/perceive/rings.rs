//! The rings of a molecule: every cycle that is not a sum of shorter ones.
//!
//! These *relevant cycles* are the union of all smallest sets of smallest rings, so they do not
//! depend on the order of atoms: cubane has six.

use std::ops::Range;

use super::cycles::relevant_cycles;
use super::{Budget, blocks};
use crate::chem::error::ChemError;
use crate::chem::structure::{Adjacency, Link, Order, Structure};

/// Each ring lists its atoms in order, each beside the bond from the atom before it.
#[derive(Debug, Default)]
pub struct Rings {
    links: Vec<Link>,
    spans: Vec<Range<usize>>,
    ring_bonds: Vec<bool>,
}

impl Rings {
    /// Dative bonds close no ring.
    pub fn of(
        structure: &Structure,
        adjacency: &Adjacency,
        budget: &mut Budget,
    ) -> Result<Self, ChemError> {
        Self::among(adjacency, |bond| structure.bond(bond).order != Order::Dative, budget)
    }

    pub fn among(
        adjacency: &Adjacency,
        usable: impl Fn(u32) -> bool,
        budget: &mut Budget,
    ) -> Result<Self, ChemError> {
        let mut rings = Self {
            links: Vec::with_capacity(adjacency.bonds() + 8),
            spans: Vec::with_capacity(8),
            ring_bonds: vec![false; adjacency.bonds()],
        };
        let mut local = vec![u32::MAX; adjacency.atoms()];
        blocks::for_each(adjacency, usable, |bonds| {
            let mut atoms = smallvec::SmallVec::<[u32; 32]>::new();
            for link in bonds {
                rings.ring_bonds[link.bond as usize] = true;
                if local[link.atom as usize] == u32::MAX {
                    local[link.atom as usize] = atoms.len() as u32;
                    atoms.push(link.atom);
                }
            }
            if atoms.len() == bonds.len() {
                rings.push(bonds.iter().copied());
            } else {
                let ends = |link: &Link| adjacency.ends(link.bond).map(|end| local[end as usize]);
                let system = Adjacency::new(atoms.len(), bonds.iter().map(ends));
                relevant_cycles(&system, budget, |ring| {
                    rings.push(ring.iter().map(|link| Link {
                        atom: atoms[link.atom as usize],
                        bond: bonds[link.bond as usize].bond,
                    }));
                })?;
            }
            atoms.iter().for_each(|&atom| local[atom as usize] = u32::MAX);
            Ok::<(), ChemError>(())
        })?;
        Ok(rings)
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Link]> {
        self.spans.iter().map(|span| &self.links[span.clone()])
    }

    pub fn has_bond(&self, bond: u32) -> bool {
        self.ring_bonds[bond as usize]
    }

    pub fn into_ring_bonds(self) -> Vec<bool> {
        self.ring_bonds
    }

    fn push(&mut self, ring: impl Iterator<Item = Link>) {
        let start = self.links.len();
        self.links.extend(ring);
        self.spans.push(start..self.links.len());
    }
}
