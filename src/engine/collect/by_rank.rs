//! Lists matches by rank, and by id where ranks are equal.

use super::paging::compare_ranked;
use super::{Answer, Collector, Cursor, Findings, Paging, Partial, Ranking, ShardPage};

pub(crate) struct ByRank {
    /// Only so many of the best are matches. Which they are is known only once all shards are
    /// merged, so then the shards leave the paging to the merge.
    pub top_k: Option<usize>,
}

impl Collector for ByRank {
    fn ranking(&self) -> Ranking {
        self.top_k.map_or(Ranking::All, Ranking::Best)
    }

    fn collect(&self, page: ShardPage<'_>, found: &mut Findings, partial: &mut Partial) {
        let mut rows: Vec<_> =
            found.hits.iter().map(|hit| (page.graphs.id(hit.slot), hit)).collect();
        rows.sort_unstable_by(|a, b| compare_ranked((a.1.rank, &a.0), (b.1.rank, &b.0)));
        if self.top_k.is_none() {
            rows.retain(|(id, hit)| page.paging.is_past_cursor(hit.rank, id));
        }
        partial.remaining = rows.len() as u64;
        rows.truncate(self.top_k.or(page.paging.limit).unwrap_or(usize::MAX));
        partial.ids = rows.iter().map(|(id, _)| id).collect();
        partial.ranks = rows.iter().map(|(_, hit)| hit.rank).collect();
        if page.paging.mappings {
            partial.mappings = rows.iter().map(|(_, hit)| hit.mapping.clone()).collect();
        }
    }

    fn combine(&self, paging: &Paging, page: &mut Partial, other: Partial) {
        page.join_rows(other, self.top_k.or(paging.limit).unwrap_or(usize::MAX));
    }

    fn merge(&self, paging: &Paging, partials: Vec<Partial>, answer: &mut Answer) {
        let mut remaining: u64 = partials.iter().map(|partial| partial.remaining).sum();
        let mut rows = Vec::new();
        for partial in partials {
            let mut mappings = partial.mappings.into_iter();
            for (id, rank) in partial.ids.iter().zip(partial.ranks) {
                rows.push((rank, id.into_owned(), mappings.next().unwrap_or_default()));
            }
        }
        rows.sort_unstable_by(|a, b| compare_ranked((a.0, &a.1), (b.0, &b.1)));
        if let Some(k) = self.top_k {
            rows.truncate(k);
            answer.count = rows.len() as u64;
            rows.retain(|(rank, id, _)| paging.is_past_cursor(*rank, id));
            remaining = rows.len() as u64;
        }
        rows.truncate(paging.limit.unwrap_or(usize::MAX));
        if remaining > rows.len() as u64 {
            answer.next = rows.last().map(|(rank, id, _)| Cursor::ranked(*rank, id));
        }
        answer.ids = rows.iter().map(|row| &row.1).collect();
        answer.distances = Some(rows.iter().map(|row| row.0.distance()).collect());
        answer.mappings = paging.mappings.then(|| rows.into_iter().map(|row| row.2).collect());
    }
}
