//! The edges of a graph, listed by vertex: the form that the general matcher and the searches for
//! near matches read.

use super::twins::EarlierTwins;
use crate::graph::{Coded, Csr, Direction, Edge, EdgeKind, Fuel, HalfEdge, LabelId, Numbered};

/// For each vertex its half-edges, sorted.
#[derive(Debug, Default)]
pub(crate) struct Adjacency {
    directed: bool,
    labels: Vec<LabelId>,
    halves: Csr<HalfEdge>,
    edges: usize,
    /// For each vertex of a stored graph, the number of its kind.
    kinds: Vec<u32>,
    twins: EarlierTwins,
}

impl Adjacency {
    pub fn of(graph: &Numbered) -> Self {
        let mut adjacency = Self::default();
        adjacency.load(graph);
        adjacency
    }

    /// Replaces the contents, and keeps the memory.
    pub fn load(&mut self, graph: &Numbered) {
        self.load_parts(graph.direction, &graph.vertices, graph.edges.iter().copied(), true);
    }

    /// Like `load`, for a stored graph. `label` says which edges count as equal.
    pub fn load_coded(&mut self, graph: &Coded, label: impl Fn(EdgeKind) -> LabelId + Copy) {
        let edges = graph.edges.iter().map(|edge| Edge::new(edge.from, edge.to, label(edge.label)));
        self.load_parts(graph.direction, &graph.labels, edges, true);
        self.kinds.clone_from(&graph.kinds);
    }

    /// A graph whose edges are distinct, but in any order.
    pub(super) fn of_unsorted(
        direction: Direction,
        labels: &[LabelId],
        edges: impl ExactSizeIterator<Item = Edge<LabelId>> + Clone,
    ) -> Self {
        let mut adjacency = Self::default();
        adjacency.load_parts(direction, labels, edges, false);
        adjacency
    }

    /// `are_normal` says that the edges are in the normal form of [`Numbered`].
    fn load_parts(
        &mut self,
        direction: Direction,
        labels: &[LabelId],
        edges: impl ExactSizeIterator<Item = Edge<LabelId>> + Clone,
        are_normal: bool,
    ) {
        self.directed = direction.is_directed();
        labels.clone_into(&mut self.labels);
        self.edges = edges.len();
        self.twins = EarlierTwins::default();
        self.halves.load(labels.len(), edges, |Edge { from, to, label }| {
            [(to, false), (from, self.directed)].map(|(to, incoming)| HalfEdge {
                to,
                incoming,
                label,
            })
        });
        // The normal order of undirected edges leaves every row sorted.
        if self.directed || !are_normal {
            self.halves.for_each_row(<[_]>::sort_unstable);
        }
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

    /// Only for a graph from `load_coded`.
    #[inline]
    pub fn kind(&self, vertex: u32) -> u32 {
        self.kinds[vertex as usize]
    }

    #[inline]
    pub fn halves(&self, vertex: u32) -> &[HalfEdge] {
        self.halves.row(vertex)
    }

    #[inline]
    pub fn links(&self, vertex: u32) -> impl Iterator<Item = &[HalfEdge]> {
        HalfEdge::links(self.halves(vertex))
    }

    /// The edges between two vertices, as `from` sees them.
    #[inline]
    pub fn link(&self, from: u32, to: u32) -> &[HalfEdge] {
        HalfEdge::link(self.halves(from), to)
    }

    /// For each vertex, an earlier one that it can swap places with, unless the fuel runs out.
    pub fn earlier_twins(&self, fuel: &mut Fuel) -> Option<&[Option<u32>]> {
        self.twins.find(&self.labels, &self.halves, fuel)
    }

    /// The same, or nothing until they have all been found.
    #[inline]
    pub fn known_twins(&self) -> &[Option<u32>] {
        self.twins.get()
    }

    /// About what a graph of so many vertices and edges takes in this form, with its twins.
    pub fn bytes_for((vertices, edges): (u32, u32)) -> usize {
        20 * vertices as usize + 2 * size_of::<HalfEdge>() * edges as usize
    }
}
