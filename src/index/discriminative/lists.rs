//! Which slots of one shard hold each mined feature: a bit for each pair.

use std::sync::Arc;

use super::{MinedFeatures, MinedScreen};
use crate::graph::{BitSet, Numbered};
use crate::index::{Candidates, Slots};

/// The change in the features' shares, relative to their sum, that counts as drift.
const MOST_DRIFT: f64 = 0.2;

#[derive(Debug)]
pub(crate) struct MinedLists {
    features: Arc<MinedFeatures>,
    lists: Vec<BitSet>,
    /// The slots that have been traversed.
    seen: BitSet,
    /// Those whose traversal was finished. Only they can be ruled out.
    listed: BitSet,
}

impl MinedLists {
    pub fn new(features: Arc<MinedFeatures>) -> Self {
        let lists = vec![BitSet::default(); features.len()];
        Self { features, lists, seen: BitSet::default(), listed: BitSet::default() }
    }

    pub fn features(&self) -> &Arc<MinedFeatures> {
        &self.features
    }

    /// The slots of `live` that are still to be added.
    pub fn unseen(&self, live: &BitSet) -> BitSet {
        let mut unseen = live.clone();
        unseen.subtract(&self.seen);
        unseen
    }

    /// Adds graphs by slot, in any order. Hundreds at a time cost least.
    pub fn add(&mut self, graphs: &[(u32, Numbered)]) {
        let too_dense = self
            .features
            .find_in(graphs.iter().map(|(slot, graph)| (*slot, graph)), |feature, slot| {
                self.lists[feature as usize].insert(slot)
            });
        for &(slot, _) in graphs {
            self.seen.insert(slot);
            self.listed.insert(slot);
        }
        too_dense.into_iter().for_each(|slot| self.listed.remove(slot));
    }

    /// Drops the candidates that lack a feature of `screen`, which these features must have made.
    pub fn narrow(&self, screen: &MinedScreen, candidates: &mut Candidates) {
        if screen.features.is_empty() {
            return;
        }
        let mut unverified = std::mem::take(&mut candidates.unverified).into_set();
        let mut holders = unverified.clone();
        screen.features.iter().for_each(|&feature| holders.intersect(self.list(feature)));
        unverified.subtract(&self.listed);
        if screen.is_proof {
            unverified.subtract(&holders);
            candidates.proven.unite(&holders);
        } else {
            unverified.unite(&holders);
        }
        candidates.unverified = Slots::of_set(unverified);
    }

    /// Whether the features are far more or less common in `live` than they were in their sample.
    pub fn has_drifted(&self, live: &BitSet) -> bool {
        let alive = |slots: &BitSet| -> f64 {
            let words = slots.words().iter().zip(live.words());
            words.map(|(slots, live)| (slots & live).count_ones()).sum::<u32>().into()
        };
        let graphs = alive(&self.seen).max(1.0);
        let (mut change, mut total) = (0.0, 0.0);
        for (fragment, list) in self.features.fragments.iter().zip(&self.lists) {
            change += (alive(list) / graphs - fragment.share).abs();
            total += fragment.share;
        }
        // With no features there is no telling, and the data may have some by now.
        change >= MOST_DRIFT * total
    }

    /// The lists of the slots that `renumber` keeps.
    pub fn select(&self, renumber: impl Fn(u32) -> Option<u32>) -> Self {
        let select = |set: &BitSet| set.iter().filter_map(&renumber).collect();
        Self {
            features: Arc::clone(&self.features),
            lists: self.lists.iter().map(select).collect(),
            seen: select(&self.seen),
            listed: select(&self.listed),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.lists.iter().chain([&self.seen, &self.listed]).map(BitSet::heap_bytes).sum()
    }

    pub(super) fn list(&self, feature: u32) -> &BitSet {
        &self.lists[feature as usize]
    }
}
