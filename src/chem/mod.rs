//! How a molecule becomes a graph, and a chemical query a pattern.
//!
//! Readers turn text into a [`structure::Structure`]. [`perceive`] completes it as RDKit's default
//! model does, so that every spelling of a molecule gives the same graph. Vertices keep the order of
//! the input's atoms, less the hydrogens that fold into counts.
//!
//! No input makes this module panic or recurse past the nesting limit, and reading takes time and
//! memory in proportion to the text.

mod canonical;
mod cxsmiles;
mod descriptor;
mod element;
mod error;
mod identity;
mod layout;
mod mass;
mod molfile;
mod notation;
mod perceive;
mod plain;
mod predicate;
mod query;
mod semantics;
mod smarts;
mod smiles;
mod source;
mod stereo;
mod structure;
pub(crate) mod tanimoto;
#[cfg(test)]
mod tests;
mod view;
mod write;

pub(crate) use cxsmiles::{smarts_depends_on_semantics, smiles_depends_on_semantics};
pub(crate) use descriptor::{Descriptor, DescriptorValue};
pub(crate) use error::ChemError;
pub use identity::Difference;
pub(crate) use identity::{Comparison, Compound, Differences, parent_key};
pub(crate) use molfile::molfile_depends_on_semantics;
pub(crate) use query::{
    ChemicalQuery, Constraints, MatchOptions, TargetFacts, Variant, ignored_stereo_warning,
    same_stereoisomer,
};
pub(crate) use semantics::Semantics;
pub(crate) use stereo::BondMark;
pub(crate) use write::{Depiction, MoleculeText, write_molfile, write_smarts, write_smiles};

use crate::graph::{Graph, Limits, Source};
use perceive::Molecule;
use query::{Conditions, DrawnQuery, Notation};
use structure::{StereoMarks, Structure, no_size_limits};

impl Semantics {
    pub fn read_smiles(self, text: &str, limits: &Limits) -> Result<Graph, ChemError> {
        let read = smiles::read(text, self, StereoMarks::Skip, limits)?;
        into_graph(read, Source::Smiles(text.to_owned()))
    }

    /// Generic atoms and atom lists become `*` vertices, and query bonds `unknown` edges.
    pub fn read_molfile(self, text: &str, limits: &Limits) -> Result<Graph, ChemError> {
        let read = molfile::read(text, self, StereoMarks::Skip, limits)?;
        into_graph(read, Source::Molfile(text.to_owned()))
    }
}

fn into_graph(
    (structure, conditions): (Structure, Conditions),
    source: Source,
) -> Result<Graph, ChemError> {
    conditions.variations.refuse()?;
    Ok(Molecule::perceive(structure)?.into_graph(source))
}

impl MatchOptions {
    pub fn smiles_query(self, text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
        let (structure, conditions) =
            smiles::read(text, self.semantics, StereoMarks::Read, limits)?;
        DrawnQuery { notation: Notation::Smiles, conditions, options: self, limits }
            .compile(structure)
    }

    pub fn smarts_query(self, text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
        smarts::compile(text, &self, limits)
    }

    pub fn molfile_query(self, text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
        let (structure, conditions) =
            molfile::read(text, self.semantics, StereoMarks::Read, limits)?;
        DrawnQuery { notation: Notation::Molfile, conditions, options: self, limits }
            .compile(structure)
    }
}

pub(crate) fn read_smiles(text: &str, limits: &Limits) -> Result<Graph, ChemError> {
    Semantics::Current.read_smiles(text, limits)
}

pub(crate) fn smarts_pattern(text: &str, limits: &Limits) -> Result<ChemicalQuery, ChemError> {
    MatchOptions::default().smarts_query(text, limits)
}

/// Reads plain vertices and edges as a molecule. Its source is a SMILES in the same atom order.
pub(crate) fn from_elements(graph: &Graph) -> Result<Graph, ChemError> {
    let structure = plain::perceive(graph)?.structure;
    read_smiles(&write::smiles_in_order(structure), &no_size_limits())
}
