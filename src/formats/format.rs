//! The names of the formats, and the choices that a user has in reading one.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use encoding_rs::Encoding;

use super::error::excerpt;
use crate::graph::{Contents, Direction, Limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// A graph a line: id, counts, vertex labels, then from,to,label for each edge
    Line,
    /// `t # id`, `v n label` and `e u v label` lines
    Gspan,
    /// {"id", "graph"} a line, or networkx node-link JSON
    #[value(alias = "json", alias = "ndjson")]
    Jsonl,
    /// GRAPES text
    #[value(alias = "gfd")]
    Gfu,
    /// A TUDataset folder
    Tu,
    /// GraphML
    Graphml,
    /// SMILES and an optional id on each line
    #[value(alias = "smi")]
    Smiles,
    /// SMARTS and an optional id on each line
    #[value(alias = "sma")]
    Smarts,
    /// A table with a SMILES column
    #[value(alias = "tsv")]
    Csv,
    /// SD files and molfiles, V2000 and V3000
    #[value(alias = "mol", alias = "molfile", alias = "sd")]
    Sdf,
}

impl Format {
    /// The format that a file's name suggests.
    pub fn of_file_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let (_, extension) = name.trim_end_matches(".gz").rsplit_once('.')?;
        extension.parse().ok()
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        <Self as ValueEnum>::from_str(name, true).map_err(|_| {
            let known: Vec<_> = Self::value_variants().iter().map(Self::to_string).collect();
            format!("unknown format {}; the formats are {}", excerpt(name), known.join(", "))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().expect("no variant is skipped").get_name())
    }
}

/// How to read a file. Flattened into a command, it gives the flags that concern files alone.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading files", about = None, long_about = None)]
pub(crate) struct ReadOptions {
    /// The format of the graphs, if it is not to be recognised from the content
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
    /// Stop at the first unreadable record instead of skipping it
    #[arg(long)]
    pub strict: bool,
    /// The GraphML or node-link attribute that labels vertices ("" for none)
    #[arg(long, value_name = "NAME")]
    pub vertex_label: Option<String>,
    /// The GraphML or node-link attribute that labels edges ("" for none)
    #[arg(long, value_name = "NAME")]
    pub edge_label: Option<String>,
    /// The column of a table that holds SMILES
    #[arg(long, value_name = "NAME")]
    pub smiles_column: Option<String>,
    /// The column of a table, or the data field of an SD file, that holds ids
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
    /// The encoding of text that is not Unicode, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = ReadOptions::encoding_named)]
    pub encoding: Option<&'static Encoding>,
    #[arg(skip)]
    pub direction: Direction,
    /// What the collection holds. If that is not known yet, the first graph decides.
    #[arg(skip)]
    pub contents: Option<Contents>,
    /// How many threads parse. 0 means one for each core.
    #[arg(skip)]
    pub threads: usize,
    #[arg(skip)]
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
