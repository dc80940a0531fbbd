//! Roughly how many graphs of a sample have each feature, so that screens begin with the rarest.
//!
//! Features share counters by a hash. A collision only puts a term later than it deserves.

use super::{Feature, IndexLevel, Lister, tier_of};
use crate::graph::Coded;

const PLACE_BITS: u32 = 16;

#[derive(Debug)]
pub(crate) struct Frequencies {
    counts: Vec<u16>,
    graphs: u16,
    lister: Lister,
}

impl Default for Frequencies {
    fn default() -> Self {
        Self { counts: vec![0; 1 << PLACE_BITS], graphs: 0, lister: Lister::default() }
    }
}

impl Frequencies {
    pub fn add(&mut self, graph: &Coded, level: IndexLevel) {
        // Halving keeps the counters in range, and lets them follow data that drifts.
        if self.graphs == u16::MAX {
            self.counts.iter_mut().for_each(|count| *count /= 2);
            self.graphs /= 2;
        }
        self.graphs += 1;
        let edges = graph.plain_edges();
        for &(feature, count) in self.lister.list(level, graph.direction, &graph.labels, edges) {
            for tier in 0..=tier_of(count) {
                let count = &mut self.counts[place(feature, tier)];
                *count = count.saturating_add(1);
            }
        }
    }

    #[inline]
    pub(super) fn of(&self, feature: Feature, tier: usize) -> u16 {
        self.counts[place(feature, tier)]
    }

    /// The count of a feature that this share of graphs has.
    pub(super) fn of_share(&self, share: f32) -> u16 {
        (share.min(1.0) * f32::from(self.graphs)) as u16
    }
}

/// A feature's tiers lie side by side, in one cache line or two.
#[inline]
fn place(feature: Feature, tier: usize) -> usize {
    ((feature.hash() >> (64 - PLACE_BITS)) as usize + tier) % (1 << PLACE_BITS)
}
