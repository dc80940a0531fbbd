//! The bare structure of a graph or a pattern of low degree, and the short rings in it.
//!
//! It is a fixed array and no [`Csr`](crate::graph::Csr), because one is made for each put and each
//! query: it needs no allocation, and finds rings by bit masks.

pub(super) const MOST_VERTICES: usize = 128;
pub(super) const MOST_DEGREE: usize = 4;

/// The flag of an edge that lies on some cycle of this length. A match keeps each such flag.
pub(super) const fn ring_flag(length: u8) -> Option<u8> {
    match length {
        ..=4 => Some(ON_SMALL_RING),
        5 => Some(ON_RING_OF_5),
        6 => Some(ON_RING_OF_6),
        _ => None,
    }
}

const ON_SMALL_RING: u8 = 0x10;
const ON_RING_OF_5: u8 = 0x20;
const ON_RING_OF_6: u8 = 0x40;

/// An edge as one of its ends sees it.
#[derive(Clone, Copy, Default)]
pub(super) struct SmallHalf {
    pub edge: u8,
    pub far: u8,
}

pub(super) struct SmallAdjacency {
    degrees: [u8; MOST_VERTICES],
    incidences: [[SmallHalf; MOST_DEGREE]; MOST_VERTICES],
    neighbours: [u128; MOST_VERTICES],
}

impl SmallAdjacency {
    /// `None` if there is a loop, too many vertices, or a vertex with too many edges.
    pub fn new(vertices: usize, edges: impl Iterator<Item = (u32, u32)>) -> Option<Self> {
        if vertices > MOST_VERTICES {
            return None;
        }
        let mut adjacency = Self {
            degrees: [0; _],
            incidences: [[SmallHalf::default(); _]; _],
            neighbours: [0; _],
        };
        for (edge, (from, to)) in edges.enumerate() {
            if from == to {
                return None;
            }
            for (near, far) in [(from as usize, to as u8), (to as usize, from as u8)] {
                let place = usize::from(adjacency.degrees[near]);
                *adjacency.incidences[near].get_mut(place)? = SmallHalf { edge: edge as u8, far };
                adjacency.degrees[near] += 1;
                adjacency.neighbours[near] |= 1 << far;
            }
        }
        Some(adjacency)
    }

    /// In the order of the edges.
    #[inline]
    pub fn incidences(&self, vertex: u8) -> &[SmallHalf] {
        &self.incidences[usize::from(vertex)][..usize::from(self.degrees[usize::from(vertex)])]
    }

    /// The flags of the rings that an edge between `a` and `b` lies on.
    pub fn rings(&self, a: u8, b: u8) -> u8 {
        let around = |vertex: u8| self.neighbours[usize::from(vertex)];
        let onward = |vertex: u8| self.incidences(vertex).iter().map(|incidence| incidence.far);
        let inner = !(1 << a | 1 << b);
        let has_parallel = onward(a).filter(|&x| x == b).count() > 1;
        let (mut small, mut five, mut six) =
            (around(a) & around(b) | u128::from(has_parallel), 0, 0);
        for x in onward(a).filter(|&x| x != b) {
            small |= around(x) & around(b) & inner;
            for y in onward(b).filter(|&y| y != a && y != x) {
                let beside_y = around(y) & inner & !(1 << x);
                five |= around(x) & beside_y;
                let beyond_x = onward(x).filter(|&z| z != a && z != b && z != y);
                six |= beyond_x.fold(0, |reached, z| reached | around(z)) & beside_y;
            }
        }
        let flag = |ways: u128, flag: u8| if ways == 0 { 0 } else { flag };
        flag(small, ON_SMALL_RING) | flag(five, ON_RING_OF_5) | flag(six, ON_RING_OF_6)
    }
}
