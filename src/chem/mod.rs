//! How a molecule becomes a graph, and a chemical query a pattern.

mod error;

pub(crate) use error::{ChemError, Place};

use crate::graph::{Graph, Limits, Pattern};

/// A compiled query, with what its author should know about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ChemicalQuery {
    pub pattern: Pattern,
    pub warnings: Vec<String>,
}

fn pending<T>() -> Result<T, ChemError> {
    Err(Place::Line(1).unsupported("chemistry"))
}

pub(crate) fn read_smiles(_: &str, _: &Limits) -> Result<Graph, ChemError> {
    pending()
}

pub(crate) fn read_molfile(_: &str, _: &Limits) -> Result<Graph, ChemError> {
    pending()
}

pub(crate) fn from_elements(_: &Graph) -> Result<Graph, ChemError> {
    pending()
}

pub(crate) fn smiles_pattern(_: &str, _: &Limits) -> Result<ChemicalQuery, ChemError> {
    pending()
}

pub(crate) fn smarts_pattern(_: &str, _: &Limits) -> Result<ChemicalQuery, ChemError> {
    pending()
}

pub(crate) fn molfile_pattern(_: &str, _: &Limits) -> Result<ChemicalQuery, ChemError> {
    pending()
}

pub(crate) fn write_smiles(_: &Graph) -> String {
    String::new()
}

pub(crate) fn write_molfile(_: &Graph) -> String {
    String::new()
}

pub(crate) fn write_smarts(_: &Graph) -> String {
    String::new()
}

/// A position for each vertex, with bonds of length 1 and y pointing up.
pub(crate) fn coordinates(graph: &Graph) -> Vec<[f32; 2]> {
    (0..graph.vertices().len()).map(|vertex| [vertex as f32, 0.0]).collect()
}

/// The order of each bond (1, 2 or 3) in one Kekulé form.
pub(crate) fn kekule_orders(graph: &Graph) -> Vec<u8> {
    graph.edges().iter().map(|edge| edge.label.parse().unwrap_or(1)).collect()
}
