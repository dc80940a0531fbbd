//! Random connected graphs, and random connected parts of a graph. Both take linear time.

use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use smol_str::format_smolstr;

use crate::graph::{Direction, Edge, Graph, Label};

/// An independent generator for each number, so that any one graph can be made again alone.
pub(super) fn rng_for(seed: u64, number: u64) -> Rng {
    Rng::with_seed(xxhash_rust::xxh3::xxh3_64_with_seed(&number.to_le_bytes(), seed))
}

pub(super) struct GraphShape {
    pub vertices: u32,
    pub edges: u32,
    pub vertex_labels: u32,
    pub edge_labels: u32,
    pub direction: Direction,
}

impl GraphShape {
    /// The most vertices and edges that a graph can get.
    pub fn largest(&self) -> (usize, usize) {
        let vertices = self.vertices.saturating_add(self.vertices / 2);
        (vertices as usize, self.edges_for(vertices))
    }

    fn edges_for(&self, vertices: u32) -> usize {
        let vertices = u64::from(vertices);
        let pairs = vertices * (vertices - 1) / if self.direction.is_directed() { 1 } else { 2 };
        let mean = u64::from(self.vertices);
        let wanted = (u64::from(self.edges) * vertices + mean / 2) / mean;
        wanted.clamp(vertices - 1, pairs) as usize
    }

    /// A random tree with further edges, and with no loop or parallel edge.
    pub fn graph(&self, rng: &mut Rng) -> Graph {
        let spread = self.vertices / 2;
        let count = rng.u32(self.vertices - spread..=self.vertices + spread);
        let vertices = (0..count).map(|_| label(b'A', self.vertex_labels, rng)).collect();
        let (mut edges, mut joined) = (Vec::new(), HashSet::default());
        let wanted = self.edges_for(count);
        while edges.len() < wanted {
            let newest = edges.len() as u32 + 1;
            let from = if newest < count { newest } else { rng.u32(..count) };
            let to = rng.u32(..newest.min(count));
            let (from, to) = if rng.bool() { (from, to) } else { (to, from) };
            let edge = Edge::new(from, to, label(b'a', self.edge_labels, rng));
            let edge = edge.oriented(self.direction);
            if from != to && joined.insert((edge.from, edge.to)) {
                edges.push(edge);
            }
        }
        Graph::new(vertices, edges).expect("ends are drawn among the vertices")
    }
}

/// `A` to `Z`, then `A1` and so on. As in real data, a few labels are much the commonest.
fn label(first: u8, kinds: u32, rng: &mut Rng) -> Label {
    let bound = rng.u32(..kinds);
    let number = rng.u32(..=bound);
    let letter = char::from(first + (number % 26) as u8);
    match number / 26 {
        0 => format_smolstr!("{letter}"),
        round => format_smolstr!("{letter}{round}"),
    }
}

/// Grows from a random vertex by random adjacent edges, until it has `size` or there are no more.
pub(super) fn fragment(graph: &Graph, size: usize, rng: &mut Rng) -> Graph {
    if graph.vertices().is_empty() {
        return Graph::default();
    }
    let mut incident = vec![Vec::new(); graph.vertices().len()];
    for edge in graph.edges() {
        incident[edge.from as usize].push(edge);
        incident[edge.to as usize].push(edge);
    }
    let (mut vertices, mut edges) = (Vec::new(), Vec::new());
    let (mut numbers, mut taken) = (HashMap::default(), HashSet::default());
    let mut reach = |vertex: u32, frontier: &mut Vec<_>| {
        *numbers.entry(vertex).or_insert_with(|| {
            frontier.extend_from_slice(&incident[vertex as usize]);
            vertices.push(graph.vertices()[vertex as usize].clone());
            vertices.len() as u32 - 1
        })
    };
    let mut frontier: Vec<&Edge<Label>> = Vec::new();
    reach(rng.u32(..graph.vertices().len() as u32), &mut frontier);
    while edges.len() < size && !frontier.is_empty() {
        let edge = frontier.swap_remove(rng.u32(..frontier.len() as u32) as usize);
        if taken.insert(edge) {
            let (from, to) = (reach(edge.from, &mut frontier), reach(edge.to, &mut frontier));
            edges.push(Edge::new(from, to, edge.label.clone()));
        }
    }
    Graph::new(vertices, edges).expect("both ends of each edge were added")
}
