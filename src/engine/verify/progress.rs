//! Where the search for one pattern stands in one shard.
//!
//! A candidate goes to the fastest matcher that may take it, and on to the next if that gives up.

use crate::engine::collect::Findings;
use crate::graph::BitSet;

/// A matcher that has given up on a pattern this often is spared its remaining graphs.
pub(super) const MOST_GIVE_UPS: u32 = 32;

#[derive(Default)]
pub(crate) struct PatternProgress {
    /// The pattern's place in the batch's plan.
    pub subgraph: usize,
    /// The matches so far. What is undecided is in the three fields below, and not here.
    pub found: Findings,
    /// The candidates that wait for the pattern's match plan, in rising order.
    pub unverified: Vec<u32>,
    /// Those that wait for the sweep.
    pub unswept: BitSet,
    /// Those left to the general matcher.
    pub put_off: Vec<u32>,
    /// How often the present matcher has given up.
    pub give_ups: u32,
}

impl PatternProgress {
    pub fn findings_so_far(&self) -> Findings {
        let mut undecided = self.unswept.clone();
        undecided.extend(self.unverified.iter().chain(&self.put_off).copied());
        Findings { undecided, ..self.found.clone() }
    }

    /// Spares the matchers the candidates of a search that nobody waits for.
    pub fn abandon(&mut self) {
        (self.unverified, self.unswept) = Default::default();
    }

    pub fn keep_mapping(&mut self, slot: u32, mapping: impl FnOnce() -> Vec<u32>) {
        self.found.add(slot, None, || mapping().into_iter().map(Some).collect());
    }
}
