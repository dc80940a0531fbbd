//! A graph in the notation that is asked for.

use std::fmt::Write;

use super::line::{self, AtomOrder, MoleculeText, Turn};
use super::smiles::{Spelling, bond_symbol, smiles_of};
use super::{depiction, molfile};
use crate::chem::canonical::Labelling;
use crate::chem::element::Element;
use crate::chem::plain;
use crate::chem::structure::{Bond, Order, Structure};
use crate::graph::{Graph, Source};

pub(crate) fn write_smiles(graph: &Graph) -> MoleculeText {
    match graph.chemistry().map(|chemistry| &chemistry.source) {
        Some(Source::Smiles(text)) => MoleculeText { text: text.clone(), keeps_stereo: true },
        _ => smiles_of(depiction::kekule_form(graph), Spelling::Kekule, AtomOrder::DepthFirst),
    }
}

pub(crate) fn write_molfile(graph: &Graph) -> MoleculeText {
    match graph.chemistry().map(|chemistry| &chemistry.source) {
        Some(Source::Molfile(text)) => MoleculeText { text: text.clone(), keeps_stereo: true },
        _ => molfile::write(depiction::kekule_form(graph)),
    }
}

/// The isomeric SMILES that every spelling of the molecule gives.
pub fn canonical_smiles(graph: &Graph) -> String {
    let structure = depiction::kekule_form(graph);
    let adjacency = structure.adjacency();
    // With the fewest neighbours first, the line starts at an end and has its short branches first.
    let colours: Vec<u64> = ((0..).zip(&structure.sites))
        .map(|(atom, site)| (adjacency.of(atom).len().min(255) as u64) << 56 | site.colour())
        .collect();
    let ranks =
        Labelling::of(&adjacency, &colours, &structure.bond_colours(), &structure.stereo).ranks;

    let Structure { sites, mut bonds, mut stereo } = structure;
    let mut ranked = sites.clone();
    sites.into_iter().zip(&ranks).for_each(|(site, &rank)| ranked[rank as usize] = site);
    let sorted = |bond: &Bond| [bond.ends[0].min(bond.ends[1]), bond.ends[0].max(bond.ends[1])];
    for bond in &mut bonds {
        bond.ends = bond.ends.map(|end| ranks[end as usize]);
        bond.ends = if bond.order == Order::Dative { bond.ends } else { sorted(bond) };
    }
    bonds.sort_unstable_by_key(sorted);
    stereo.renumber(|atom| Some(ranks[atom as usize]));
    stereo.sort();
    stereo.normalize_groups();
    let structure = Structure { sites: ranked, bonds, stereo };
    smiles_of(structure, Spelling::Aromatic, AtomOrder::DepthFirst).text
}

/// The SMARTS that matches what the labels of `graph` match. Other labels become wildcards.
pub(crate) fn write_smarts(graph: &Graph) -> String {
    let structure = plain::as_labelled(graph);
    let atom = |text: &mut String, turn: &Turn| match structure.site(turn.atom).element {
        Element::PLACEHOLDER if graph.vertices()[turn.atom as usize] != "*" => text.push('*'),
        element => _ = write!(text, "[#{}]", element.number()),
    };
    let bond = |bond: u32, from: u32| match structure.bond(bond) {
        Bond { order: Order::Single, .. } => "-",
        bond => bond_symbol(bond, from),
    };
    line::write(&structure.adjacency(), AtomOrder::DepthFirst, atom, bond)
}
