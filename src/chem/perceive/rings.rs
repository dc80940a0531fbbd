//! The rings of a molecule: every cycle that is not a sum of shorter ones.
//!
//! These *relevant cycles* are the union of all smallest sets of smallest rings, so they do not
//! depend on the order of atoms: cubane has six.

use std::ops::Range;

use super::cycles::relevant_cycles;
use super::{Budget, RingSystem, blocks};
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
                rings.push(ring.iter().map(|link| Link {
                    atom: system.atoms[link.atom as usize],
                    bond: system.bonds[link.bond as usize],
                }));
            })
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
