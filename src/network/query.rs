//! What may be asked of a network, and what comes back.

use serde::{Deserialize, Serialize};

use crate::graph::Label;

/// One question about one network. Vertices and types go by their names in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NetworkQuery {
    Reach { from: String, to: String },
    Distance { from: String, to: String },
    Path { from: String, to: String },
    Pattern { pattern: NetworkPattern, limit: Option<usize>, after: Option<String> },
}

/// Asks for tuples of distinct vertices of the given types that the links connect.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NetworkPattern {
    /// The type of each vertex of a tuple: a name, a list of names (any of these) or null (any).
    #[schema(value_type = Vec<Option<String>>)]
    pub types: Vec<TypeChoice>,
    /// `[i, j]` asks for a path from vertex i to vertex j, and `[i, j, max_hops]` for a short one.
    #[serde(default)]
    pub links: Vec<Vec<u32>>,
}

/// The types that one vertex of a pattern may have.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a type is a string, an integer, a list of these, or null")]
pub(crate) enum TypeChoice {
    One(TypeName),
    OneOf(Vec<TypeName>),
    Any,
}

/// The name of a type. An integer is read as its decimal text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum TypeName {
    Text(String),
    Number(i64),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NetworkAnswer {
    Reachable(bool),
    /// The hops of a shortest path, if there is a path.
    Distance(Option<u32>),
    /// The vertices of a shortest path with both its ends, if there is a path.
    Path(Option<Vec<Label>>),
    Rows(Rows),
}

/// One page of a pattern's matches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Rows {
    /// All matches, whatever the page. In a partial answer, those counted before the deadline.
    pub count: u64,
    /// A vertex for each of the pattern's types.
    pub rows: Vec<Vec<Label>>,
    /// Where the next page starts, if there may be one.
    pub next: Option<String>,
    /// The deadline passed. The rows are true matches, and the count is a lower bound.
    pub partial: bool,
}

/// Why a query has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NetworkError {
    #[error("there is no network {name:?}; {}", known_names("networks", .known))]
    UnknownNetwork { name: String, known: Vec<String> },
    #[error("the query must name its network; {}", known_names("networks", .known))]
    UnnamedNetwork { known: Vec<String> },
    #[error("the network has no vertex {0:?}")]
    UnknownVertex(String),
    #[error("the network has no type {name:?}; {}", known_names("types", .known))]
    UnknownType { name: String, known: Vec<String> },
    #[error("{0}")]
    InvalidPattern(String),
    #[error("`after` is not the `next` of this pattern on this network")]
    InvalidCursor,
    #[error("{0}")]
    TooLarge(String),
}

fn known_names(what: &str, names: &[String]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| format!("{name:?}")).collect();
    match names.len() {
        0 => format!("no {what} are loaded"),
        1..=SHOWN => format!("the {what} are {}", shown.join(", ")),
        _ => format!("the {what} include {}", shown.join(", ")),
    }
}
