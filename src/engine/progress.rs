//! Where one subgraph search stands in one shard.
//!
//! A candidate goes to the fastest matcher that may take it, and on to the next if that gives up.

use super::task::Hit;
use crate::graph::BitSet;

/// A matcher that has given up on a pattern this often is spared its remaining graphs.
pub(super) const MOST_GIVE_UPS: u32 = 32;

#[derive(Default)]
pub(super) struct Progress {
    /// The search's place in the plan.
    pub subgraph: usize,
    pub matches: BitSet,
    /// Each match's mapping, if the query asks for them.
    pub hits: Vec<Hit>,
    /// The candidates that wait for the pattern's tour, in rising order.
    pub untoured: Vec<u32>,
    /// Those that wait for the sweep.
    pub unswept: BitSet,
    /// Those left to the general matcher.
    pub put_off: Vec<u32>,
    /// How often the present matcher has given up.
    pub give_ups: u32,
}

impl Progress {
    pub fn undecided(&self) -> u64 {
        (self.untoured.len() + self.unswept.len() + self.put_off.len()) as u64
    }

    /// Spares the matchers the candidates of a search that nobody waits for.
    pub fn abandon(&mut self) {
        (self.untoured, self.unswept) = Default::default();
    }

    pub fn keep_mapping(&mut self, slot: u32, mapping: &[u32]) {
        let mapping = mapping.iter().copied().map(Some).collect();
        self.hits.push(Hit { slot, distance: 0, mapping });
    }
}
