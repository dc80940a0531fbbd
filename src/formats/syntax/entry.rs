//! What the parsers produce, before records have their ids.

use serde_json::{Map, Value};

use crate::formats::{GraphSpec, ReadError, SpecError};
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
    /// The file says that it ends here.
    End,
}

impl FileEntry {
    pub fn record(id: &str, line: u64, body: Result<ParsedGraph, SpecError>) -> Self {
        let id = (!id.is_empty()).then(|| id.to_owned());
        Self::Record(Parsed { id, line, body, fields: Map::new() })
    }

    pub fn convert<B>(self, convert: impl Fn(ParsedGraph) -> Result<B, SpecError>) -> FileEntry<B> {
        match self {
            Self::Record(Parsed { id, line, body, fields }) => {
                FileEntry::Record(Parsed { id, line, body: body.and_then(convert), fields })
            }
            Self::Note { line, message } => FileEntry::Note { line, message },
            Self::End => FileEntry::End,
        }
    }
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
