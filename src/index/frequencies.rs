//! Roughly how many graphs of a sample have each feature, so that screens begin with the rarest.
//!
//! Features share counters by a hash. A collision only puts a term later than it deserves.

use foldhash::HashSet;

use super::{Depth, Feature, Lister, tier_of};
use crate::graph::Coded;

const PLACE_BITS: u32 = 16;
/// How many distinct features a depth may add, for each edge of about a hundred graphs. At the full
/// depth, compounds have 0.3, control flow has 1, and syntax trees have 3 or more. Of pairs, syntax
/// trees have 0.3, and twice that if their labels hold names.
const MOST_FEATURES_AN_EDGE: [(Depth, f32); 2] = [(Depth::Full, 2.0), (Depth::Pairs, 0.48)];
/// A greater depth than the present one must stay below this share of its limit.
const HYSTERESIS: f32 = 0.8;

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
    pub const BYTES: usize = size_of::<u16>() << PLACE_BITS;

    /// Counts the features that `depth` lists. `variety` is shown those of every depth.
    pub fn add(&mut self, graph: &Coded, depth: Depth, variety: Option<&mut Variety>) {
        // Halving keeps the counters in range, and lets them follow data that drifts.
        if self.graphs == u16::MAX {
            self.counts.iter_mut().for_each(|count| *count /= 2);
            self.graphs /= 2;
        }
        self.graphs += 1;
        let edges = graph.plain_edges();
        let listed = if variety.is_some() { Depth::Full } else { depth };
        let features = self.lister.list(listed, graph.direction, &graph.labels, edges);
        for &(feature, count) in features.iter().filter(|(it, _)| it.depth() <= depth) {
            for tier in 0..=tier_of(count) {
                let count = &mut self.counts[place(feature, tier)];
                *count = count.saturating_add(1);
            }
        }
        if let Some(variety) = variety {
            variety.add(features, graph.edges.len());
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

/// How many different features some graphs have at each depth.
///
/// Where labels are many, nearly every large fragment is new. Each then costs a list of its own,
/// and rules out little that its parts have not.
#[derive(Debug, Default)]
pub(crate) struct Variety {
    seen: HashSet<u64>,
    /// By depth.
    distinct: [usize; 4],
    edges: usize,
}

impl Variety {
    fn add(&mut self, features: &[(Feature, u32)], edges: usize) {
        self.edges += edges;
        for (feature, _) in features {
            self.distinct[feature.depth() as usize] +=
                usize::from(self.seen.insert(feature.hash()));
        }
    }

    /// The greatest depth whose lists are few enough to pay. Near the limit, the `present` one stays.
    pub fn paying_depth(&self, present: Depth) -> Depth {
        let pays = |&(depth, limit): &(Depth, f32)| {
            let limit = if depth > present { HYSTERESIS * limit } else { limit };
            self.distinct[depth as usize] as f32 <= limit * self.edges as f32
        };
        MOST_FEATURES_AN_EDGE.into_iter().find(pays).map_or(Depth::Edges, |(depth, _)| depth)
    }
}
