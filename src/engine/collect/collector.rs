//! The seam between finding matches and reporting them.

use super::{Answer, Mapping, Paging, Partial, Rank, Ranking, Table};
use crate::engine::Catalog;
use crate::engine::segment::Graphs;
use crate::graph::BitSet;

/// How a search has narrowed its candidates. Those in neither set are ruled out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub matches: BitSet,
    /// One for each match, in any order, if the query ranks its matches or asks for mappings.
    /// Those past the limit are only counted.
    pub hits: Vec<Hit>,
    pub hit_count: usize,
    pub undecided: BitSet,
    pub detail: Detail,
    /// The page and the groups, if the query reports fields. They count among the hits.
    pub table: Option<Box<Table>>,
    /// For each stored field that the query reads, the nearest name that the segment has.
    pub nearest_fields: Vec<Option<String>>,
}

/// What a request wants kept of its matches, beside their slots.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Detail {
    pub mappings: bool,
    pub max_hits: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Hit {
    pub slot: u32,
    /// The default for kinds that rank nothing.
    pub rank: Rank,
    /// Empty unless the query asks for mappings.
    pub mapping: Mapping,
}

impl Findings {
    pub fn new(detail: Detail) -> Self {
        Self { detail, ..Self::default() }
    }

    /// Records a match. `mapping` is called only if its result is kept.
    pub fn add(&mut self, slot: u32, rank: Option<Rank>, mapping: impl FnOnce() -> Mapping) {
        self.matches.insert(slot);
        let Detail { mappings, max_hits } = self.detail;
        self.hit_count += usize::from(mappings || rank.is_some());
        if self.hits.len() < self.hit_count.min(max_hits) {
            let mapping = if mappings { mapping() } else { Mapping::new() };
            self.hits.push(Hit { slot, rank: rank.unwrap_or_default(), mapping });
        }
    }
}

/// The page that is wanted, and the segment that the findings are from.
#[derive(Clone, Copy)]
pub(crate) struct ShardPage<'a> {
    pub paging: &'a Paging,
    pub catalog: &'a Catalog,
    pub shard: u32,
    pub graphs: &'a Graphs,
}

/// Decides what is reported of the matches, and in which order. That must depend neither on
/// threads nor on the history of updates.
pub(crate) trait Collector {
    fn ranking(&self) -> Ranking {
        Ranking::None
    }

    /// Adds one segment's page to a partial that has its counts. It may reorder the hits.
    fn collect(&self, page: ShardPage<'_>, found: &mut Findings, partial: &mut Partial);

    /// Joins to `page` that of another segment of its shard. The caller adds up `count` and
    /// `undecided`.
    fn combine(&self, paging: &Paging, page: &mut Partial, other: Partial);

    /// Adds the page of all shards to an answer that has their counts. The partials are in the
    /// order of their shards.
    fn merge(&self, paging: &Paging, partials: Vec<Partial>, answer: &mut Answer);
}
