//! Writes molecules as SMILES and molfiles, and mined patterns as SMARTS.
//!
//! A molecule asked for in the notation that it came in gets its own text back. In the other it is
//! written in Kekulé form, with its charges, isotopes and radicals but without stereo marks.

mod line;
mod molfile;

use std::fmt::Write;

use foldhash::HashMap;

use super::element::Element;
use super::perceive::{Molecule, implied_hydrogens};
use super::semantics::Semantics;
use super::structure::{Bond, Filling, Order, Site, Structure, no_size_limits};
use super::{molfile as molfile_reader, plain, smiles};
use crate::graph::{Graph, Source};
pub(super) use line::AtomOrder;

pub(crate) fn write_smiles(graph: &Graph) -> String {
    match graph.chemistry().map(|chemistry| &chemistry.source) {
        Some(Source::Smiles(text)) => text.clone(),
        _ => smiles_of(&kekule_form(graph), AtomOrder::DepthFirst),
    }
}

pub(crate) fn write_molfile(graph: &Graph) -> String {
    match graph.chemistry().map(|chemistry| &chemistry.source) {
        Some(Source::Molfile(text)) => text.clone(),
        _ => molfile::write(&kekule_form(graph)),
    }
}

/// The SMARTS that matches what the labels of `graph` match. Other labels become wildcards.
pub(crate) fn write_smarts(graph: &Graph) -> String {
    let structure = plain::as_labelled(graph);
    let atom = |text: &mut String, atom: u32| match structure.site(atom).element {
        Element::PLACEHOLDER if graph.vertices()[atom as usize] != "*" => text.push('*'),
        element => _ = write!(text, "[#{}]", element.number()),
    };
    let bond = |bond: &Bond, from: u32| match bond.order {
        Order::Single => "-",
        _ => bond_symbol(bond, from),
    };
    line::write(&structure, AtomOrder::DepthFirst, atom, bond)
}

/// The order of each edge (1, 2 or 3) in one Kekulé form.
pub(crate) fn kekule_orders(graph: &Graph) -> Vec<u8> {
    let structure = kekule_form(graph);
    let same_atoms = structure.sites.len() == graph.vertices().len();
    let key = |[from, to]: [u32; 2]| (from.min(to), from.max(to));
    let orders: HashMap<_, _> = structure
        .bonds
        .iter()
        .filter(|_| same_atoms)
        .map(|bond| (key(bond.ends), bond.order))
        .collect();
    let edges = graph.edges().iter().map(|edge| {
        let order = match Order::from_label(&edge.label) {
            Some(Order::Aromatic) => orders.get(&key([edge.from, edge.to])).copied(),
            other => other,
        };
        order.map_or(1, |order| order.multiplicity().clamp(1, 3) as u8)
    });
    edges.collect()
}

/// A graph keeps neither Kekulé orders nor the direction of dative bonds, so its text is read again.
/// A plain graph that is no whole molecule, such as part of a ring, stays as it is labelled.
fn kekule_form(graph: &Graph) -> Structure {
    let limits = no_size_limits();
    let read = |semantics| match graph.chemistry().map(|chemistry| &chemistry.source) {
        Some(Source::Smiles(text)) => Molecule::perceive(smiles::read(text, semantics, &limits)?.0),
        Some(Source::Molfile(text)) => {
            Molecule::perceive(molfile_reader::read(text, semantics, &limits)?.0)
        }
        None => plain::perceive(graph),
    };
    let molecule = read(Semantics::Current).or_else(|_| read(Semantics::Format1));
    molecule.map_or_else(|_| plain::as_labelled(graph), |molecule| molecule.structure)
}

pub(super) fn smiles_of(structure: &Structure, walk: AtomOrder) -> String {
    let valences = structure.valences();
    let atom = |text: &mut String, atom: u32| {
        write_atom(text, structure.site(atom), valences[atom as usize]);
    };
    line::write(structure, walk, atom, bond_symbol)
}

fn write_atom(text: &mut String, site: &Site, valence: u32) {
    let symbol = site.element.symbol();
    if site.element.is_organic()
        && (site.charge, site.isotope) == (0, 0)
        && !site.is_unusual(valence)
    {
        return text.push_str(symbol);
    }
    let count = |count: u16, if_above: u16| {
        if count > if_above { count.to_string() } else { String::new() }
    };
    _ = write!(text, "[{}{symbol}", count(site.isotope, 0));
    if site.hydrogens > 0 {
        _ = write!(text, "H{}", count(site.hydrogens.into(), 1));
    }
    if site.charge != 0 {
        let sign = if site.charge > 0 { '+' } else { '-' };
        _ = write!(text, "{sign}{}", count(site.charge.unsigned_abs().into(), 1));
    }
    text.push(']');
}

impl Site {
    /// Whether a reader would give it other hydrogens than it has, unless told.
    fn is_unusual(&self, valence: u32) -> bool {
        let is_settled = self.filling == Filling::Radicals || self.radical_electrons > 0;
        is_settled && implied_hydrogens(self, valence - u32::from(self.hydrogens)) != self.hydrogens
    }
}

fn bond_symbol(bond: &Bond, from: u32) -> &'static str {
    match bond.order {
        Order::Single => "",
        Order::Double => "=",
        Order::Triple => "#",
        Order::Aromatic => ":",
        Order::Quadruple => "$",
        Order::Dative if bond.ends[0] == from => "->",
        Order::Dative => "<-",
        Order::Unknown => "~",
    }
}
