//! One shard's answer to a query, and the merging of all shards' answers.
//!
//! Matches come shard by shard and by id within a shard; with distances, by distance and then id.
//! Neither order depends on threads or on the history of updates.

use serde::{Deserialize, Serialize};

use super::{Cursor, IdList, Query, compare_ids};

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
    pub distances: Vec<u32>,
    /// Beside `ids`, or empty.
    pub mappings: Vec<Mapping>,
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

impl Answer {
    /// Merges at most one partial from each shard, in any order.
    pub fn merge(query: &Query, mut partials: Vec<Partial>) -> Self {
        partials.sort_unstable_by_key(|partial| partial.shard);
        let mut answer = Self {
            count: partials.iter().map(|partial| partial.count).sum(),
            undecided: partials.iter().map(|partial| partial.undecided).sum(),
            ..Self::default()
        };
        let remaining = if query.kind.is_ranked() {
            answer.list_nearest_first(query, partials)
        } else {
            answer.list_shard_by_shard(query, partials)
        };
        if remaining > answer.ids.len() as u64 {
            let distance = answer.distances.iter().flatten().last().copied().unwrap_or(0);
            answer.next = answer.ids.last().map(|id| Cursor { distance, id: id.into() });
        }
        answer
    }

    /// Returns how many matches come after the cursor.
    fn list_shard_by_shard(&mut self, query: &Query, partials: Vec<Partial>) -> u64 {
        let mut mappings = Vec::new();
        let mut remaining = 0;
        for partial in partials {
            let room = query.limit.map_or(usize::MAX, |limit| limit - self.ids.len());
            self.ids.append(partial.ids, room);
            mappings.extend(partial.mappings.into_iter().take(room));
            remaining += partial.remaining;
        }
        self.mappings = query.mappings.then_some(mappings);
        remaining
    }

    /// Returns how many matches come after the cursor.
    fn list_nearest_first(&mut self, query: &Query, partials: Vec<Partial>) -> u64 {
        let mut remaining = partials.iter().map(|partial| partial.remaining).sum();
        let mut rows = Vec::new();
        for partial in partials {
            let mut mappings = partial.mappings.into_iter();
            for (id, distance) in partial.ids.iter().zip(partial.distances) {
                rows.push((distance, id.into_owned(), mappings.next().unwrap_or_default()));
            }
        }
        rows.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| compare_ids(&a.1, &b.1)));
        // Which graphs are the nearest is known only here, so shards left the paging to us.
        if let Some(nearest) = query.kind.nearest() {
            rows.truncate(nearest);
            self.count = rows.len() as u64;
            rows.retain(|(distance, id, _)| query.is_past_cursor(*distance, id));
            remaining = rows.len() as u64;
        }
        rows.truncate(query.limit.unwrap_or(usize::MAX));
        self.ids = rows.iter().map(|row| &row.1).collect();
        self.distances = Some(rows.iter().map(|row| row.0).collect());
        self.mappings = query.mappings.then(|| rows.into_iter().map(|row| row.2).collect());
        remaining
    }
}

impl Query {
    pub(super) fn is_past_cursor(&self, distance: u32, id: &str) -> bool {
        self.after.as_ref().is_none_or(|after| {
            distance.cmp(&after.distance).then_with(|| compare_ids(id, &after.id)).is_gt()
        })
    }
}
