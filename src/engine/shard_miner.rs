//! Mining on one shard, whose graphs are copied in slices like all other work.

use std::sync::Arc;
use std::time::Instant;

use super::Shard;
use crate::graph::Budget;
use crate::mining::{Miner, Report, Round};

/// The vertices and edges that are copied between two readings of the clock.
const COPIED_BETWEEN_READINGS: usize = 4_096;

/// Mines the graphs that a shard held when this was made.
pub(crate) struct ShardMiner {
    miner: Miner,
    /// The segment being copied and its slots that are left, in id order, until all are copied.
    uncopied: Option<(Arc<()>, std::vec::IntoIter<u32>)>,
}

impl ShardMiner {
    pub fn new(shard: &Shard) -> Self {
        let segment = &shard.current;
        let slots: Vec<_> = segment.graphs.ids.ordered(&segment.live, None).collect();
        let uncopied = Some((Arc::clone(&segment.lease), slots.into_iter()));
        Self { miner: Miner::new(shard.catalog.labels()), uncopied }
    }

    /// See [`Miner::begin`].
    pub fn begin(&mut self, round: Arc<Round>) {
        self.miner.begin(round);
    }

    /// Works until about `until`, and returns the report once, when the round is done.
    ///
    /// If `shard` has replaced the one that was still being copied, it is copied instead.
    pub fn advance(&mut self, shard: &Shard, until: Instant) -> Option<Report> {
        if let Some((lease, slots)) = &mut self.uncopied {
            let Some(segment) = shard.leased(lease) else {
                let round = std::mem::replace(self, Self::new(shard)).miner.into_round()?;
                self.begin(round);
                return None;
            };
            let mut budget = Budget::until(until).checked_every(COPIED_BETWEEN_READINGS);
            for slot in slots {
                let (vertices, edges) = segment.graphs.size(slot);
                self.miner.add(&segment.graphs.id(slot), segment.graphs.numbered(slot));
                budget.spend((8 + vertices + edges) as usize).ok()?;
            }
            self.uncopied = None;
        }
        self.miner.advance(until)
    }

    pub fn heap_bytes(&self) -> usize {
        self.miner.heap_bytes()
    }
}
