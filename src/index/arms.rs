//! A graph as the edges at each vertex, with their labels packed into a few bits.

use crate::graph::{Direction, Edge, LabelId};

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
pub(super) struct Arm {
    pub hop: Hop,
    /// The same edge, walked the other way.
    pub back: Hop,
    pub end: u32,
}

/// Scratch memory, reused from graph to graph.
#[derive(Debug, Default)]
pub(super) struct Arms {
    arms: Vec<Arm>,
    bounds: Vec<usize>,
    most: usize,
}

impl Arms {
    /// Replaces the graph. Loops are left out.
    pub fn link(
        &mut self,
        direction: Direction,
        labels: &[LabelId],
        edges: impl Iterator<Item = Edge<LabelId>> + Clone,
    ) {
        let (Self { arms, bounds, most }, edges) =
            (self, edges.filter(|edge| edge.from != edge.to));
        bounds.clear();
        bounds.resize(labels.len() + 1, 0);
        edges
            .clone()
            .flat_map(|edge| [edge.from, edge.to])
            .for_each(|end| bounds[end as usize] += 1);
        *most = bounds.iter().copied().max().unwrap_or(0);
        (0..labels.len()).for_each(|vertex| bounds[vertex + 1] += bounds[vertex]);
        arms.resize(bounds[labels.len()], Arm::default());
        for Edge { from, to, label } in edges {
            let hop_to = |end: u32| {
                fold(label, EDGE_BITS) << VERTEX_BITS | fold(labels[end as usize], VERTEX_BITS)
            };
            let along = hop_to(to);
            let against = hop_to(from) | if direction.is_directed() { AGAINST } else { 0 };
            for (start, hop, back, end) in [(from, along, against, to), (to, against, along, from)]
            {
                bounds[start as usize] -= 1;
                arms[bounds[start as usize]] = Arm { hop, back, end };
            }
        }
        for &[start, end] in bounds.array_windows() {
            arms[start..end].sort_unstable_by_key(|arm| arm.hop);
        }
    }

    /// Sorted by hop.
    #[inline(always)]
    pub fn of(&self, vertex: u32) -> &[Arm] {
        &self.arms[self.bounds[vertex as usize]..self.bounds[vertex as usize + 1]]
    }

    pub fn len(&self) -> usize {
        self.arms.len()
    }

    pub fn vertices(&self) -> u32 {
        self.bounds.len() as u32 - 1
    }

    /// The most that one vertex has.
    pub fn most(&self) -> usize {
        self.most
    }
}
