//! Which graphs could match.
//!
//! The index maps each [`Feature`] and count to the slots of the graphs that have the feature at
//! least that often. A match carries a pattern's features onto distinct features of the graph, so
//! intersecting those lists never loses one. Deleted graphs stay listed until compaction; callers
//! intersect with the live slots.
//!
//! Beside the lists, each slot has a [`PathPrint`] of its longer paths, which only rules it out.

mod arms;
mod demands;
mod discriminative;
mod feature;
mod fragments;
mod frequencies;
mod lister;
mod paths;
mod postings;
mod screen;
mod screening;
mod slots;
#[cfg(test)]
mod tests;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

pub(crate) use self::demands::{Purpose, ScreensBuilder};
pub(crate) use self::discriminative::{
    MinedFeatures, MinedLists, MinedScreen, SAMPLE_SIZE, select_features,
};
pub(crate) use self::feature::Feature;
pub(crate) use self::frequencies::Frequencies;
use self::lister::Lister;
use self::paths::PathPrint;
pub(crate) use self::postings::Postings;
pub(crate) use self::screen::{Screen, Screens};
pub(crate) use self::screening::{Candidates, Screening};
use self::slots::Slots;
use crate::graph::{BitSet, Coded, Contents};

/// How much of the index a collection builds. Every level gives the same answers.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    EnumMessage,
    IntoStaticStr,
    VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum IndexLevel {
    /// Test every pair of query and graph
    None,
    /// Filter by vertex labels and labelled edges
    Edges,
    /// Also filter by small trees, rings and paths
    #[default]
    Fragments,
}

/// The counts that have a list of their own. Others are rounded down.
const THRESHOLDS: [u32; 16] = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 128];

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Index {
    level: IndexLevel,
    slots: u32,
    features: HashMap<Feature, Tiers>,
    lists: Vec<Postings>,
    list_bytes: usize,
    /// For each slot, if fragments are indexed.
    prints: Vec<PathPrint>,
    /// Graphs with too many fragments to list. They are candidates for every fragment.
    too_dense: BitSet,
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
            prints: Vec::new(),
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
            self.prints.push(lister.print(1).unwrap_or(PathPrint::FULL));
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
    fn list_number(&self, feature: Feature, tier: usize) -> Option<u32> {
        self.features.get(&feature)?.get(tier).copied()
    }

    /// The index of just these slots, renumbered by their positions.
    pub fn select(&self, slots: &[u32]) -> Self {
        let mut renumbered = vec![None; self.slots as usize];
        slots.iter().zip(0..).for_each(|(&old, new)| renumbered[old as usize] = Some(new));
        let renumber = |old: u32| renumbered[old as usize];
        let mut copy = Self { slots: slots.len() as u32, ..Self::new(self.level) };
        copy.prints =
            slots.iter().filter_map(|&slot| self.prints.get(slot as usize)).copied().collect();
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
            + size_of_val(&*self.prints)
            + self.list_bytes
    }
}

/// The place of the highest threshold that a positive `count` reaches.
#[inline]
fn tier_of(count: u32) -> usize {
    if count <= 6 {
        return count.saturating_sub(1) as usize;
    }
    THRESHOLDS.partition_point(|&threshold| threshold <= count) - 1
}
