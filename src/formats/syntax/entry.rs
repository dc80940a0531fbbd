//! What the parsers produce, before records have their ids.

use serde_json::{Map, Value};

use crate::formats::{Format, GraphSpec, ReadError, SpecError};
use crate::graph::Graph;

/// A graph as far as its format alone can take it.
pub(crate) enum ParsedGraph {
    /// Labels as written, where a query's `*` is yet to be interpreted.
    Labels(Graph),
    Spec(Box<GraphSpec>),
    /// A JSON record without a graph, as some kinds of query are.
    Absent,
}

impl From<GraphSpec> for ParsedGraph {
    fn from(spec: GraphSpec) -> Self {
        Self::Spec(Box::new(spec))
    }
}

pub(crate) struct Parsed<B = ParsedGraph> {
    pub id: Option<String>,
    /// Whether a tool would give any graph this id, as GraphML's `G`.
    pub is_stock_id: bool,
    /// Where the record starts, or where its fault is.
    pub line: u64,
    pub body: Result<B, SpecError>,
    /// The other fields of a JSON query.
    pub fields: Map<String, Value>,
}

pub(crate) enum FileEntry<B = ParsedGraph> {
    Record(Parsed<B>),
    /// A warning. The same one is given only once for a file.
    Note {
        line: u64,
        message: String,
    },
    /// What follows comes from this file. `guess` is its format, unless that is certain.
    Start {
        file: String,
        guess: Option<Format>,
    },
    /// A member of an archive that cannot be read, and why.
    Ignored(String),
    /// The file says that it ends here.
    End,
}

impl FileEntry {
    pub fn record(id: &str, line: u64, body: Result<ParsedGraph, SpecError>) -> Self {
        let id = (!id.is_empty()).then(|| id.to_owned());
        Self::Record(Parsed { id, is_stock_id: false, line, body, fields: Map::new() })
    }

    /// Marks a record's id as one that a tool made up, if `is_stock_id`.
    pub fn with_stock_id(mut self, is_stock_id: bool) -> Self {
        if let Self::Record(record) = &mut self {
            record.is_stock_id = is_stock_id;
        }
        self
    }

    pub fn convert<B>(self, convert: impl Fn(ParsedGraph) -> Result<B, SpecError>) -> FileEntry<B> {
        match self {
            Self::Record(Parsed { id, is_stock_id, line, body, fields }) => {
                FileEntry::Record(Parsed {
                    id,
                    is_stock_id,
                    line,
                    body: body.and_then(convert),
                    fields,
                })
            }
            Self::Note { line, message } => FileEntry::Note { line, message },
            Self::Start { file, guess } => FileEntry::Start { file, guess },
            Self::Ignored(why) => FileEntry::Ignored(why),
            Self::End => FileEntry::End,
        }
    }
}

/// Whether this is the name that some tool gives a graph or a molecule that has none.
pub(crate) fn is_stock_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.starts_with("untitled")
        || ["g", "graph", "%3", "network", "unnamed", "noname", "no name"].contains(&name.as_str())
}

/// Parsing that can be done on any thread.
pub(crate) type ParseJob = Box<dyn FnOnce() -> Vec<FileEntry> + Send>;

/// A file as a series of jobs. It is not asked again after an error.
pub(crate) type ParseJobs = Box<dyn Iterator<Item = Result<ParseJob, ReadError>> + Send>;

/// What a file is being read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReadPurpose {
    Graphs,
    /// Queries may come slowly down a pipe, so each is handed on as soon as it is whole.
    Queries,
}

/// A job whose entries are there already.
pub(crate) fn finished(entries: Vec<FileEntry>) -> ParseJob {
    Box::new(move || entries)
}
