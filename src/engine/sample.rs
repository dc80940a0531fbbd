//! What the planner knows of a collection, from a sample of the graphs that were put. It guides
//! the order of work, and never an answer.

use super::segment::Graphs;
use crate::index::{Frequencies, IndexLevel};
use crate::matching::LabelCounts;

#[derive(Debug, Default)]
pub(super) struct Sample {
    pub label_counts: LabelCounts,
    pub frequencies: Frequencies,
    edges: u64,
    edges_as_halves: u64,
}

impl Sample {
    pub fn takes(slot: u32) -> bool {
        slot < 16 || slot.is_multiple_of(32)
    }

    pub fn add(&mut self, graphs: &Graphs, slot: u32, level: IndexLevel) {
        let graph = graphs.coded(slot);
        self.label_counts.add(&graph);
        self.frequencies.add(&graph, level);
        self.edges += graph.edges.len() as u64;
        if graphs.half_count(slot) > 0 {
            self.edges_as_halves += graph.edges.len() as u64;
        }
    }

    /// Whether match plans will do nearly all of the verifying.
    pub fn is_mostly_half_edges(&self) -> bool {
        4 * self.edges_as_halves >= 3 * self.edges
    }
}
