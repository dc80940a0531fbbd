//! A query that has passed validation, with what is wanted of it.

use std::sync::Arc;

use super::Query;
use crate::engine::collect::Detail;
use crate::engine::{Answer, Paging, Partial};
use crate::graph::Budget;

#[derive(Clone, Debug)]
pub(crate) struct SearchRequest {
    pub query: Arc<dyn Query>,
    pub paging: Paging,
    pub budget: Budget,
    /// The most ranks or mappings that one shard keeps. Past that, it only counts its matches.
    pub max_hits: Option<usize>,
}

impl SearchRequest {
    pub(in crate::engine) fn detail(&self) -> Detail {
        Detail { mappings: self.paging.mappings, max_hits: self.max_hits.unwrap_or(usize::MAX) }
    }
}

impl Answer {
    /// Merges at most one partial from each shard, in any order.
    pub fn merge(request: &SearchRequest, mut partials: Vec<Partial>) -> Self {
        partials.sort_unstable_by_key(|partial| partial.shard);
        let mut answer = Self {
            count: partials.iter().map(|partial| partial.count).sum(),
            undecided: partials.iter().map(|partial| partial.undecided).sum(),
            field_names: partials.iter().flat_map(|it| &it.field_names).cloned().collect(),
            ..Self::default()
        };
        request.query.collector().merge(&request.paging, partials, &mut answer);
        answer
    }
}
