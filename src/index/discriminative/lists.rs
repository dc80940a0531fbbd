//! Which slots of one segment hold each mined feature: a bit for each pair.

use std::sync::Arc;

use super::{MinedFeatures, MinedScreen};
use crate::graph::{BitSet, Numbered};
use crate::index::{Candidates, Slots};

/// The change in the features' shares, relative to their sum, that counts as drift.
const MOST_DRIFT: f64 = 0.2;

#[derive(Clone, Debug)]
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

    /// Whether the features are far more or less common among the live slots of some segments than
    /// they were in their sample.
    pub fn have_drifted(features: &MinedFeatures, segments: &[(&Self, &BitSet)]) -> bool {
        let alive = |slots: &dyn Fn(&Self) -> &BitSet| -> f64 {
            let words =
                segments.iter().flat_map(|(it, live)| slots(it).words().iter().zip(live.words()));
            words.map(|(slots, live)| (slots & live).count_ones()).sum::<u32>().into()
        };
        let graphs = alive(&|lists| &lists.seen).max(1.0);
        let (mut change, mut total) = (0.0, 0.0);
        for (fragment, feature) in features.fragments.iter().zip(0..) {
            change += (alive(&|lists| lists.list(feature)) / graphs - fragment.share).abs();
            total += fragment.share;
        }
        // With no features there is no telling, and the data may have some by now.
        change >= MOST_DRIFT * total
    }

    /// Adds what the lists of a segment that is being merged know, if they have these features.
    pub fn absorb(&mut self, other: &Self, renumbering: &[Option<u32>]) {
        if !Arc::ptr_eq(&self.features, &other.features) {
            return;
        }
        let own = self.lists.iter_mut().chain([&mut self.seen, &mut self.listed]);
        for (own, other) in own.zip(other.lists.iter().chain([&other.seen, &other.listed])) {
            own.extend(other.iter().filter_map(|slot| renumbering[slot as usize]));
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.lists.iter().chain([&self.seen, &self.listed]).map(BitSet::heap_bytes).sum()
    }

    pub(super) fn list(&self, feature: u32) -> &BitSet {
        &self.lists[feature as usize]
    }
}
