//! A graph as four planes of bytes, with a byte in each for every port.
//!
//! The ports of a vertex are consecutive, and never straddle a multiple of eight: spare ports fill
//! the gaps. A vertex without edges has one port, which is its own twin. Each byte tells of where
//! its port leads:
//!
//! | plane | holds |
//! | --- | --- |
//! | twins | the port at the other end of the edge |
//! | labels | the label of the vertex there |
//! | bonds | the edge's label, and whether the port goes against its direction |
//! | flags | which of that vertex's ports are not the twin, and the rings that the edge lies on |
//!
//! Then come a bit for each port that is the first of its vertex, and each vertex's kind in two bytes.

use super::wiring::{MOST_VERTICES, Wiring};
use crate::graph::{Coded, Edge, EdgeKind, LabelId, prefetch};

/// The most that a graph takes. With as many bytes of any value after the last graph, one bounds
/// check covers every read, and vectors may run past the end of a plane.
pub(crate) const PORT_PADDING: usize = PLANES * 256 + 32 + 2 * 256;

/// Labels from these up cannot be stored, so no vertex or edge has them.
pub(super) const NO_LABEL: u8 = 0xff;
pub(super) const NO_BOND: u8 = 0x7f;
pub(super) const AGAINST: u8 = 0x80;
pub(super) const OTHER_PORTS: u8 = 0x0f;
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
/// It seems to lead to a vertex's second port, so that no root stands on it.
const SPARE_PORT: [u8; PLANES] = [0, NO_LABEL, NO_BOND, 1];

/// A view of one stored graph.
#[derive(Clone, Copy)]
pub(crate) struct Ports<'a> {
    bytes: &'a [u8; PORT_PADDING],
    count: u8,
}

impl<'a> Ports<'a> {
    pub const NONE: Self = Self { bytes: &[0; _], count: 0 };

    /// `bytes` begins with the graph.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], count: u8) -> Self {
        Self { bytes: bytes.first_chunk().expect("padding follows the last graph"), count }
    }

    /// Appends `graph` to `bytes` and returns its number of ports, unless it does not suit them.
    pub fn pack(graph: &Coded, bytes: &mut Vec<u8>) -> Option<u8> {
        let Coded { direction, kinds, labels, edges } = graph;
        let wiring = Wiring::new(labels.len(), edges.iter().map(|edge| (edge.from, edge.to)))?;
        let (mut firsts, mut count) = ([0; MOST_VERTICES], 0_u8);
        for (vertex, first) in (0..).zip(&mut firsts[..labels.len()]) {
            let width = wiring.wires(vertex).len().max(1) as u8;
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

        let (mut planes, mut is_first) = (SPARE_PORT.map(|value| [value; 256]), [0; 32]);
        let mut write = |port: u8, values: [u8; PLANES]| {
            planes.iter_mut().zip(values).for_each(|(plane, v)| plane[usize::from(port)] = v);
        };
        for (&port, label) in firsts.iter().zip(labels) {
            is_first[usize::from(port / 8)] |= 1 << (port % 8);
            write(port, [port, label.0 as u8, NO_BOND, 0]);
        }
        let mut taken = [0; MOST_VERTICES];
        for &Edge { from, to, label: kind } in edges {
            let [from_end, to_end] = [from as usize, to as usize].map(|vertex| {
                let place = taken[vertex];
                taken[vertex] += 1;
                let all = (1 << wiring.wires(vertex as u8).len()) - 1;
                (firsts[vertex] + place, labels[vertex].0 as u8, all ^ 1 << place)
            });
            let rings = wiring.rings(from as u8, to as u8) | (u8::from(kind.in_ring()) * IN_RING);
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
        for (port, owner) in owners[..self.count()].iter_mut().enumerate() {
            begun += self.firsts()[port / 8] >> (port % 8) & 1;
            *owner = begun - 1;
        }
        // Half of the ports begin an edge, in no order that a branch could predict.
        let (mut beginnings, mut edges) = ([0; 256], 0_u8);
        let is_directed = graph.direction.is_directed();
        for port in 0..self.count {
            let is_along = self.byte(Plane::Bonds, port) < NO_BOND;
            beginnings[usize::from(edges)] = port;
            edges += u8::from(is_along & (is_directed | (port < self.byte(Plane::Twins, port))));
        }
        let owner = |port: u8| u32::from(owners[usize::from(port)]);
        graph.edges.extend(beginnings[..edges.into()].iter().map(|&port| {
            Edge::new(owner(port), owner(self.byte(Plane::Twins, port)), self.edge_kind(port))
        }));
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.count.into()
    }

    /// Starts to bring the planes into the cache, if there are at most `64 * WORDS` ports.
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
    pub(super) fn byte(self, plane: Plane, port: u8) -> u8 {
        self.plane(plane)[usize::from(port)]
    }

    /// The number that the graph's user gave the vertex that a port leads to.
    #[inline(always)]
    pub(super) fn far_vertex(self, port: u8) -> u8 {
        let twin = self.byte(Plane::Twins, port);
        let words = self.firsts().as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
        let (last, mut begun) = (usize::from(twin / 64), 0);
        for (place, word) in words.enumerate().take(last + 1) {
            begun += if place == last { word << (63 - twin % 64) } else { word }.count_ones();
        }
        begun as u8 - 1
    }

    #[inline(always)]
    pub(super) fn far_kind(self, port: u8) -> u32 {
        self.kind(self.far_vertex(port))
    }

    #[inline(always)]
    pub(super) fn edge_kind(self, port: u8) -> EdgeKind {
        let label = LabelId((self.byte(Plane::Bonds, port) & !AGAINST).into());
        EdgeKind::new(label, self.byte(Plane::Flags, port) & IN_RING != 0)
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
