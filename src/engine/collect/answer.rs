//! One shard's answer to a query, and that of all shards together.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Cursor, IdList, Rank, Table};
use crate::engine::segment::id_text::compare_entries;
use crate::fields::Group;
use crate::formats::RecordSpec;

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
    /// If they are withheld, how many hits there are. The first release does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hits: Option<usize>,
    /// It takes the place of the lists, if the query reports fields.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub table: Option<Box<Table>>,
    /// The names of the stored fields that the query reads, or the nearest to those that are absent.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub field_names: BTreeSet<String>,
}

impl Partial {
    /// Merges in the rows of another page, by rank and then by id, and keeps the first `limit`.
    pub(super) fn join_rows(&mut self, other: Self, limit: usize) {
        self.remaining += other.remaining;
        if other.ids.len() == 0 {
            return;
        }
        let [mut own, mut others] = [&*self, &other].map(|page| {
            let ranks = page.ranks.iter().copied().chain(std::iter::repeat(Rank::default()));
            ranks.zip(page.ids.entries()).peekable()
        });
        let mut order = Vec::new();
        let rows = std::iter::from_fn(|| {
            let is_own = match (own.peek(), others.peek()) {
                (Some(a), Some(b)) => a.0.cmp(&b.0).then_with(|| compare_entries(a.1, b.1)).is_lt(),
                (own, _) => own.is_some(),
            };
            order.push(is_own);
            if is_own { own.next() } else { others.next() }
        });
        let ids = IdList::of_entries(rows.take(limit).map(|(_, entry)| entry));
        drop((own, others));
        self.ids = ids;
        self.ranks = interleave(&order, std::mem::take(&mut self.ranks), other.ranks);
        self.mappings = interleave(&order, std::mem::take(&mut self.mappings), other.mappings);
    }
}

/// Takes an item from `first` for each true of `order`, and one from `second` for each false.
pub(super) fn interleave<T>(order: &[bool], first: Vec<T>, second: Vec<T>) -> Vec<T> {
    let mut lists = [second.into_iter(), first.into_iter()];
    order.iter().map_while(|&is_first| lists[usize::from(is_first)].next()).collect()
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Answer {
    pub count: u64,
    pub undecided: u64,
    pub ids: IdList,
    pub distances: Option<Vec<u32>>,
    pub mappings: Option<Vec<Mapping>>,
    pub records: Option<Vec<RecordSpec>>,
    pub groups: Option<Vec<Group>>,
    /// See [`Partial::field_names`].
    pub field_names: BTreeSet<String>,
    /// Present if more matches follow this page.
    pub next: Option<Cursor>,
}
