//! Mining on one shard, whose graphs are copied in slices like all other work.

use std::sync::Arc;
use std::time::Instant;

use super::query::{Flow, NestedSearch};
use super::segment::{SharedSegment, View};
use super::{BatchPlan, SearchStats, Shard};
use crate::graph::{BitSet, Budget, Dictionary, Renumbering};
use crate::mining::{Miner, Report, Round};

/// The vertices and edges that are copied between two readings of the clock.
const COPIED_BETWEEN_READINGS: usize = 4_096;

/// Mines the graphs that a shard held when this was made.
pub(crate) struct ShardMiner {
    miner: Miner,
    /// Until all graphs are copied.
    segments: Vec<(SharedSegment, Arc<Renumbering>)>,
    /// The search that chooses the graphs of each segment that it has not finished, last first.
    filters: Vec<NestedSearch>,
    /// The slots that it has chosen in the others, if there is a filter.
    chosen: Option<Vec<BitSet>>,
    /// The segment and the slot of each graph that is left, in id order.
    uncopied: std::vec::IntoIter<(u32, u32)>,
}

impl ShardMiner {
    /// With a `filter`, only the graphs that its one query matches are mined.
    pub fn new(shard: &Shard, filter: Option<&BatchPlan>) -> Self {
        let filters = filter.iter().flat_map(|filter| {
            shard.parts.iter().rev().map(|part| {
                let plans = filter.plans(&shard.catalog, &part.segment.read());
                NestedSearch::begin(&plans[0].0, part.live.clone())
            })
        });
        let (filters, chosen) = (filters.collect(), filter.map(|_| Vec::new()));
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
        Self { miner: Miner::new(&labels), segments, filters, chosen, uncopied }
    }

    /// See [`Miner::begin`].
    pub fn begin(&mut self, round: Arc<Round>) {
        self.miner.begin(round);
    }

    /// Works until about `until`, and returns the report once, when the round is done.
    pub fn advance(&mut self, shard: &Shard, until: Instant) -> Option<Report> {
        let mut budget = Budget::until(until).checked_every(COPIED_BETWEEN_READINGS);
        while let Some((filter, chosen)) = self.filters.last_mut().zip(self.chosen.as_mut()) {
            let (segment, stats) = (&self.segments[chosen.len()].0, &mut SearchStats::default());
            let step = |view: &View<'_>| filter.step(view, &mut budget, stats);
            match segment.read().view(&BitSet::default(), &shard.caches, step) {
                Ok(findings) => {
                    chosen.push(findings.matches);
                    self.filters.pop();
                }
                Err(Flow::Continue) => budget.spend(0).ok()?,
                Err(_) => return None,
            }
        }
        let is_chosen = |&(segment, slot): &(u32, u32)| {
            self.chosen.as_ref().is_none_or(|chosen| chosen[segment as usize].contains(slot))
        };
        for (segment, slot) in self.uncopied.by_ref().filter(is_chosen) {
            let (segment, renumbering) = &self.segments[segment as usize];
            let graphs = &segment.read().graphs;
            let (vertices, edges) = graphs.size(slot);
            self.miner.add(&graphs.id(slot), renumbering.apply(&graphs.numbered(slot)));
            budget.spend((8 + vertices + edges) as usize).ok()?;
        }
        (self.segments, self.chosen, self.uncopied) = Default::default();
        self.miner.advance(until)
    }

    pub fn heap_bytes(&self) -> usize {
        self.miner.heap_bytes()
    }
}
