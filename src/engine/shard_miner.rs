//! Mining on one shard, whose graphs are copied in slices like all other work.

use std::sync::Arc;
use std::time::Instant;

use super::Shard;
use super::segment::SharedSegment;
use crate::graph::{Budget, Dictionary, Renumbering};
use crate::mining::{Miner, Report, Round};

/// The vertices and edges that are copied between two readings of the clock.
const COPIED_BETWEEN_READINGS: usize = 4_096;

/// Mines the graphs that a shard held when this was made.
pub(crate) struct ShardMiner {
    miner: Miner,
    /// Until all graphs are copied.
    segments: Vec<(SharedSegment, Arc<Renumbering>)>,
    /// The segment and the slot of each graph that is left, in id order.
    uncopied: std::vec::IntoIter<(u32, u32)>,
}

impl ShardMiner {
    pub fn new(shard: &Shard) -> Self {
        let (labels, mut renumberings) = (Dictionary::default(), foldhash::HashMap::default());
        let segments = shard.parts.iter().map(|part| {
            let codebook = &part.segment.read().codebook;
            let renumbering = renumberings
                .entry(Arc::as_ptr(codebook))
                .or_insert_with(|| Arc::new(Renumbering::new(codebook.vocabulary(), &labels)));
            (part.segment.clone(), Arc::clone(renumbering))
        });
        let (segments, uncopied) =
            (segments.collect(), shard.ordered(None, usize::MAX).into_iter());
        Self { miner: Miner::new(&labels), segments, uncopied }
    }

    /// See [`Miner::begin`].
    pub fn begin(&mut self, round: Arc<Round>) {
        self.miner.begin(round);
    }

    /// Works until about `until`, and returns the report once, when the round is done.
    pub fn advance(&mut self, until: Instant) -> Option<Report> {
        let mut budget = Budget::until(until).checked_every(COPIED_BETWEEN_READINGS);
        for (segment, slot) in &mut self.uncopied {
            let (segment, renumbering) = &self.segments[segment as usize];
            let graphs = &segment.read().graphs;
            let (vertices, edges) = graphs.size(slot);
            self.miner.add(&graphs.id(slot), renumbering.apply(&graphs.numbered(slot)));
            budget.spend((8 + vertices + edges) as usize).ok()?;
        }
        (self.segments, self.uncopied) = Default::default();
        self.miner.advance(until)
    }

    pub fn heap_bytes(&self) -> usize {
        self.miner.heap_bytes()
    }
}
