//! The upkeep of the index's mined level, for the segments of the current codebook that have all
//! the levels below it.
//!
//! A background task drives it: it asks each shard whether it [wants new
//! features](Shard::wants_new_features), has the codebook [choose](Codebook::choose_mined_features)
//! them from the shards' [samples](Shard::sample), and lets each shard [list](Shard::list_mined)
//! its graphs. Answers are the same however far that has come.

use std::sync::Arc;

use super::shard::Part;
use super::{Codebook, Shard};
use crate::graph::Coded;
use crate::index::{Depth, MinedLists, select_features};

/// Larger graphs, like dense ones, would take up the whole of the time for mining.
const MOST_SAMPLED_EDGES: u32 = 512;
/// What one call lists, in vertices and edges: a millisecond or two.
const LISTED_AT_A_TIME: usize = 8_192;

/// The features of a service that holds at least so many graphs, unless a setting says otherwise.
const DEFAULT_FEATURES: usize = 128;
const WORTHWHILE_FROM: usize = 50_000;

impl Codebook {
    /// How many features a process that holds so many graphs should mine.
    pub fn mined_features_wanted(&self, setting: Option<usize>, graphs: usize) -> usize {
        let default = if graphs >= WORTHWHILE_FROM { DEFAULT_FEATURES } else { 0 };
        let has_lower_levels = graphs > 0 && self.depth() == Depth::Full;
        if has_lower_levels { setting.unwrap_or(default) } else { 0 }
    }

    /// Replaces the mined features by at most `most` others. Slow: keep it off the shards' threads.
    pub fn choose_mined_features(&self, sample: &[Coded], most: usize) -> usize {
        let features = Arc::new(select_features(sample, self.vocabulary(), most));
        self.mined_features.write().insert(features).len()
    }
}

impl Shard {
    fn minable<'a>(&'a self, codebook: &'a Codebook) -> impl Iterator<Item = &'a Part> {
        self.parts.iter().filter(move |part| {
            let segment = part.segment.read();
            std::ptr::eq(&*segment.codebook, codebook) && segment.index.depth() == Depth::Full
        })
    }

    /// About `most` graphs of this codebook, evenly spaced.
    pub fn sample(&self, codebook: &Codebook, most: usize) -> Vec<Coded> {
        let mut sample = Vec::new();
        for Part { segment, live, .. } in self.minable(codebook) {
            let segment = segment.read();
            let (graphs, too_dense) = (&segment.graphs, segment.index.too_dense());
            let slots = live.iter().step_by(self.len().div_ceil(most).max(1));
            let slots = slots.filter(|&slot| {
                graphs.size(slot).1 <= MOST_SAMPLED_EDGES && !too_dense.contains(slot)
            });
            sample.extend(slots.map(|slot| graphs.coded(slot)));
        }
        sample
    }

    /// Whether there are no mined features yet, or the graphs have drifted away from them. It looks
    /// only once a quarter of the graphs has changed, which bounds the cost for each update.
    pub fn wants_new_features(&mut self, codebook: &Codebook) -> bool {
        let Some(features) = codebook.mined_features.read().clone() else { return true };
        if self.turnover <= self.len() / 4 {
            return false;
        }
        self.turnover = 0;
        let segments: Vec<_> = self.minable(codebook).map(|it| (it.segment.read(), it)).collect();
        let mined: Vec<_> =
            segments.iter().map(|(it, part)| (it.mined.read(), &part.live)).collect();
        let lists = mined.iter().filter_map(|(lists, live)| Some((lists.as_ref()?, *live)));
        let lists: Vec<_> = lists.filter(|(it, _)| Arc::ptr_eq(it.features(), &features)).collect();
        !lists.is_empty() && MinedLists::have_drifted(&features, &lists)
    }

    /// Lists a few more graphs under the codebook's features. Returns whether some may be left.
    pub fn list_mined(&self, codebook: &Codebook) -> bool {
        let Some(features) = codebook.mined_features.read().clone() else { return false };
        let mut size = 0;
        for Part { segment, live, .. } in self.minable(codebook) {
            let segment = segment.read();
            let mut lists = segment.mined.write();
            lists.take_if(|lists| !Arc::ptr_eq(lists.features(), &features));
            let lists = lists.get_or_insert_with(|| MinedLists::new(Arc::clone(&features)));
            let unseen = lists.unseen(live);
            let (mut slots, mut graphs) = (unseen.iter(), Vec::new());
            while size < LISTED_AT_A_TIME
                && let Some(slot) = slots.next()
            {
                let graph = segment.graphs.numbered(slot);
                size += 1 + graph.vertices.len() + graph.edges.len();
                graphs.push((slot, graph));
            }
            lists.add(&graphs);
            if size >= LISTED_AT_A_TIME {
                return true;
            }
        }
        false
    }
}
