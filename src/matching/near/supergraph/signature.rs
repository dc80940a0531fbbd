//! The filter of supergraph search: a graph has no more of anything than one that contains it.

use crate::graph::HalfEdge;
use crate::matching::near::Adjacency;
use crate::matching::twins::scramble;

/// Pairs of edges are quadratic in the degree, so a vertex past this fills the whole signature.
/// That is safe: whatever contains the graph has such a vertex too.
const MOST_DEGREE: usize = 32;

/// Saturating counts of vertices, edges and pairs of edges at a vertex, hashed into a cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(64))]
pub(crate) struct SubgraphSignature([u8; 64]);

impl SubgraphSignature {
    pub fn of(graph: &Adjacency) -> Self {
        let mut counts = [0_u8; 64];
        let mut count = |feature: u64| {
            let bucket = &mut counts[(scramble(feature) >> 58) as usize];
            *bucket = bucket.saturating_add(1);
        };
        let mut hashes = [0; MOST_DEGREE];
        for vertex in 0..graph.vertex_count() {
            let halves = graph.halves(vertex);
            if halves.len() > MOST_DEGREE {
                return Self([u8::MAX; 64]);
            }
            let centre = u64::from(graph.label(vertex).0);
            count(centre);
            for (number, &half) in halves.iter().enumerate() {
                let half_hash = half_hash(graph, vertex, half);
                // An edge is counted from the end with the higher label, and at both if they tie.
                if graph.label(half.to) <= graph.label(vertex) {
                    count(centre.wrapping_add(half_hash));
                }
                let stem = centre.wrapping_add(half_hash);
                hashes[..number].iter().for_each(|&other| count(stem.wrapping_add(other)));
                hashes[number] = half_hash;
            }
        }
        Self(counts)
    }

    /// False only if no graph with this signature is a subgraph of one with the other.
    #[inline]
    pub fn may_fit_in(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).fold(0, |over, (a, b)| over | a.saturating_sub(*b)) == 0
    }
}

fn half_hash(graph: &Adjacency, vertex: u32, half: HalfEdge) -> u64 {
    let far_end = if half.to == vertex { u32::MAX } else { graph.label(half.to).0 };
    scramble(half.kind().rotate_left(31) ^ u64::from(far_end))
}
