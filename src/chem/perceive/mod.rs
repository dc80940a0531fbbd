//! Works out what a notation leaves unsaid, as RDKit's default sanitization does.
//!
//! The steps run in this order: hydrogens fold into counts, hypervalent groups are rewritten, rings
//! are found, aromatic bonds get alternating orders, free valences are filled, and aromaticity is
//! perceived afresh. The input's own aromatic marks thus never decide the result.
//!
//! Time and memory are linear in the molecule: the steps that could exceed that share a [`Budget`].

mod aromatic;
mod basis;
mod blocks;
mod budget;
mod cycles;
mod hydrogens;
mod hypervalent;
mod kekule;
mod pairing;
mod rings;
mod valence;

pub(super) use blocks::RingSystem;
pub(super) use budget::Budget;
pub(super) use hydrogens::{fold_hydrogens, unfold_hydrogens};
pub(super) use rings::Rings;
pub(super) use valence::{is_too_high, is_unusual};

use super::element::Element;
use super::error::{AtomFault, ChemError};
use super::structure::{Bond, BondAdjacency, Structure};
use crate::graph::{Atom, Chemistry, Edge, Graph, Source};

/// A structure with nothing left unsaid.
pub(super) struct Molecule {
    pub structure: Structure,
    pub atoms: Vec<Atom>,
    pub rings: Rings,
}

impl Molecule {
    pub fn perceive(mut structure: Structure) -> Result<Self, ChemError> {
        fold_hydrogens(&mut structure);
        let adjacency = structure.adjacency();
        if let Some(atom) = adjacency.repeated_bond() {
            return Err(structure.site(atom).fault(AtomFault::RepeatedBond));
        }
        hypervalent::rewrite(&mut structure, &adjacency);
        let budget = &mut Budget::for_bonds(structure.bonds.len());
        let rings = Rings::of(&structure, &adjacency, budget)?;
        kekule::assign_orders(&mut structure, &adjacency, &rings, budget)?;
        let valences = valence::fill(&mut structure)?;
        let mut atoms = describe(&structure, &adjacency, &rings, &valences);
        aromatic::perceive(&mut structure, &adjacency, &rings, &mut atoms, budget)?;
        Ok(Self { structure, atoms, rings })
    }

    pub fn into_graph(self, source: Source) -> Graph {
        let Structure { sites, bonds, .. } = self.structure;
        let edge =
            |bond: &Bond| Edge::new(bond.ends[0], bond.ends[1], bond.perceived_order().label());
        let vertices = sites.iter().map(|site| site.element.label()).collect();
        let ring_bonds = self.rings.into_ring_bonds();
        Graph::new(vertices, bonds.iter().map(edge).collect())
            .expect("readers join only atoms that exist")
            .with_chemistry(Chemistry { atoms: self.atoms, ring_bonds, source })
    }
}

/// Every property of each atom but its aromaticity.
fn describe(
    structure: &Structure,
    adjacency: &BondAdjacency,
    rings: &Rings,
    valences: &[u32],
) -> Vec<Atom> {
    let capped = |count: usize| u8::try_from(count).unwrap_or(u8::MAX);
    let mut atoms: Vec<Atom> = (structure.sites.iter().zip(valences).enumerate())
        .map(|(atom, (site, &valence))| Atom {
            charge: site.charge,
            isotope: site.isotope,
            hydrogens: site.hydrogens,
            neighbours: capped(adjacency.of(atom as u32).len()),
            valence: capped(valence as usize),
            radical_electrons: site.radical_electrons,
            ..Atom::default()
        })
        .collect();
    for (number, bond) in (0..).zip(&structure.bonds) {
        let [from, to] = bond.ends;
        for (end, other) in [(from, to), (to, from)] {
            let atom = &mut atoms[end as usize];
            let is_hydrogen = structure.site(other).element == Element::H;
            atom.hydrogen_neighbours = atom.hydrogen_neighbours.saturating_add(is_hydrogen.into());
            atom.ring_bonds = atom.ring_bonds.saturating_add(rings.has_bond(number).into());
        }
    }
    for ring in rings.iter() {
        let size = capped(ring.len());
        for link in ring {
            let atom = &mut atoms[link.atom as usize];
            atom.smallest_ring = if atom.rings == 0 { size } else { size.min(atom.smallest_ring) };
            atom.rings = atom.rings.saturating_add(1);
            atom.ring_sizes |= 1 << size.min(31);
        }
    }
    atoms
}
