//! What can go wrong with a graph, a record or a file.

use std::{fmt, io};

use crate::chem::ChemError;
use crate::graph::{GraphError, LimitExceeded};

/// Why one graph was refused.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SpecError {
    #[error("{0}")]
    Syntax(String),
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Chemistry(#[from] ChemError),
    #[error("a graph needs exactly one of `vertices`, `smiles`, `smarts`, `molfile` and `line`")]
    NotOneForm,
    #[error("{0} is a wildcard or a list of labels, which only a subgraph query may have")]
    Wildcard(String),
    #[error("{0} has an empty list of labels, which nothing could match")]
    EmptyList(String),
    #[error("SMARTS is a pattern, so it can only be a subgraph query")]
    SmartsAsGraph,
    #[error(
        "this is a molecule or a chemical pattern, but the collection holds plain graphs, whose \
         labels are not elements and bonds: give `vertices` and `edges`, or create the \
         collection from molecules or with --molecules"
    )]
    ChemistryOnPlainGraphs,
}

/// Returns a [`SpecError::Syntax`] from the enclosing function.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::formats::SpecError::Syntax(format!($($message)*)).into())
    };
}
pub(super) use refuse;

/// A record that could not be read, and where it is.
#[derive(Debug, thiserror::Error)]
#[error("{file}, line {line}: {cause}")]
pub(crate) struct Unreadable {
    pub file: String,
    pub line: u64,
    pub cause: SpecError,
}

/// Why reading a file stopped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error("cannot read {file}: {cause}")]
    Io { file: String, cause: io::Error },
    #[error("{file}: {cause}")]
    Unusable { file: String, cause: String },
    #[error(transparent)]
    Record(#[from] Box<Unreadable>),
    #[error("{file} has no readable record{}", first.as_ref().map_or(String::new(), |first| format!(": {first}")))]
    NoRecords { file: String, first: Option<String> },
}

impl ReadError {
    pub(super) fn unusable(file: &str, cause: impl ToString) -> Self {
        Self::Unusable { file: file.to_owned(), cause: cause.to_string() }
    }

    pub(super) fn too_long(file: &str, line: u64, most: usize) -> Self {
        let cause = format!(
            "the record at line {line} is past the limit of {most} bytes (64 for each vertex and edge \
         that the settings limits.graph_vertices and limits.graph_edges allow)"
        );
        Self::unusable(file, cause)
    }

    pub(super) fn io(file: &str, cause: io::Error) -> Self {
        Self::Io { file: file.to_owned(), cause }
    }
}

/// Something that the user should know about a file that was read all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Warning {
    pub file: String,
    pub line: Option<u64>,
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}, line {line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

/// A user's text for a message: quoted, short, and with control characters escaped.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
