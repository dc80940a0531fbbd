//! The posting lists and path fingerprints of one segment.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Feature, IndexLevel, Lister, PathFingerprint, Postings, tier_of};
use crate::graph::{BitSet, Coded, Contents};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Index {
    level: IndexLevel,
    slots: u32,
    features: HashMap<Feature, Tiers>,
    pub(super) lists: Vec<Postings>,
    list_bytes: usize,
    /// For each slot, if fragments are indexed.
    pub(super) fingerprints: Vec<PathFingerprint>,
    /// Graphs with too many fragments to list. They are candidates for every fragment.
    pub(super) too_dense: BitSet,
    #[serde(skip)]
    lister: Lister,
}

/// For each threshold reached so far, the number of its list.
type Tiers = SmallVec<[u32; 2]>;

impl Index {
    pub fn new(level: IndexLevel) -> Self {
        Self {
            level,
            slots: 0,
            features: HashMap::default(),
            lists: Vec::new(),
            list_bytes: 0,
            fingerprints: Vec::new(),
            too_dense: BitSet::default(),
            lister: Lister::default(),
        }
    }

    /// Indexes the graph of the next slot.
    pub fn push(&mut self, graph: &Coded, contents: Contents) {
        let edges = graph.plain_edges();
        let mut lister = std::mem::take(&mut self.lister);
        for &(feature, count) in lister.list(self.level, graph.direction, &graph.labels, edges) {
            self.post(feature, count);
        }
        if self.level == IndexLevel::Fragments {
            self.fingerprints.push(lister.fingerprint(1).unwrap_or(PathFingerprint::FULL));
        }
        if lister.was_too_dense {
            self.too_dense.insert(self.slots);
        }
        if contents == Contents::Molecules && self.level != IndexLevel::None {
            let mut kinds = SmallVec::<[u32; 64]>::from_slice(&graph.kinds);
            kinds.sort_unstable();
            kinds.dedup();
            kinds.into_iter().for_each(|kind| self.post(Feature::kind(kind), 1));
        }
        self.lister = lister;
        self.slots += 1;
    }

    #[inline]
    fn post(&mut self, feature: Feature, count: u32) {
        let tiers = self.features.entry(feature).or_default();
        for tier in 0..=tier_of(count) {
            if tier == tiers.len() {
                tiers.push(self.lists.len() as u32);
                self.lists.push(Postings::default());
            }
            let growth = self.lists[tiers[tier] as usize].push(self.slots);
            self.list_bytes = self.list_bytes.saturating_add_signed(growth);
        }
    }

    /// A superset of the slots with `count` or more of a feature that this level indexes; for a
    /// fragment, [`Self::too_dense`] must be added. `None` if there is no such slot.
    pub fn at_least(&self, feature: Feature, count: u32) -> Option<&Postings> {
        self.list_number(feature, tier_of(count)).map(|list| &self.lists[list as usize])
    }

    pub fn too_dense(&self) -> &BitSet {
        &self.too_dense
    }

    /// Puts do not change what a number stands for.
    pub(super) fn list_number(&self, feature: Feature, tier: usize) -> Option<u32> {
        self.features.get(&feature)?.get(tier).copied()
    }

    /// The index of just these slots. `renumber` gives the position of each among them.
    pub fn select(&self, slots: &[u32], renumber: impl Fn(u32) -> Option<u32> + Copy) -> Self {
        let mut copy = Self { slots: slots.len() as u32, ..Self::new(self.level) };
        copy.fingerprints = slots
            .iter()
            .filter_map(|&slot| self.fingerprints.get(slot as usize))
            .copied()
            .collect();
        copy.too_dense = self.too_dense.iter().filter_map(renumber).collect();
        for (&feature, tiers) in &self.features {
            let lists = tiers.iter().map(|&list| self.lists[list as usize].renumbered(renumber));
            for list in lists.take_while(|list| list.len() > 0) {
                copy.features.entry(feature).or_default().push(copy.lists.len() as u32);
                copy.list_bytes += list.heap_bytes();
                copy.lists.push(list);
            }
        }
        copy
    }

    pub fn heap_bytes(&self) -> usize {
        self.features.capacity() * size_of::<(Feature, Tiers)>()
            + size_of_val(&*self.lists)
            + size_of_val(&*self.fingerprints)
            + self.list_bytes
    }
}
