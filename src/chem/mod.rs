//! How a molecule becomes a graph, and a chemical query a pattern.
//!
//! Readers turn text into a [`structure::Structure`]. [`perceive`] completes it as RDKit's default
//! model does, so that every spelling of a molecule gives the same graph. Vertices keep the order of
//! the input's atoms, less the hydrogens that fold into counts.
//!
//! No input makes this module panic or recurse past the nesting limit, and reading takes time and
//! memory in proportion to the text.

mod element;
mod error;
mod layout;
mod molfile;
mod notation;
mod perceive;
mod plain;
mod predicate;
mod query;
mod smarts;
mod smiles;
mod structure;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use error::ChemError;
pub(crate) use layout::coordinates;
pub(crate) use query::ChemicalQuery;
pub(crate) use write::{kekule_orders, write_molfile, write_smarts, write_smiles};

use crate::graph::{Graph, Limits, Source};
use perceive::Molecule;
use structure::no_size_limits;

pub(crate) fn read_smiles(text: &str, limits: &Limits) -> Result<Graph, ChemError> {
    let molecule = Molecule::perceive(smiles::read(text, limits)?)?;
    Ok(molecule.into_graph(Source::Smiles(text.to_owned())))
}

/// Generic atoms and atom lists become `*` vertices, and query bonds `unknown` edges.
pub(crate) fn read_molfile(text: &str, limits: &Limits) -> Result<Graph, ChemError> {
    let (structure, _) = molfile::read(text, limits)?;
    Ok(Molecule::perceive(structure)?.into_graph(Source::Molfile(text.to_owned())))
}

/// Reads plain vertices and edges as a molecule. Its source is a SMILES in the same atom order.
pub(crate) fn from_elements(graph: &Graph) -> Result<Graph, ChemError> {
    let structure = plain::perceive(graph)?.structure;
    read_smiles(&write::smiles_of(&structure, write::AtomOrder::InOrder), &no_size_limits())
}

pub(crate) fn smiles_pattern(text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
    query::of_smiles(smiles::read(text, limits)?, limits)
}

pub(crate) fn smarts_pattern(text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
    smarts::compile(text, limits)
}

pub(crate) fn molfile_pattern(text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
    let (structure, conditions) = molfile::read(text, limits)?;
    query::of_molfile(structure, &conditions, limits)
}
