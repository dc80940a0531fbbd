//! Lists matches shard by shard, and by id within a shard.

use super::{Answer, Collector, Cursor, Findings, IdList, Paging, Partial, Rank, ShardPage};

pub(crate) struct ById;

impl Collector for ById {
    fn collect(&self, page: ShardPage<'_>, found: &mut Findings, partial: &mut Partial) {
        let Findings { matches, hits, .. } = found;
        let (ids, count) = (&page.graphs.ids, partial.count as usize);
        let cursor =
            page.paging.after.as_ref().map(|after| (page.catalog.shard_of(&after.id), &after.id));
        let (after, remaining) = match cursor {
            Some((shard, _)) if shard > page.shard => (None, 0),
            Some((shard, id)) if shard == page.shard => {
                (Some(id.as_str()), ids.ordered(matches, Some(id)).count())
            }
            _ => (None, count),
        };
        partial.remaining = remaining as u64;
        let listed = remaining.min(page.paging.limit.unwrap_or(usize::MAX));
        if listed > 0 && listed == count {
            partial.ids = IdList::of_slots(ids, matches, count);
        } else if listed > 0 {
            let slots = ids.ordered(matches, after).take(listed);
            partial.ids = IdList::of_entries(slots.map(|slot| ids.entry(slot)));
        }
        if page.paging.mappings {
            hits.sort_unstable_by_key(|hit| hit.slot);
            let mapping = |slot| hits[hits.partition_point(|hit| hit.slot < slot)].mapping.clone();
            partial.mappings = ids.ordered(matches, after).take(listed).map(mapping).collect();
        }
    }

    fn combine(&self, paging: &Paging, page: &mut Partial, other: Partial) {
        let limit = paging.limit.unwrap_or(usize::MAX);
        if paging.mappings || page.ids.len() + other.ids.len() > limit {
            return page.join_rows(other, limit);
        }
        page.remaining += other.remaining;
        page.ids.unite(other.ids);
    }

    fn merge(&self, paging: &Paging, partials: Vec<Partial>, answer: &mut Answer) {
        let (mut mappings, mut remaining) = (Vec::new(), 0);
        for partial in partials {
            let room = paging.limit.map_or(usize::MAX, |limit| limit - answer.ids.len());
            answer.ids.append(partial.ids, room);
            mappings.extend(partial.mappings.into_iter().take(room));
            remaining += partial.remaining;
        }
        answer.mappings = paging.mappings.then_some(mappings);
        if remaining > answer.ids.len() as u64 {
            answer.next = answer.ids.last().map(|id| Cursor::ranked(Rank::default(), &id));
        }
    }
}
