//! One shard's answer to a query, and that of all shards together.

use serde::{Deserialize, Serialize};

use super::{Cursor, IdList, Rank};

/// The stored graph's vertex for each query vertex, where it has one.
pub(crate) type Mapping = Vec<Option<u32>>;

/// It travels between nodes, so its field names are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Partial {
    pub shard: u32,
    /// All matches in the shard.
    pub count: u64,
    /// The matches that come after the query's cursor; `ids` lists the first of them.
    pub remaining: u64,
    /// Graphs neither accepted nor ruled out by the deadline.
    pub undecided: u64,
    pub ids: IdList,
    /// Beside `ids`, or empty.
    #[serde(rename = "distances")]
    pub ranks: Vec<Rank>,
    /// Beside `ids`, or empty.
    pub mappings: Vec<Mapping>,
    /// The hits outgrew the request's `max_hits`, so only the counts are given.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withheld: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Answer {
    pub count: u64,
    pub undecided: u64,
    pub ids: IdList,
    pub distances: Option<Vec<u32>>,
    pub mappings: Option<Vec<Mapping>>,
    /// Present if more matches follow this page.
    pub next: Option<Cursor>,
}
