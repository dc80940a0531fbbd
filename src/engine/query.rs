//! A query that has passed validation.

use std::fmt;
use std::str::FromStr;
use std::time::Instant;

use crate::graph::{Graph, Pattern};

#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub kind: Kind,
    /// How many ids to list. The count is always the total.
    pub limit: Option<usize>,
    pub after: Option<Cursor>,
    pub mappings: bool,
    pub deadline: Option<Instant>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Subgraph { pattern: Pattern, induced: bool },
    MissingEdges { pattern: Pattern, induced: bool, at_most: u32 },
    Supergraph(Graph),
    Exact(Graph),
    Similar { graph: Graph, max_distance: Option<u32>, nearest: Option<usize> },
}

impl Query {
    /// All matches, without mappings or a deadline.
    #[cfg(test)]
    pub fn new(kind: Kind) -> Self {
        Self { kind, limit: None, after: None, mappings: false, deadline: None }
    }

    pub(super) fn is_overdue(&self, now: Instant) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= now)
    }
}

impl Kind {
    /// Whether matches have distances, and come nearest first rather than shard by shard.
    pub(super) fn is_ranked(&self) -> bool {
        matches!(self, Self::MissingEdges { .. } | Self::Similar { .. })
    }

    pub(super) fn nearest(&self) -> Option<usize> {
        match self {
            Self::Similar { nearest, .. } => *nearest,
            _ => None,
        }
    }
}

/// The last match of a page. It names a graph, not a position, so it stays valid across updates,
/// restarts and nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub(super) distance: u32,
    pub(super) id: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`after` must be the `next` of an earlier result")]
pub(crate) struct InvalidCursor;

impl fmt::Display for Cursor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.distance, self.id)
    }
}

impl FromStr for Cursor {
    type Err = InvalidCursor;

    fn from_str(text: &str) -> Result<Self, InvalidCursor> {
        let (distance, id) = text.split_once(':').ok_or(InvalidCursor)?;
        Ok(Self { distance: distance.parse().map_err(|_| InvalidCursor)?, id: id.to_owned() })
    }
}
