//! Shards without actors around them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use crate::engine::query::Query;
use crate::engine::{
    Answer, BatchPlan, Catalog, IndexLevel, Paging, Schema, SearchRequest, Shard, ShardSearch,
};
use crate::graph::{Budget, Direction, Graph};

pub(super) const LEVELS: [IndexLevel; 3] =
    [IndexLevel::None, IndexLevel::Edges, IndexLevel::Fragments];

/// Shards, and a map of the same graphs.
pub(super) struct Harness {
    pub catalog: Arc<Catalog>,
    pub shards: Vec<Shard>,
    pub model: BTreeMap<String, Graph>,
}

/// All matches, without a deadline.
pub(super) fn request(query: Arc<dyn Query>, mappings: bool) -> SearchRequest {
    SearchRequest {
        query,
        paging: Paging { mappings, ..Paging::default() },
        budget: Budget::default(),
        max_hits: None,
    }
}

impl Harness {
    pub fn new(direction: Direction, shards: u32, index: IndexLevel) -> Self {
        let catalog = Catalog::new(Schema { direction, shards, index }, None);
        let shards = (0..shards).map(|number| Shard::new(catalog.clone(), number)).collect();
        Self { catalog, shards, model: BTreeMap::new() }
    }

    pub fn plan(&self, requests: &[SearchRequest]) -> Arc<BatchPlan> {
        Arc::new(BatchPlan::new(&self.catalog, requests.iter().cloned().map(Arc::new).collect()))
    }

    /// Gives the shards the shortest possible slices, in turn, and calls `meanwhile` after each.
    pub fn search(
        &mut self,
        requests: &[SearchRequest],
        mut meanwhile: impl FnMut(&mut Self),
    ) -> Vec<Answer> {
        let plan = self.plan(requests);
        let mut searches: Vec<_> =
            self.shards.iter().map(|s| ShardSearch::begin(s, plan.clone())).collect();
        let mut partials = vec![Vec::new(); requests.len()];
        while !searches.iter().all(ShardSearch::is_done) {
            for (shard, search) in searches.iter_mut().enumerate().filter(|(_, s)| !s.is_done()) {
                let finished = search.advance(&self.shards[shard], Instant::now());
                finished.into_iter().for_each(|(place, partial)| partials[place].push(partial));
                meanwhile(self);
            }
        }
        assert!(partials.iter().all(|partials| partials.len() == self.shards.len()));
        requests.iter().zip(partials).map(|(request, all)| Answer::merge(request, all)).collect()
    }

    pub fn ask(&mut self, request: &SearchRequest) -> Answer {
        self.search(std::slice::from_ref(request), |_| {}).remove(0)
    }
}
