//! The order in which a match plan takes a pattern's edges: breadth first, from each component's
//! centre.
//!
//! Every choice is made by a key that ignores how the vertices are numbered, so two spellings of
//! one pattern nearly always get the same order.

use smallvec::SmallVec;

use super::adjacency::{MOST_DEGREE, MOST_VERTICES, SmallAdjacency, SmallHalf};
use crate::matching::QueryGraph;

/// So that a byte can number each step's two sets of free half-edges, and each branch.
pub(super) const MOST_STEPS: usize = 127;
/// How far a vertex's key looks.
const KEY_ROUNDS: usize = 4;

/// Arrives at a vertex along an edge, or begins a component there.
#[derive(Clone, Copy)]
pub(super) struct BfsStep {
    pub vertex: u8,
    pub edge: Option<u8>,
    /// The step that placed the vertex where the edge begins.
    pub parent: u8,
}

pub(super) struct BfsOrder {
    /// Steps with one parent are consecutive.
    pub bfs_steps: SmallVec<[BfsStep; 64]>,
    /// For each vertex, the first step to arrive. A later one closes a ring.
    pub placing: [u8; MOST_VERTICES],
}

impl BfsOrder {
    /// `None` if it would be too long. The pattern must have fewer than 128 edges.
    pub fn new(query: &QueryGraph, adjacency: &SmallAdjacency) -> Option<Self> {
        const UNPLACED: u8 = u8::MAX;
        let keys = keys(query);
        let key = |vertex: u8| keys[usize::from(vertex)];
        let weight = |incidence: &SmallHalf| {
            (key(incidence.far), query.edges[usize::from(incidence.edge)].label)
        };
        let (mut bfs_steps, mut placing) = (SmallVec::new(), [UNPLACED; MOST_VERTICES]);
        let mut taken = 0_u128;
        for place in 0..=MOST_STEPS as u8 {
            if usize::from(place) == bfs_steps.len() {
                let all = 0..query.vertices.len() as u8;
                let unplaced = all.filter(|&vertex| placing[usize::from(vertex)] == UNPLACED);
                let Some(vertex) = unplaced.max_by_key(|&vertex| key(vertex)) else {
                    return Some(Self { bfs_steps, placing });
                };
                bfs_steps.push(BfsStep { vertex, edge: None, parent: place });
                placing[usize::from(vertex)] = place;
            }
            let vertex = bfs_steps[usize::from(place)].vertex;
            let open = adjacency
                .incidences(vertex)
                .iter()
                .filter(|incidence| taken >> incidence.edge & 1 == 0);
            let mut incidences: SmallVec<[SmallHalf; MOST_DEGREE]> = open.copied().collect();
            // The heaviest branch has the fewest half-edges to choose from, so it chooses first.
            incidences.sort_unstable_by_key(weight);
            for &SmallHalf { edge, far } in incidences.iter().rev() {
                let first = &mut placing[usize::from(far)];
                *first = (bfs_steps.len() as u8).min(*first);
                taken |= 1 << edge;
                bfs_steps.push(BfsStep { vertex: far, edge: Some(edge), parent: place });
            }
        }
        None
    }
}

/// For each vertex, the number of short walks from it, which is highest near the centre. Below
/// that lies a hash of the rules along them.
fn keys(query: &QueryGraph) -> SmallVec<[u64; 64]> {
    const ONE_WALK: u64 = 1 << 48;
    let mix = |key: u64, rule: u32| {
        (key ^ u64::from(rule).rotate_right(32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24
    };
    let mut keys: SmallVec<_> =
        query.vertices.iter().map(|&rule| ONE_WALK | mix(1, rule)).collect();
    let backward = u32::from(query.direction.is_directed()) << 31;
    for _ in 0..KEY_ROUNDS {
        let before = SmallVec::<[u64; 64]>::from_slice(&keys);
        let (keys, before) = (&mut keys[..], &before[..]);
        let seen = |far: u32, rule| {
            before[far as usize] & !(ONE_WALK - 1) | mix(before[far as usize], rule)
        };
        for edge in &query.edges {
            keys[edge.from as usize] += seen(edge.to, edge.label);
            keys[edge.to as usize] += seen(edge.from, edge.label ^ backward);
        }
    }
    keys
}
