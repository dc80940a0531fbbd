//! What is fixed when a collection is created.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::StoreError;
use crate::graph::{Contents, Direction};

/// The shards of a new collection. It does not follow the threads, so neither does the order of ids.
pub(crate) const DEFAULT_SHARDS: u32 = 8;

/// The same for every node and every run. A data directory stores it as JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CollectionSchema {
    pub direction: Direction,
    pub shards: u32,
    /// Unknown until the first graph.
    pub contents: Option<Contents>,
}

/// What the user said about a collection. An existing one supplies the rest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Requested {
    pub direction: Option<Direction>,
    pub shards: Option<u32>,
    pub contents: Option<Contents>,
}

impl Requested {
    /// The collection to create.
    pub fn or_defaults(&self) -> CollectionSchema {
        CollectionSchema {
            direction: self.direction.unwrap_or_default(),
            shards: self.shards.unwrap_or(DEFAULT_SHARDS),
            contents: self.contents,
        }
    }

    /// Refuses a collection that is not what was asked for. `path` names it in the error.
    pub fn check(&self, stored: &CollectionSchema, path: &Path) -> Result<(), StoreError> {
        let edges = |direction: Direction| {
            if direction.is_directed() { "directed edges" } else { "undirected edges" }.to_owned()
        };
        let graphs = |contents| match contents {
            Contents::Graphs => "plain graphs".to_owned(),
            Contents::Molecules => "molecules".to_owned(),
        };
        let shards = |count| format!("{count} shards");
        let pairs = [
            (Some(edges(stored.direction)), self.direction.map(edges)),
            (Some(shards(stored.shards)), self.shards.map(shards)),
            (stored.contents.map(graphs), self.contents.map(graphs)),
        ];
        let mut stated = pairs.into_iter().filter_map(|(stored, asked)| stored.zip(asked));
        match stated.find(|(stored, asked)| stored != asked) {
            Some((stored, asked)) => {
                Err(StoreError::Disagrees { path: path.into(), stored, asked })
            }
            None => Ok(()),
        }
    }
}
