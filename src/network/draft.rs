//! A network while it is read, and its numbering by importance once it is whole.

use std::cmp::Reverse;

use super::names::Names;
use super::topology::{Lists, Topology, Way};
use crate::formats::network::NetworkBuilder;
use crate::graph::{Direction, Label};

/// Vertices are numbered in order of first appearance.
#[derive(Default)]
pub(super) struct Draft {
    pub direction: Direction,
    pub vertices: Names,
    pub edges: Vec<(u32, u32)>,
    types: Names,
    /// Pairs of a type and a vertex that has it.
    typed: Vec<(u32, u32)>,
}

/// A whole network. Its vertices are numbered by importance, the most important first.
pub(super) struct RankedGraph {
    pub vertices: Names,
    pub topology: Topology,
    pub types: Names,
    /// The vertices of each type.
    pub members: Lists,
}

impl NetworkBuilder for Draft {
    fn vertex(&mut self, name: &str) -> u32 {
        self.vertices.intern(name)
    }

    fn vertex_names(&self) -> &[Label] {
        self.vertices.all()
    }

    fn edge(&mut self, from: u32, to: u32) {
        self.edges.push((from, to));
    }

    fn named_edge(&mut self, from: &str, to: &str) {
        self.edges.push((self.vertices.intern(from), self.vertices.intern(to)));
    }

    fn vertex_type(&mut self, vertex: u32, name: &str) {
        self.typed.push((self.types.intern(name), vertex));
    }
}

impl Draft {
    pub fn rank(self) -> RankedGraph {
        let Self { direction, vertices, mut edges, types, typed } = self;
        let order = by_importance(&Topology::from_edges(vertices.len(), &edges, direction));
        let mut rank = vec![0; order.len()];
        for (position, &vertex) in order.iter().enumerate() {
            rank[vertex as usize] = position as u32;
        }
        for (from, to) in &mut edges {
            (*from, *to) = (rank[*from as usize], rank[*to as usize]);
        }
        let typed = typed.iter().map(|&(kind, vertex)| (kind, rank[vertex as usize]));
        let names = order.iter().map(|&vertex| vertices.name(vertex).clone());
        RankedGraph {
            vertices: Names::from_distinct(names.collect()),
            topology: Topology::from_edges(order.len(), &edges, direction),
            members: Lists::from_pairs(types.len(), typed),
            types,
        }
    }
}

/// Many shortest paths pass through a vertex with many ways in and out.
fn by_importance(topology: &Topology) -> Vec<u32> {
    let keyed = (0..topology.vertices() as u32).map(|vertex| {
        let ways = |way| topology.neighbours(vertex, way).len() as u64 + 1;
        // Ties are shuffled, since taking a chain from one end gives labels of quadratic size.
        let tie = xxhash_rust::xxh3::xxh3_64(&vertex.to_le_bytes()) as u32;
        (Reverse(ways(Way::Forward) * ways(Way::Backward)), tie, vertex)
    });
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, _, vertex)| vertex).collect()
}
