//! How a molecule becomes a graph, and a chemical query a pattern.
//!
//! Readers turn text into a [`structure::Structure`]. [`perceive`] completes it as RDKit's default
//! model does, so that every spelling of a molecule gives the same graph. Vertices keep the order of
//! the input's atoms, less the hydrogens that fold into counts.
//!
//! No input makes this module panic or recurse past the nesting limit, and reading takes time and
//! memory in proportion to the text.

mod cxsmiles;
#[cfg_attr(not(test), expect(dead_code))]
mod descriptor;
mod element;
mod error;
mod layout;
mod molfile;
mod notation;
mod perceive;
mod plain;
mod predicate;
mod query;
mod semantics;
mod smarts;
mod smiles;
mod structure;
#[cfg(test)]
mod tests;
mod view;
mod write;

pub(crate) use cxsmiles::{smarts_depends_on_semantics, smiles_depends_on_semantics};
#[expect(unused_imports)]
pub(crate) use descriptor::{Descriptor, DescriptorValue};
pub(crate) use error::ChemError;
pub(crate) use layout::coordinates;
pub(crate) use molfile::molfile_depends_on_semantics;
pub(crate) use query::ChemicalQuery;
pub(crate) use semantics::Semantics;
pub(crate) use write::{kekule_orders, write_molfile, write_smarts, write_smiles};

use crate::graph::{Graph, Limits, Source};
use perceive::Molecule;
use structure::no_size_limits;

impl Semantics {
    pub fn read_smiles(self, text: &str, limits: &Limits) -> Result<Graph, ChemError> {
        let (structure, _) = smiles::read(text, self, limits)?;
        Ok(Molecule::perceive(structure)?.into_graph(Source::Smiles(text.to_owned())))
    }

    /// Generic atoms and atom lists become `*` vertices, and query bonds `unknown` edges.
    pub fn read_molfile(self, text: &str, limits: &Limits) -> Result<Graph, ChemError> {
        let (structure, _) = molfile::read(text, self, limits)?;
        Ok(Molecule::perceive(structure)?.into_graph(Source::Molfile(text.to_owned())))
    }

    pub fn smiles_pattern(self, text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
        let (structure, conditions) = smiles::read(text, self, limits)?;
        query::of_smiles(structure, &conditions, limits)
    }

    pub fn smarts_pattern(self, text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
        smarts::compile(text, self, limits)
    }

    pub fn molfile_pattern(self, text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
        let (structure, conditions) = molfile::read(text, self, limits)?;
        query::of_molfile(structure, &conditions, limits)
    }
}

pub(crate) fn read_smiles(text: &str, limits: &Limits) -> Result<Graph, ChemError> {
    Semantics::Current.read_smiles(text, limits)
}

pub(crate) fn smarts_pattern(text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
    Semantics::Current.smarts_pattern(text, limits)
}

/// Reads plain vertices and edges as a molecule. Its source is a SMILES in the same atom order.
pub(crate) fn from_elements(graph: &Graph) -> Result<Graph, ChemError> {
    let structure = plain::perceive(graph)?.structure;
    read_smiles(&write::smiles_of(&structure, write::AtomOrder::InOrder), &no_size_limits())
}
