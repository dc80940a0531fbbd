//! The names of the formats, and the choices that a user has in reading one.

use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::error::excerpt;
use super::id_set::EarlierIds;
use crate::graph::{Contents, Direction, Limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Format {
    /// A graph a line: id, counts, vertex labels, then from,to,label for each edge
    Line,
    /// `t # id`, `v n label` and `e u v label` lines
    Gspan,
    /// {"id", "graph"} a line, or networkx node-link JSON
    #[strum(to_string = "jsonl", serialize = "json", serialize = "ndjson")]
    Jsonl,
    /// GRAPES text
    #[strum(to_string = "gfu", serialize = "gfd")]
    Gfu,
    /// A TUDataset folder, or a zip of one
    Tu,
    /// GraphML
    Graphml,
    /// SMILES and an optional id on each line
    #[strum(to_string = "smiles", serialize = "smi")]
    Smiles,
    /// SMARTS and an optional id on each line
    #[strum(to_string = "smarts", serialize = "sma")]
    Smarts,
    /// A table with a SMILES column: text, an Excel workbook or Parquet
    #[strum(to_string = "csv", serialize = "tsv")]
    Csv,
    /// SD files and molfiles, V2000 and V3000
    #[strum(to_string = "sdf", serialize = "mol", serialize = "molfile", serialize = "sd")]
    Sdf,
    /// The language of Graphviz
    #[strum(to_string = "dot", serialize = "gv")]
    Dot,
    /// Graph Modelling Language
    Gml,
}

impl Format {
    /// The format that a file's name suggests.
    pub fn of_file_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let (_, extension) = without_compression_suffix(&name).rsplit_once('.')?;
        extension.parse().ok()
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let is_named = |format: &Self| {
            format.get_serializations().iter().any(|known| known.eq_ignore_ascii_case(name))
        };
        Self::VARIANTS.iter().copied().find(is_named).ok_or_else(|| {
            let known: Vec<_> = Self::VARIANTS.iter().map(Self::to_string).collect();
            format!("unknown format {}; the formats are {}", excerpt(name), known.join(", "))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.into())
    }
}

/// How to read a file.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// The format of the graphs, if it is not to be recognised from the content
    pub format: Option<Format>,
    /// Stop at the first unreadable record instead of skipping it
    pub strict: bool,
    /// The GraphML or node-link attribute that labels vertices ("" for none)
    pub vertex_label: Option<String>,
    /// The GraphML or node-link attribute that labels edges ("" for none)
    pub edge_label: Option<String>,
    /// The column of a table that holds SMILES
    pub smiles_column: Option<String>,
    /// The column of a table, or the data field of an SD file, that holds ids
    pub id_column: Option<String>,
    /// The encoding of text that is not Unicode, such as windows-1250 or shift_jis
    pub encoding: Option<&'static Encoding>,
    /// Put before the id of every graph
    pub id_prefix: Option<String>,
    /// Shared by the files of one command, so that made-up ids replace nothing among them.
    pub earlier_ids: Option<EarlierIds>,
    pub direction: Direction,
    /// What the collection holds. If that is not known yet, the first graph decides.
    pub contents: Option<Contents>,
    /// The collection is on Kafka in the first release's format, which has no room for fields.
    pub drops_fields: bool,
    /// How many threads parse. 0 means one for each core.
    pub threads: usize,
    pub limits: Limits,
}

impl ReadOptions {
    pub fn encoding_named(name: &str) -> Result<&'static Encoding, String> {
        Encoding::for_label_no_replacement(name.as_bytes())
            .ok_or_else(|| format!("unknown encoding {}", excerpt(name)))
    }

    /// The most text that one record may take: enough for the largest graph allowed.
    pub(super) fn record_bytes(&self) -> usize {
        let Limits { graph_vertices, graph_edges, request_bytes, .. } = self.limits;
        graph_vertices.saturating_add(graph_edges).saturating_mul(64).max(request_bytes)
    }
}

/// A file's name without `.gz` and its like.
pub(super) fn without_compression_suffix(name: &str) -> &str {
    let suffixes = [".zip", ".gz", ".zst", ".zstd", ".bz2", ".xz"];
    suffixes.iter().fold(name, |name, suffix| name.trim_end_matches(suffix))
}
