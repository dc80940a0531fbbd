//! The use of the mined level in a search.

use std::sync::Arc;

use crate::engine::plan::{Compiled, Subgraph};
use crate::graph::{Edge, LabelId, Numbered};
use crate::index::{Candidates, MinedLists};
use crate::matching::Rules;

/// With fewer candidates in a shard, verifying them costs less than finding a query's features.
const LEAST_CANDIDATES: usize = 32;

impl Compiled {
    /// Applies a shard's lists, if they are of the features that this batch was planned with.
    pub fn narrow_by_mined(&self, subgraph: usize, lists: &MinedLists, found: &mut Candidates) {
        let features = lists.features();
        if found.unverified.len() < LEAST_CANDIDATES
            || !self.mined_features.as_ref().is_some_and(|planned| Arc::ptr_eq(planned, features))
        {
            return;
        }
        let (subgraph, rules) = (&self.subgraphs[subgraph], &self.programs.rules);
        let screen = subgraph.mined_screen.get_or_init(|| {
            features.screen(&subgraph.fixed_labels(rules), subgraph.asks_only_for_labels(rules))
        });
        lists.narrow(screen, found);
    }
}

impl Subgraph {
    /// The pattern as a plain graph. What may have several labels gets one that no feature has.
    fn fixed_labels(&self, rules: &Rules) -> Numbered {
        const OPEN: LabelId = LabelId(u32::MAX);
        let vertex = |&rule: &u32| rules.only_labels[rule as usize].unwrap_or(OPEN);
        let edges = self.shape.edges.iter().map(|edge| {
            let label = rules.edges[edge.label as usize].only_label();
            Edge::new(edge.from, edge.to, label.unwrap_or(OPEN))
        });
        Numbered::new(self.shape.direction, self.shape.vertices.iter().map(vertex).collect(), edges)
    }

    fn asks_only_for_labels(&self, rules: &Rules) -> bool {
        !self.induced && !self.mappings && rules.tests_only_labels(&self.shape)
    }
}
