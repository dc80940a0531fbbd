//! The order in which a tour takes a pattern's edges: breadth first, from each component's centre.
//!
//! Every choice is made by a key that ignores how the vertices are numbered, so two spellings of
//! one pattern nearly always get the same route.

use smallvec::SmallVec;

use super::wiring::{MOST_DEGREE, MOST_VERTICES, Wire, Wiring};
use crate::matching::Shape;

/// So that a byte can number each step's two sets of free ports, and each branch.
pub(super) const MOST_LEGS: usize = 127;
/// How far a vertex's key looks.
const KEY_ROUNDS: usize = 4;

/// Arrives at a vertex along an edge, or begins a component there.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub vertex: u8,
    pub edge: Option<u8>,
    /// The leg that placed the vertex where the edge begins.
    pub parent: u8,
}

pub(super) struct Route {
    /// Legs with one parent are consecutive.
    pub legs: SmallVec<[Leg; 64]>,
    /// For each vertex, the first leg to arrive. A later one closes a ring.
    pub placing: [u8; MOST_VERTICES],
}

impl Route {
    /// `None` if it would be too long. The pattern must have fewer than 128 edges.
    pub fn new(shape: &Shape, wiring: &Wiring) -> Option<Self> {
        const UNPLACED: u8 = u8::MAX;
        let keys = keys(shape);
        let key = |vertex: u8| keys[usize::from(vertex)];
        let weight = |wire: &Wire| (key(wire.far), shape.edges[usize::from(wire.edge)].label);
        let (mut legs, mut placing) = (SmallVec::new(), [UNPLACED; MOST_VERTICES]);
        let mut walked = 0_u128;
        for place in 0..=MOST_LEGS as u8 {
            if usize::from(place) == legs.len() {
                let all = 0..shape.vertices.len() as u8;
                let unplaced = all.filter(|&vertex| placing[usize::from(vertex)] == UNPLACED);
                let Some(vertex) = unplaced.max_by_key(|&vertex| key(vertex)) else {
                    return Some(Self { legs, placing });
                };
                legs.push(Leg { vertex, edge: None, parent: place });
                placing[usize::from(vertex)] = place;
            }
            let vertex = legs[usize::from(place)].vertex;
            let open = wiring.wires(vertex).iter().filter(|wire| walked >> wire.edge & 1 == 0);
            let mut wires: SmallVec<[Wire; MOST_DEGREE]> = open.copied().collect();
            // The heaviest branch has the fewest ports to choose from, so it chooses first.
            wires.sort_unstable_by_key(weight);
            for &Wire { edge, far } in wires.iter().rev() {
                let first = &mut placing[usize::from(far)];
                *first = (legs.len() as u8).min(*first);
                walked |= 1 << edge;
                legs.push(Leg { vertex: far, edge: Some(edge), parent: place });
            }
        }
        None
    }
}

/// For each vertex, the number of short walks from it, which is highest near the centre. Below
/// that lies a hash of the rules along them.
fn keys(shape: &Shape) -> SmallVec<[u64; 64]> {
    const ONE_WALK: u64 = 1 << 48;
    let mix = |key: u64, rule: u32| {
        (key ^ u64::from(rule).rotate_right(32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24
    };
    let mut keys: SmallVec<_> =
        shape.vertices.iter().map(|&rule| ONE_WALK | mix(1, rule)).collect();
    let backward = u32::from(shape.direction.is_directed()) << 31;
    for _ in 0..KEY_ROUNDS {
        let before = SmallVec::<[u64; 64]>::from_slice(&keys);
        let (keys, before) = (&mut keys[..], &before[..]);
        let seen = |far: u32, rule| {
            before[far as usize] & !(ONE_WALK - 1) | mix(before[far as usize], rule)
        };
        for edge in &shape.edges {
            keys[edge.from as usize] += seen(edge.to, edge.label);
            keys[edge.to as usize] += seen(edge.from, edge.label ^ backward);
        }
    }
    keys
}
