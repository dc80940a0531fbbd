//! A graph as four planes of bytes, with a byte in each for every half-edge.
//!
//! The half-edges of a vertex are consecutive, and never straddle a multiple of eight: spare
//! half-edges fill the gaps. A vertex without edges has one half-edge, which is its own twin. Each
//! byte tells of where its half-edge leads:
//!
//! | plane | holds |
//! | --- | --- |
//! | twins | the half-edge at the other end of the edge |
//! | labels | the label of the vertex there |
//! | bonds | the edge's label, and whether the half-edge goes against its direction |
//! | flags | which of that vertex's half-edges are not the twin, and the rings that the edge lies on |
//!
//! Then come a bit for each half-edge that is the first of its vertex, and each vertex's kind in
//! two bytes.

use super::adjacency::{MOST_VERTICES, SmallAdjacency};
use crate::graph::{Coded, Edge, EdgeKind, LabelId, prefetch};

/// The most bytes that a graph takes. With as many bytes of any value after the last graph, one
/// bounds check covers every read, and vectors may run past the end of a plane.
pub(crate) const HALF_EDGE_PADDING: usize = PLANES * 256 + 32 + 2 * 256;

/// Labels from these up cannot be stored, so no vertex or edge has them.
pub(super) const NO_LABEL: u8 = 0xff;
pub(super) const NO_BOND: u8 = 0x7f;
/// The same two bounds, for those who number labels.
pub(crate) const HALF_EDGE_LABELS: [u32; 2] = [NO_LABEL as u32, NO_BOND as u32];
pub(super) const AGAINST: u8 = 0x80;
pub(super) const OTHER_HALVES: u8 = 0x0f;
/// What [`EdgeKind::in_ring`] says.
pub(super) const IN_RING: u8 = 0x80;

#[derive(Clone, Copy)]
pub(super) enum Plane {
    Twins,
    Labels,
    Bonds,
    Flags,
}

const PLANES: usize = 4;
/// Fills a gap. Its flags say that it does not lead to a vertex's first half-edge, so no root takes
/// it.
const SPARE_HALF: [u8; PLANES] = [0, NO_LABEL, NO_BOND, 1];

/// A view of one stored graph.
#[derive(Clone, Copy)]
pub(crate) struct HalfEdges<'a> {
    bytes: &'a [u8; HALF_EDGE_PADDING],
    count: u8,
}

impl<'a> HalfEdges<'a> {
    pub const NONE: Self = Self { bytes: &[0; _], count: 0 };

    /// `bytes` begins with the graph.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], count: u8) -> Self {
        Self { bytes: bytes.first_chunk().expect("padding follows the last graph"), count }
    }

    /// Appends `graph` to `bytes` and returns its number of half-edges, unless it does not suit
    /// them.
    pub fn pack(graph: &Coded, bytes: &mut Vec<u8>) -> Option<u8> {
        let Coded { direction, kinds, labels, edges } = graph;
        let adjacency =
            SmallAdjacency::new(labels.len(), edges.iter().map(|edge| (edge.from, edge.to)))?;
        let (mut firsts, mut count) = ([0; MOST_VERTICES], 0_u8);
        for (vertex, first) in (0..).zip(&mut firsts[..labels.len()]) {
            let width = adjacency.incidences(vertex).len().max(1) as u8;
            *first = if count % 8 + width > 8 { count.checked_next_multiple_of(8)? } else { count };
            count = first.checked_add(width)?;
        }
        let suits = count > 0
            && labels.iter().all(|label| label.0 < NO_LABEL.into())
            && edges.iter().all(|edge| edge.label.label().0 < NO_BOND.into())
            && kinds.iter().all(|&kind| kind <= u16::MAX.into());
        if !suits {
            return None;
        }

        let (mut planes, mut is_first) = (SPARE_HALF.map(|value| [value; 256]), [0; 32]);
        let mut write = |half: u8, values: [u8; PLANES]| {
            planes.iter_mut().zip(values).for_each(|(plane, v)| plane[usize::from(half)] = v);
        };
        for (&half, label) in firsts.iter().zip(labels) {
            is_first[usize::from(half / 8)] |= 1 << (half % 8);
            write(half, [half, label.0 as u8, NO_BOND, 0]);
        }
        let mut taken = [0; MOST_VERTICES];
        for &Edge { from, to, label: kind } in edges {
            let [from_end, to_end] = [from as usize, to as usize].map(|vertex| {
                let place = taken[vertex];
                taken[vertex] += 1;
                let all = (1 << adjacency.incidences(vertex as u8).len()) - 1;
                (firsts[vertex] + place, labels[vertex].0 as u8, all ^ 1 << place)
            });
            let rings =
                adjacency.rings(from as u8, to as u8) | (u8::from(kind.in_ring()) * IN_RING);
            let along = kind.label().0 as u8;
            let against = along | (u8::from(direction.is_directed()) * AGAINST);
            for (near, (twin, label, others), bond) in
                [(from_end, to_end, along), (to_end, from_end, against)]
            {
                write(near.0, [twin, label, bond, others | rings]);
            }
        }
        planes.iter().for_each(|plane| bytes.extend(&plane[..count.into()]));
        bytes.extend(&is_first[..count.div_ceil(8).into()]);
        bytes.extend(kinds.iter().flat_map(|&kind| (kind as u16).to_le_bytes()));
        Some(count)
    }

    /// How many bytes [`Self::pack`] appended.
    #[inline(always)]
    pub fn packed_len(count: u8, vertices: usize) -> usize {
        PLANES * usize::from(count) + usize::from(count.div_ceil(8)) + 2 * vertices
    }

    /// Appends the vertices' kinds and the edges to an empty `graph` that has the right direction.
    pub fn unpack(self, vertices: usize, graph: &mut Coded) {
        graph.kinds.extend((0..vertices).map(|vertex| self.kind(vertex as u8)));
        let (mut owners, mut begun) = ([0; 256], 0);
        for (half, owner) in owners[..self.count()].iter_mut().enumerate() {
            begun += self.firsts()[half / 8] >> (half % 8) & 1;
            *owner = begun - 1;
        }
        // Half of the half-edges begin an edge, in no order that a branch could predict.
        let (mut beginnings, mut edges) = ([0; 256], 0_u8);
        let is_directed = graph.direction.is_directed();
        for half in 0..self.count {
            let is_along = self.byte(Plane::Bonds, half) < NO_BOND;
            beginnings[usize::from(edges)] = half;
            edges += u8::from(is_along & (is_directed | (half < self.byte(Plane::Twins, half))));
        }
        let owner = |half: u8| u32::from(owners[usize::from(half)]);
        graph.edges.extend(beginnings[..edges.into()].iter().map(|&half| {
            Edge::new(owner(half), owner(self.byte(Plane::Twins, half)), self.edge_kind(half))
        }));
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.count.into()
    }

    /// Starts to bring the planes into the cache, if there are at most `64 * WORDS` half-edges.
    #[inline(always)]
    pub fn prefetch<const WORDS: usize>(self) {
        prefetch(&self.bytes[..PLANES * 64 * WORDS - 63]);
    }

    /// A plane, and whatever follows it.
    #[inline(always)]
    pub(super) fn plane(self, plane: Plane) -> &'a [u8] {
        &self.bytes[plane as usize * self.count()..][..256]
    }

    #[inline(always)]
    pub(super) fn byte(self, plane: Plane, half: u8) -> u8 {
        self.plane(plane)[usize::from(half)]
    }

    /// The number that the graph's user gave the vertex that a half-edge leads to.
    #[inline(always)]
    pub(super) fn far_vertex(self, half: u8) -> u8 {
        let twin = self.byte(Plane::Twins, half);
        let words = self.firsts().as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
        let (last, mut begun) = (usize::from(twin / 64), 0);
        for (place, word) in words.enumerate().take(last + 1) {
            begun += if place == last { word << (63 - twin % 64) } else { word }.count_ones();
        }
        begun as u8 - 1
    }

    #[inline(always)]
    pub(super) fn far_kind(self, half: u8) -> u32 {
        self.kind(self.far_vertex(half))
    }

    #[inline(always)]
    pub(super) fn edge_kind(self, half: u8) -> EdgeKind {
        let label = LabelId((self.byte(Plane::Bonds, half) & !AGAINST).into());
        EdgeKind::new(label, self.byte(Plane::Flags, half) & IN_RING != 0)
    }

    #[inline(always)]
    fn firsts(self) -> &'a [u8] {
        &self.bytes[PLANES * self.count()..][..32]
    }

    #[inline(always)]
    fn kind(self, vertex: u8) -> u32 {
        let start = Self::packed_len(self.count, vertex.into());
        u16::from_le_bytes([self.bytes[start], self.bytes[start + 1]]).into()
    }
}
