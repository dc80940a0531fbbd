//! The edges of a graph, listed by vertex.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::scramble;
use crate::graph::{Edge, LabelId, Numbered};

/// An edge as one of its ends sees it. A loop is seen once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct HalfEdge {
    pub to: u32,
    /// Always false in an undirected graph, and for a loop.
    pub incoming: bool,
    pub label: LabelId,
}

impl HalfEdge {
    /// The direction and the label, as one number.
    #[inline]
    pub fn kind(self) -> u64 {
        u64::from(self.incoming) << 32 | u64::from(self.label.0)
    }
}

/// For each vertex its half-edges, sorted. Those that lead to the same neighbour form a *link*.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adjacency {
    directed: bool,
    labels: Vec<LabelId>,
    starts: Vec<u32>,
    halves: Vec<HalfEdge>,
    edges: usize,
}

impl Adjacency {
    pub fn of(graph: &Numbered) -> Self {
        let mut adjacency = Self::default();
        adjacency.load(graph);
        adjacency
    }

    /// Replaces the contents, and keeps the memory.
    pub fn load(&mut self, graph: &Numbered) {
        self.directed = graph.direction.is_directed();
        self.labels.clone_from(&graph.vertices);
        self.edges = graph.edges.len();

        // Counted two places up, each start is advanced into its own place by the filling.
        self.starts.clear();
        self.starts.resize(self.labels.len() + 2, 0);
        for edge in &graph.edges {
            self.starts[edge.from as usize + 2] += 1;
            self.starts[edge.to as usize + 2] += u32::from(edge.from != edge.to);
        }
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.halves.resize(total as usize, HalfEdge::default());
        for &Edge { from, to, label } in &graph.edges {
            self.push(from, HalfEdge { to, incoming: false, label });
            if from != to {
                self.push(to, HalfEdge { to: from, incoming: self.directed, label });
            }
        }
        self.starts.pop();

        // Undirected edges come in an order that leaves every list sorted.
        if self.directed {
            for ends in self.starts.windows(2) {
                self.halves[ends[0] as usize..ends[1] as usize].sort_unstable();
            }
        }
    }

    fn push(&mut self, vertex: u32, half: HalfEdge) {
        let next = &mut self.starts[vertex as usize + 1];
        self.halves[*next as usize] = half;
        *next += 1;
    }

    pub fn is_directed(&self) -> bool {
        self.directed
    }

    pub fn vertex_count(&self) -> u32 {
        self.labels.len() as u32
    }

    pub fn edge_count(&self) -> u32 {
        self.edges as u32
    }

    /// Vertices and edges together: the distance from the empty graph.
    pub fn size(&self) -> u32 {
        self.vertex_count() + self.edge_count()
    }

    #[inline]
    pub fn label(&self, vertex: u32) -> LabelId {
        self.labels[vertex as usize]
    }

    #[inline]
    pub fn halves(&self, vertex: u32) -> &[HalfEdge] {
        let vertex = vertex as usize;
        &self.halves[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    #[inline]
    pub fn links(&self, vertex: u32) -> impl Iterator<Item = &[HalfEdge]> {
        self.halves(vertex).chunk_by(|a, b| a.to == b.to)
    }

    /// The edges between two vertices, as `from` sees them.
    #[inline]
    pub fn link(&self, from: u32, to: u32) -> &[HalfEdge] {
        let halves = self.halves(from);
        let rest = &halves[halves.partition_point(|half| half.to < to)..];
        &rest[..rest.iter().take_while(|half| half.to == to).count()]
    }

    /// For each vertex, an earlier one that it can swap places with, if there is one.
    pub fn earlier_twins(&self) -> Vec<Option<u32>> {
        let weigh = |vertex: u32, halves: &[HalfEdge]| {
            let end = |half: &HalfEdge| if half.to == vertex { u32::MAX } else { half.to };
            let weight = |half: &HalfEdge| scramble(scramble(half.kind()) ^ u64::from(end(half)));
            halves.iter().map(weight).fold(0, u64::wrapping_add)
        };
        let vertices = 0..self.vertex_count();
        let weights: Vec<u64> = vertices.clone().map(|v| weigh(v, self.halves(v))).collect();
        let apart = |a: u32, b: u32| weights[a as usize].wrapping_sub(weigh(a, self.link(a, b)));

        let mut latest = HashMap::default();
        let twin = |vertex: u32| {
            let stranger = latest.insert((self.label(vertex), weights[vertex as usize]), vertex);
            let neighbours = self.halves(vertex).chunk_by(|a, b| a.to == b.to).rev();
            let neighbours = neighbours
                .map(|link| link[0].to)
                .filter(|&other| other < vertex && apart(vertex, other) == apart(other, vertex));
            stranger.into_iter().chain(neighbours).find(|&other| self.can_swap(vertex, other))
        };
        vertices.map(twin).collect()
    }

    fn can_swap(&self, a: u32, b: u32) -> bool {
        let swapped = |v: u32| if v == a || v == b { a ^ b ^ v } else { v };
        let same_link = |link: &[HalfEdge]| {
            let other = self.link(b, swapped(link[0].to));
            link.iter().map(|half| half.kind()).eq(other.iter().map(|half| half.kind()))
        };
        self.label(a) == self.label(b)
            && self.halves(a).len() == self.halves(b).len()
            && self.links(a).all(same_link)
    }
}

/// The edits saved by turning one link into another, against removing one and adding the other:
/// 2 for each edge that is kept and 1 for each that is relabelled.
#[inline]
pub(super) fn link_saving(a: &[HalfEdge], b: &[HalfEdge]) -> i32 {
    match (a, b) {
        ([a], [b]) => i32::from(a.incoming == b.incoming) + i32::from(a.kind() == b.kind()),
        ([], _) | (_, []) => 0,
        _ => parallel_saving(a, b),
    }
}

fn parallel_saving(mut a: &[HalfEdge], mut b: &[HalfEdge]) -> i32 {
    let outgoing = |link: &[HalfEdge]| link.partition_point(|half| !half.incoming);
    let (a_out, b_out) = (outgoing(a), outgoing(b));
    let mut saving = a_out.min(b_out) + (a.len() - a_out).min(b.len() - b_out);
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b) {
        match x.kind().cmp(&y.kind()) {
            Ordering::Less => a = a_rest,
            Ordering::Greater => b = b_rest,
            Ordering::Equal => (a, b, saving) = (a_rest, b_rest, saving + 1),
        }
    }
    saving as i32
}
