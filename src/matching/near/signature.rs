//! Lower bounds on edit distance from a few counts, at a few nanoseconds a pair.
//!
//! Labels share buckets and counts saturate. Both can only lower a bound.

use crate::graph::Numbered;
use crate::matching::twins::scramble;

/// The bound from the numbers of vertices and of edges alone.
#[inline]
pub(crate) fn size_bound(a: (u32, u32), b: (u32, u32)) -> u32 {
    a.0.abs_diff(b.0) + a.1.abs_diff(b.1)
}

/// Histograms of a graph, in one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub(crate) struct DistanceSignature {
    vertex_labels: [u8; 16],
    edge_labels: [u8; 8],
    /// At `k`, the vertices with more than `k` ends of edges.
    degrees: [u8; 8],
    /// A branch is a vertex's label with the labels and directions of its edges.
    branches: [u8; 32],
}

impl DistanceSignature {
    pub fn of(graph: &Numbered) -> Self {
        let mut signature = Self::default();
        let mut branches: smallvec::SmallVec<[(u64, usize); 64]> =
            graph.vertices.iter().map(|label| (u64::from(label.0), 0)).collect();
        let head = u64::from(graph.direction.is_directed());
        for edge in &graph.edges {
            count(&mut signature.edge_labels, edge.label.0.into());
            for (vertex, end) in [(edge.from, 0), (edge.to, head)] {
                let (hash, degree) = &mut branches[vertex as usize];
                *hash = hash.wrapping_add(scramble(u64::from(edge.label.0) << 1 | end));
                *degree += 1;
            }
        }
        for (label, &(hash, degree)) in graph.vertices.iter().zip(&branches) {
            count(&mut signature.vertex_labels, label.0.into());
            count(&mut signature.branches, scramble(hash));
            for (k, vertices) in signature.degrees.iter_mut().enumerate() {
                *vertices = vertices.saturating_add(u8::from(degree > k));
            }
        }
        signature
    }

    /// A lower bound on the distance. It stops at the first bound that is past `enough`.
    #[inline]
    pub fn lower_bound(&self, other: &Self, enough: u32) -> u32 {
        let (extra, lacking) = differences(&self.vertex_labels, &other.vertex_labels);
        let vertex_edits = extra.max(lacking);
        let (extra_edges, lacking_edges) = differences(&self.edge_labels, &other.edge_labels);
        let by_labels = vertex_edits + extra_edges.max(lacking_edges);
        if by_labels > enough {
            return by_labels;
        }

        // Removing an edge lowers two degrees, and adding one raises two.
        let (extra_ends, lacking_ends) = differences(&self.degrees, &other.degrees);
        let (removed, added) = (extra_ends.div_ceil(2), lacking_ends.div_ceil(2));
        let by_degrees = (added + removed.max(extra_edges)).max(removed + added.max(lacking_edges));

        // An edit of a vertex changes one branch, and an edit of an edge two.
        let (extra, lacking) = differences(&self.branches, &other.branches);
        let by_branches = extra.max(lacking).saturating_sub(vertex_edits).div_ceil(2);
        vertex_edits + by_degrees.max(by_branches)
    }
}

fn count<const N: usize>(histogram: &mut [u8; N], key: u64) {
    let bucket = &mut histogram[(key % N as u64) as usize];
    *bucket = bucket.saturating_add(1);
}

/// What `a` has beyond `b`, and `b` beyond `a`, in the form that compiles to sums of
/// differences.
#[inline]
fn differences<const N: usize>(a: &[u8; N], b: &[u8; N]) -> (u32, u32) {
    let sum = |counts: &[u8; N]| counts.iter().map(|&count| u32::from(count)).sum::<u32>();
    let apart: u32 = a.iter().zip(b).map(|(&a, &b)| u32::from(a.abs_diff(b))).sum();
    let extra = (apart + sum(a) - sum(b)) / 2;
    (extra, apart - extra)
}
