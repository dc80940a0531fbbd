//! Lists matches with their fields, in the order of their kind or of a field, and counts groups.

use std::cmp::Ordering;
use std::sync::Arc;

use super::{Answer, Collector, Cursor, Findings, Paging, Partial, Rank, ShardPage};
use super::{MatchRow, Ranking, TableLayout};
use crate::engine::{compare_ids, shard_of};
use crate::fields::{Groups, SortKey, Value};

/// All that orders a row. Only the parts that the layout goes by are set.
#[derive(Clone, Copy)]
struct RowPlace<'a> {
    key: &'a Option<SortKey<'a>>,
    rank: Rank,
    shard: u32,
    id: &'a str,
}

impl TableLayout {
    /// How many rows a segment or a shard must give.
    pub(in crate::engine) fn rows_wanted(&self, paging: &Paging) -> usize {
        match (self.ranking, paging.limit) {
            (Ranking::Best(count), _) => count,
            (_, Some(0)) => 0,
            (_, limit) => limit.map_or(usize::MAX, |limit| limit.saturating_add(1)),
        }
    }

    fn place<'a>(&self, key: &'a Option<SortKey<'a>>, rank: Rank, id: &'a str) -> RowPlace<'a> {
        let (rank, shard) = match (&self.order_by, self.ranking) {
            (Some(_), _) => (Rank::default(), 0),
            (None, Ranking::None) => (Rank::default(), shard_of(id, self.shards)),
            (None, _) => (rank, 0),
        };
        RowPlace { key, rank, shard, id }
    }

    fn compare(&self, a: RowPlace<'_>, b: RowPlace<'_>) -> Ordering {
        let order = self.order_by.as_ref().map(|(_, order)| *order).unwrap_or_default();
        let by_key = order.compare(a.key.as_ref(), b.key.as_ref());
        by_key.then((a.rank, a.shard).cmp(&(b.rank, b.shard))).then_with(|| compare_ids(a.id, b.id))
    }

    /// The first `count` rows that come after the cursor, in order.
    fn page(&self, rows: Vec<MatchRow>, after: Option<&Cursor>, count: usize) -> Vec<MatchRow> {
        let keys: Vec<_> = rows.iter().map(|row| row.key.optional_sort_key()).collect();
        let places = rows.iter().zip(&keys).map(|(row, key)| self.place(key, row.rank, &row.id));
        let mut places: Vec<_> = places.enumerate().collect();
        if let Some(after) = after {
            let key = after.key.as_ref().and_then(Value::optional_sort_key);
            let after = self.place(&key, after.rank, &after.id);
            places.retain(|(_, place)| self.compare(*place, after).is_gt());
        }
        places.sort_unstable_by(|a, b| self.compare(a.1, b.1));
        let order: Vec<_> = places.into_iter().take(count).map(|(at, _)| at).collect();
        drop(keys);
        let mut rows: Vec<_> = rows.into_iter().map(Some).collect();
        order.into_iter().filter_map(|at| rows[at].take()).collect()
    }
}

fn keep_best(rows: &mut Vec<MatchRow>, count: usize) {
    rows.sort_unstable_by(|a, b| a.rank.cmp(&b.rank).then_with(|| compare_ids(&a.id, &b.id)));
    rows.truncate(count);
}

/// Collects the [`Table`]s that a search has put in its findings.
pub(crate) struct Tabular(pub Arc<TableLayout>);

impl Collector for Tabular {
    fn collect(&self, _: ShardPage<'_>, found: &mut Findings, partial: &mut Partial) {
        partial.table = found.table.take();
    }

    fn combine(&self, paging: &Paging, page: &mut Partial, other: Partial) {
        let (table, other) = (page.table.get_or_insert_default(), other.table.unwrap_or_default());
        table.rows.extend(other.rows);
        table.groups.extend(other.groups);
        let wanted = self.0.rows_wanted(paging);
        match self.0.ranking {
            _ if table.rows.len() <= wanted => {}
            Ranking::Best(count) => keep_best(&mut table.rows, count),
            _ => table.rows = self.0.page(std::mem::take(&mut table.rows), None, wanted),
        }
    }

    fn merge(&self, paging: &Paging, partials: Vec<Partial>, answer: &mut Answer) {
        let (layout, mut rows, mut groups) = (&*self.0, Vec::new(), Groups::default());
        for table in partials.into_iter().filter_map(|partial| partial.table) {
            rows.extend(table.rows);
            table.groups.iter().for_each(|group| groups.add(&group.value, group.count));
        }
        if let Ranking::Best(count) = layout.ranking {
            keep_best(&mut rows, count);
            answer.count = rows.len() as u64;
            rows.iter().for_each(|row| groups.add(&row.group, 1));
        }
        let limit = paging.limit.unwrap_or(usize::MAX);
        let mut rows = layout.page(rows, paging.after.as_ref(), limit.saturating_add(1));
        if rows.len() > limit {
            rows.truncate(limit);
            answer.next = rows.last().map(|row| Cursor {
                rank: row.rank,
                id: row.id.clone(),
                key: layout.order_by.is_some().then(|| row.key.clone()),
            });
        }
        answer.ids = rows.iter().map(|row| &row.id).collect();
        answer.groups = layout.group_by.is_some().then(|| groups.largest_first());
        answer.distances = (layout.ranking != Ranking::None)
            .then(|| rows.iter().map(|row| row.rank.distance()).collect());
        let (mappings, records) = rows.into_iter().map(|row| (row.mapping, row.record)).unzip();
        answer.mappings = paging.mappings.then_some(mappings);
        answer.records = layout.select.is_some().then_some(records);
    }
}
