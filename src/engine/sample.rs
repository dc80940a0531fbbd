//! What the planner knows of a collection, from a sample of the graphs that were put. It guides
//! the order of work, and never an answer.

use super::Graphs;
use crate::index::{Frequencies, IndexLevel};
use crate::matching::Census;

#[derive(Debug, Default)]
pub(super) struct Sample {
    pub census: Census,
    pub frequencies: Frequencies,
    edges: u64,
    ported_edges: u64,
}

impl Sample {
    pub fn takes(slot: u32) -> bool {
        slot < 16 || slot.is_multiple_of(32)
    }

    pub fn add(&mut self, graphs: &Graphs, slot: u32, level: IndexLevel) {
        let graph = graphs.coded(slot);
        self.census.add(&graph);
        self.frequencies.add(&graph, level);
        self.edges += graph.edges.len() as u64;
        if graphs.port_count(slot) > 0 {
            self.ported_edges += graph.edges.len() as u64;
        }
    }

    /// Whether tours will do nearly all of the verifying.
    pub fn is_mostly_ported(&self) -> bool {
        4 * self.ported_edges >= 3 * self.edges
    }
}
