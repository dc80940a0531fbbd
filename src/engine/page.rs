//! From a shard's matches to the page of them that a query asks for.

use super::task::{Findings, Hit};
use super::{Catalog, Graphs, IdList, Partial, Query, compare_ids};
use crate::graph::BitSet;

pub(super) struct Pager<'a> {
    pub catalog: &'a Catalog,
    pub shard: u32,
    pub graphs: &'a Graphs,
}

impl Pager<'_> {
    pub fn of_findings(&self, query: &Query, findings: Findings) -> Partial {
        let Findings { mut hits, undecided, .. } = findings;
        if query.kind.is_ranked() {
            return Partial { undecided, ..self.nearest_first(query, hits) };
        }
        let matches = hits.iter().map(|hit| hit.slot).collect();
        Partial { undecided, ..self.in_id_order(query, &matches, &mut hits) }
    }

    /// `hits` has the mapping of each match, if the query asks for mappings.
    pub fn in_id_order(&self, query: &Query, matches: &BitSet, hits: &mut [Hit]) -> Partial {
        let ids = &self.graphs.ids;
        let count = matches.len();
        let cursor =
            query.after.as_ref().map(|after| (self.catalog.shard_of(&after.id), &after.id));
        let (after, remaining) = match cursor {
            Some((shard, _)) if shard > self.shard => (None, 0),
            Some((shard, id)) if shard == self.shard => {
                (Some(id.as_str()), ids.ordered(matches, Some(id)).count())
            }
            _ => (None, count),
        };
        let listed = remaining.min(query.limit.unwrap_or(usize::MAX));
        let mut partial = Partial {
            shard: self.shard,
            count: count as u64,
            remaining: remaining as u64,
            ..Partial::default()
        };
        if listed > 0 && listed == count {
            partial.ids = IdList::of_slots(ids, matches, count);
        } else if listed > 0 {
            let slots = ids.ordered(matches, after).take(listed);
            partial.ids = IdList::of_entries(slots.map(|slot| ids.entry(slot)));
        }
        if query.mappings {
            hits.sort_unstable_by_key(|hit| hit.slot);
            let mapping = |slot| hits[hits.partition_point(|hit| hit.slot < slot)].mapping.clone();
            partial.mappings = ids.ordered(matches, after).take(listed).map(mapping).collect();
        }
        partial
    }

    fn nearest_first(&self, query: &Query, hits: Vec<Hit>) -> Partial {
        let count = hits.len() as u64;
        let mut rows: Vec<_> =
            hits.into_iter().map(|hit| (self.graphs.id(hit.slot), hit)).collect();
        rows.sort_unstable_by(|(a_id, a), (b_id, b)| {
            a.distance.cmp(&b.distance).then_with(|| compare_ids(a_id, b_id))
        });
        let nearest = query.kind.nearest();
        if nearest.is_none() {
            rows.retain(|(id, hit)| query.is_past_cursor(hit.distance, id));
        }
        let remaining = rows.len() as u64;
        rows.truncate(nearest.or(query.limit).unwrap_or(usize::MAX));
        Partial {
            shard: self.shard,
            count,
            remaining,
            undecided: 0,
            ids: rows.iter().map(|(id, _)| id).collect(),
            distances: rows.iter().map(|(_, hit)| hit.distance).collect(),
            mappings: rows
                .into_iter()
                .filter(|_| query.mappings)
                .map(|row| row.1.mapping)
                .collect(),
        }
    }
}
