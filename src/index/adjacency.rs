//! A graph as the edges at each vertex, with their labels packed into a few bits.

use crate::graph::{Csr, Direction, Edge, LabelId};

/// A step along an edge: its direction and label, and the label that it arrives at.
pub(super) type Hop = u32;

pub(super) const HOP_BITS: u32 = 20;
pub(super) const VERTEX_BITS: u32 = 11;
const EDGE_BITS: u32 = 8;
const AGAINST: Hop = 1 << (VERTEX_BITS + EDGE_BITS);

/// The lower half of a field's values name one label each. Later labels share the upper half, which
/// still filters soundly but proves nothing.
pub(super) fn fold(label: LabelId, bits: u32) -> Hop {
    let half = 1 << (bits - 1);
    if label.0 < half { label.0 } else { half + label.0 % half }
}

/// Whether fragments with these labels have keys of their own.
pub(super) fn are_spelled_exactly(vertices: &[LabelId], edges: &[Edge<LabelId>]) -> bool {
    vertices.iter().all(|label| label.0 < 1 << (VERTEX_BITS - 1))
        && edges.iter().all(|edge| edge.label.0 < 1 << (EDGE_BITS - 1))
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PackedHalf {
    pub hop: Hop,
    /// The same edge, walked the other way.
    pub back: Hop,
    pub end: u32,
}

pub(super) type PackedAdjacency = Csr<PackedHalf>;

/// Replaces the graph in `adjacency`. Loops are left out, and each row is sorted by hop.
pub(super) fn load_packed(
    adjacency: &mut PackedAdjacency,
    direction: Direction,
    labels: &[LabelId],
    edges: impl Iterator<Item = Edge<LabelId>> + Clone,
) {
    adjacency.load(
        labels.len(),
        edges.filter(|edge| edge.from != edge.to),
        |Edge { from, to, label }| {
            let hop_to = |end: u32| {
                fold(label, EDGE_BITS) << VERTEX_BITS | fold(labels[end as usize], VERTEX_BITS)
            };
            let along = hop_to(to);
            let against = hop_to(from) | if direction.is_directed() { AGAINST } else { 0 };
            [
                PackedHalf { hop: along, back: against, end: to },
                PackedHalf { hop: against, back: along, end: from },
            ]
        },
    );
    adjacency.for_each_row(|row| row.sort_unstable_by_key(|half| half.hop));
}
