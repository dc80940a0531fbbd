//! One query's work on one shard, done in slices.

use std::time::Instant;

use super::kinds::Summaries;
use super::{Graphs, Mapping};
use crate::graph::BitSet;
use crate::index::Index;

/// A shard as it was when a search began.
///
/// Between slices, `graphs` and `index` may gain slots, but none that `live` lists ever changes.
pub(super) struct View<'a> {
    pub graphs: &'a Graphs,
    pub index: &'a Index,
    pub summaries: &'a Summaries,
    pub live: &'a BitSet,
}

pub(super) trait Task: Send {
    /// Works until about `until`, making some progress even if that has passed. Returns whether
    /// every graph is decided.
    fn advance(&mut self, view: &View<'_>, until: Instant) -> bool;

    /// What has been found. At a deadline this is called early, perhaps before any `advance`.
    fn finish(self: Box<Self>, view: &View<'_>) -> Findings;
}

#[derive(Debug, Default)]
pub(super) struct Findings {
    /// In any order, each slot once.
    pub hits: Vec<Hit>,
    pub undecided: u64,
    /// How many graphs passed the filter.
    pub candidates: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Hit {
    pub slot: u32,
    /// 0 for kinds that have no distances.
    pub distance: u32,
    /// Empty unless the query asks for mappings.
    pub mapping: Mapping,
}
