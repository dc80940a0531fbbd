//! The forms that a graph is packed in. A molecule takes two bytes an atom and eight a bond.

use bytemuck::{Pod, Zeroable};

use crate::graph::{Coded, Edge, EdgeKind};
use crate::matching::HalfEdges;

/// Up to 255, it is the layout of [`HalfEdges`] with that many half-edges.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct StoredForm(u32);

impl StoredForm {
    /// Two bytes for each vertex's kind. Then a byte for each end of an edge, and two for its kind.
    const NARROW: Self = Self(1 << 8);
    /// Four bytes for each of those numbers.
    const WIDE: Self = Self(2 << 8);

    /// Appends `graph` in the first form that can hold it.
    pub fn pack(graph: &Coded, bytes: &mut Vec<u8>) -> Self {
        if let Some(count) = HalfEdges::pack(graph, bytes) {
            return Self(count.into());
        }
        let Coded { kinds, edges, .. } = graph;
        let mut all_kinds = kinds.iter().copied().chain(edges.iter().map(|edge| edge.label.0));
        if kinds.len() <= 1 << 8 && all_kinds.all(|kind| kind < 1 << 16) {
            bytes.extend(kinds.iter().flat_map(|&kind| (kind as u16).to_le_bytes()));
            bytes.extend(
                edges.iter().flat_map(|e| (e.from | e.to << 8 | e.label.0 << 16).to_le_bytes()),
            );
            return Self::NARROW;
        }
        let edges = edges.iter().flat_map(|edge| [edge.from, edge.to, edge.label.0]);
        bytes.extend(kinds.iter().copied().chain(edges).flat_map(u32::to_le_bytes));
        Self::WIDE
    }

    /// 0 in another form.
    #[inline(always)]
    pub fn half_count(self) -> u8 {
        self.0 as u8
    }

    /// The bytes of a graph with so many vertices and edges.
    #[inline]
    pub fn packed_len(self, vertices: usize, edges: usize) -> usize {
        match self {
            Self::NARROW => 2 * vertices + 4 * edges,
            Self::WIDE => 4 * vertices + 12 * edges,
            _ => HalfEdges::packed_len(self.half_count(), vertices),
        }
    }

    /// Appends the kinds and the edges of a graph that is not stored as half-edges.
    #[inline]
    pub fn unpack(self, packed: &[u8], vertices: usize, graph: &mut Coded) {
        if self == Self::NARROW {
            let (kinds, edges) = packed.split_at(2 * vertices);
            let number = |bytes: &[u8; 2]| u32::from(u16::from_le_bytes(*bytes));
            graph.kinds.extend(kinds.as_chunks().0.iter().map(number));
            graph.edges.extend(edges.as_chunks().0.iter().map(|&[from, to, low, high]| {
                Edge::new(from.into(), to.into(), EdgeKind(number(&[low, high])))
            }));
        } else {
            let (kinds, edges) = packed.as_chunks().0.split_at(vertices);
            graph.kinds.extend(kinds.iter().copied().map(u32::from_le_bytes));
            graph.edges.extend(edges.as_chunks().0.iter().map(|edge| {
                let [from, to, kind] = edge.map(u32::from_le_bytes);
                Edge::new(from, to, EdgeKind(kind))
            }));
        }
    }
}
