//! A shard's graphs and their index, between two compactions.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::kinds::Summaries;
use super::{Graphs, Schema};
use crate::graph::BitSet;
use crate::index::{Index, MinedLists};

/// Small segments are not worth compacting for a few stale slots.
const COMPACTION_SLACK: usize = 256;
/// Each straggler is inserted into a sorted list, which must stay cheap to shift.
const MOST_STRAGGLERS: usize = 1 << 16;

/// A put appends a slot and a delete clears a bit of `live`; nothing else changes in place.
#[derive(Serialize, Deserialize)]
pub(super) struct Segment {
    pub graphs: Graphs,
    pub index: Index,
    pub live: BitSet,
    pub live_count: usize,
    #[serde(skip)]
    pub summaries: Summaries,
    #[serde(skip)]
    pub mined: Option<MinedLists>,
    /// Each search of this segment holds a clone.
    #[serde(skip)]
    pub lease: Arc<()>,
}

impl Segment {
    pub fn new(schema: Schema) -> Self {
        Self::all_live(Graphs::new(schema.direction), Index::new(schema.index))
    }

    fn all_live(graphs: Graphs, index: Index) -> Self {
        Self {
            live: (0..graphs.slots()).collect(),
            live_count: graphs.slots() as usize,
            graphs,
            index,
            summaries: Summaries::default(),
            mined: None,
            lease: Arc::default(),
        }
    }

    pub fn slot_of(&self, id: &str) -> Option<u32> {
        self.graphs.ids.newest(id).filter(|&slot| self.live.contains(slot))
    }

    /// Waiting for a fixed share of waste keeps the cost of compaction constant for each update.
    pub fn needs_compaction(&self) -> bool {
        let dead = self.graphs.slots() as usize - self.live_count;
        dead > self.live_count / 4 + COMPACTION_SLACK.min(self.live_count)
            || self.graphs.ids.stragglers()
                > (self.live_count / 3 + COMPACTION_SLACK).min(MOST_STRAGGLERS)
    }

    /// A copy without deleted graphs, in id order. Posting lists are renumbered, not rebuilt.
    pub fn compacted(&self) -> Self {
        let slots: Vec<u32> = self.graphs.ids.ordered(&self.live, None).collect();
        let mined = self.mined.as_ref().map(|lists| lists.select(&slots));
        Self { mined, ..Self::all_live(self.graphs.select(&slots), self.index.select(&slots)) }
    }
}
