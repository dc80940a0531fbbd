//! The upkeep of the index's mined level.
//!
//! A background task drives it: it asks each shard whether it [wants new
//! features](Shard::wants_new_features), has the catalog [choose](Catalog::choose_mined_features)
//! them from the shards' [samples](Shard::sample), and lets each shard [list](Shard::list_mined)
//! its graphs. BatchAnswers are the same however far that has come.

use std::sync::Arc;

use super::{Catalog, Shard};
use crate::graph::Coded;
use crate::index::{IndexLevel, MinedLists, select_features};

/// Larger graphs, like dense ones, would take up the whole of the time for mining.
const MOST_SAMPLED_EDGES: u32 = 512;
/// What one call lists, in vertices and edges: a millisecond or two.
const LISTED_AT_A_TIME: usize = 8_192;

/// The features of a service that holds at least so many graphs, unless a setting says otherwise.
const DEFAULT_FEATURES: usize = 128;
const WORTHWHILE_FROM: usize = 50_000;

impl Catalog {
    /// How many features a process that holds so many graphs should mine.
    pub fn mined_features_wanted(&self, setting: Option<usize>, graphs: usize) -> usize {
        let default = if graphs >= WORTHWHILE_FROM { DEFAULT_FEATURES } else { 0 };
        let has_lower_levels = graphs > 0 && self.schema().index == IndexLevel::Fragments;
        if has_lower_levels { setting.unwrap_or(default) } else { 0 }
    }

    /// Replaces the mined features by at most `most` others. Slow: keep it off the shards' threads.
    pub fn choose_mined_features(&self, sample: &[Coded], most: usize) -> usize {
        let features = Arc::new(select_features(sample, self.labels(), most));
        self.mined_features.write().insert(features).len()
    }
}

impl Shard {
    /// At most `most` graphs, evenly spaced.
    pub fn sample(&self, most: usize) -> Vec<Coded> {
        let (graphs, live) = (&self.current.graphs, &self.current.live);
        let slots = live.iter().step_by(self.len().div_ceil(most).max(1));
        let too_dense = self.current.index.too_dense();
        let slots = slots
            .filter(|&slot| graphs.size(slot).1 <= MOST_SAMPLED_EDGES && !too_dense.contains(slot));
        slots.map(|slot| graphs.coded(slot)).collect()
    }

    /// Whether there are no mined features yet, or the graphs have drifted away from them. It looks
    /// only once a quarter of the graphs has changed, which bounds the cost for each update.
    pub fn wants_new_features(&mut self) -> bool {
        let Some(lists) = &self.current.mined else {
            return self.catalog.mined_features.read().is_none();
        };
        if self.turnover <= self.len() / 4 {
            return false;
        }
        self.turnover = 0;
        self.len() > 0 && lists.has_drifted(&self.current.live)
    }

    /// Lists a few more graphs under the catalog's features. Returns whether some are left.
    pub fn list_mined(&mut self) -> bool {
        let Some(features) = self.catalog.mined_features.read().clone() else { return false };
        let segment = &mut self.current;
        segment.mined.take_if(|lists| !Arc::ptr_eq(lists.features(), &features));
        let lists = segment.mined.get_or_insert_with(|| {
            self.turnover = 0;
            MinedLists::new(features)
        });
        let unseen = lists.unseen(&segment.live);
        let (mut slots, mut graphs, mut size) = (unseen.iter(), Vec::new(), 0);
        while size < LISTED_AT_A_TIME
            && let Some(slot) = slots.next()
        {
            let graph = segment.graphs.numbered(slot);
            size += 1 + graph.vertices.len() + graph.edges.len();
            graphs.push((slot, graph));
        }
        lists.add(&graphs);
        slots.next().is_some()
    }
}
