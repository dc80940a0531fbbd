//! The flags that several commands share.

use std::io::IsTerminal;
use std::num::NonZero;

use clap::ValueEnum;
use encoding_rs::Encoding;

use crate::engine::IndexLevel;
use crate::formats::{Format, ReadOptions};

/// What every command that reads graphs takes.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading files", about = None, long_about = None)]
pub(super) struct ReadFlags {
    /// Edges have a direction
    #[arg(long)]
    pub directed: bool,
    /// The graphs are molecules, even if the file spells out vertices and edges
    #[arg(long, conflicts_with = "directed")]
    pub molecules: bool,
    #[command(flatten)]
    pub files: FileFlags,
    /// The most threads for matching, and for parsing [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    pub threads: Option<NonZero<usize>>,
    /// End standard error with a JSON line of counts and times
    #[arg(long, help_heading = "Output")]
    pub stats: bool,
}

/// The flags that concern files alone.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading files", about = None, long_about = None)]
pub(super) struct FileFlags {
    /// The format of the graphs, if it is not to be recognised from the content
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
    /// Stop at the first unreadable record instead of skipping it
    #[arg(long)]
    pub strict: bool,
    /// The GraphML, GML, DOT or node-link attribute that labels vertices ("" for none)
    #[arg(long, value_name = "NAME")]
    pub vertex_label: Option<String>,
    /// The GraphML, GML, DOT or node-link attribute that labels edges ("" for none)
    #[arg(long, value_name = "NAME")]
    pub edge_label: Option<String>,
    /// The column of a table that holds SMILES
    #[arg(long, value_name = "NAME")]
    pub smiles_column: Option<String>,
    /// The column of a table, or the data field of an SD file, that holds ids
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
    /// Put this before the id of every graph that is read
    #[arg(long, value_name = "TEXT")]
    pub id_prefix: Option<String>,
    /// The encoding of text that is not Unicode, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = ReadOptions::encoding_named)]
    pub encoding: Option<&'static Encoding>,
}

impl FileFlags {
    pub fn options(&self) -> ReadOptions {
        let Self {
            format,
            strict,
            vertex_label,
            edge_label,
            smiles_column,
            id_column,
            id_prefix,
            encoding,
        } = self.clone();
        ReadOptions {
            format,
            strict,
            vertex_label,
            edge_label,
            smiles_column,
            id_column,
            id_prefix,
            encoding,
            ..ReadOptions::default()
        }
    }
}

/// The shape of a collection that a command builds.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Resources", about = None, long_about = None)]
pub(super) struct CollectionFlags {
    /// How many parts a new collection is cut into; each is searched by one thread [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    pub shards: Option<u32>,
    /// What narrows a search; all give the same answers [default: fragments]
    #[arg(long, value_name = "LEVEL")]
    pub index: Option<IndexLevel>,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub(super) struct OutputFlags {
    /// How to write results [default: table on a terminal, otherwise jsonl]
    #[arg(long, value_name = "FORMAT")]
    pub output: Option<OutputFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum OutputFormat {
    Table,
    Jsonl,
    Csv,
}

impl OutputFlags {
    pub fn format(&self) -> OutputFormat {
        let is_terminal = std::io::stdout().is_terminal();
        self.output.unwrap_or(if is_terminal { OutputFormat::Table } else { OutputFormat::Jsonl })
    }
}
