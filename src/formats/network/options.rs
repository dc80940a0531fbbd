//! The formats of a network, the choices in reading one, and what it is read into.

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use crate::graph::Label;

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    EnumMessage,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(crate) enum NetworkFormat {
    /// An edge a row: SNAP, CSV, TSV, an Excel workbook or Parquet
    #[strum(
        to_string = "edges",
        serialize = "snap",
        serialize = "csv",
        serialize = "tsv",
        serialize = "xlsx",
        serialize = "parquet"
    )]
    Edges,
    GraphMl,
    #[strum(to_string = "ntriples", serialize = "nt")]
    NTriples,
    #[strum(to_string = "turtle", serialize = "ttl")]
    Turtle,
    RdfXml,
    /// A source, a relation and any number of targets on each line
    Sif,
    /// The node-link JSON of networkx and d3
    Json,
    /// The language of Graphviz
    #[strum(to_string = "dot", serialize = "gv")]
    Dot,
    Gml,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NetworkOptions<'a> {
    /// Reads edges as directed, even if the file does not say that they are.
    pub directed: bool,
    pub format: Option<NetworkFormat>,
    /// Whether tables start with column names.
    pub header: Option<bool>,
    /// The column of the table of types, or else the attribute, that holds the types.
    pub type_attribute: Option<&'a str>,
    /// Stops at an unreadable line instead of skipping it.
    pub strict: bool,
}

/// Receives a network's vertices, edges and types as they are read.
pub(crate) trait NetworkBuilder {
    /// The number of the vertex of this name, which is added if it is new. Numbers run from 0.
    fn vertex(&mut self, name: &str) -> u32;
    fn vertex_names(&self) -> &[Label];
    fn edge(&mut self, from: u32, to: u32);
    fn named_edge(&mut self, from: &str, to: &str);
    fn vertex_type(&mut self, vertex: u32, name: &str);
}
