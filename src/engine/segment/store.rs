//! A shard's graphs and their index, between two compactions.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Graphs;
use super::view::{Caches, View};
use crate::graph::{BitSet, Direction};
use crate::index::{Index, IndexLevel, MinedLists};

/// Small segments are not worth compacting for a few stale slots.
const COMPACTION_SLACK: usize = 256;
/// Each late slot is inserted into a sorted list, which must stay cheap to shift.
const MOST_LATE_SLOTS: usize = 1 << 16;

/// A put appends a slot and a delete clears a bit of `live`; nothing else changes in place.
#[derive(Serialize, Deserialize)]
pub(crate) struct Segment {
    pub graphs: Graphs,
    pub index: Index,
    pub live: BitSet,
    pub live_count: usize,
    #[serde(skip)]
    pub caches: Caches,
    #[serde(skip)]
    pub mined: Option<MinedLists>,
    /// Each search of this segment holds a clone.
    #[serde(skip)]
    pub lease: Arc<()>,
}

impl Segment {
    pub fn new(direction: Direction, level: IndexLevel) -> Self {
        Self::all_live(Graphs::new(direction), Index::new(level))
    }

    fn all_live(graphs: Graphs, index: Index) -> Self {
        Self {
            live: (0..graphs.slots()).collect(),
            live_count: graphs.slots() as usize,
            graphs,
            index,
            caches: Caches::default(),
            mined: None,
            lease: Arc::default(),
        }
    }

    pub fn view<'a>(&'a self, candidates: &'a BitSet) -> View<'a> {
        let Self { graphs, index, mined, caches, .. } = self;
        View { graphs, index, mined: mined.as_ref(), caches, candidates }
    }

    pub fn slot_of(&self, id: &str) -> Option<u32> {
        self.graphs.ids.newest(id).filter(|&slot| self.live.contains(slot))
    }

    /// Waiting for a fixed share of waste keeps the cost of compaction constant for each update.
    pub fn needs_compaction(&self) -> bool {
        let dead = self.graphs.slots() as usize - self.live_count;
        dead > self.live_count / 4 + COMPACTION_SLACK.min(self.live_count)
            || self.graphs.ids.late_slots()
                > (self.live_count / 3 + COMPACTION_SLACK).min(MOST_LATE_SLOTS)
    }

    /// A copy without deleted graphs, in id order. Posting lists are renumbered, not rebuilt.
    pub fn compacted(&self) -> Self {
        let slots: Vec<u32> = self.graphs.ids.ordered(&self.live, None).collect();
        let mut positions = vec![None; self.graphs.slots() as usize];
        slots.iter().zip(0..).for_each(|(&old, new)| positions[old as usize] = Some(new));
        let renumber = |old: u32| positions[old as usize];
        let mined = self.mined.as_ref().map(|lists| lists.select(renumber));
        Self {
            mined,
            ..Self::all_live(self.graphs.select(&slots), self.index.select(&slots, renumber))
        }
    }
}
