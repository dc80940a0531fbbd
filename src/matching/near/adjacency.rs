//! The edges of a graph, listed by vertex.

use crate::graph::{Coded, Csr, Direction, Edge, EdgeKind, Fuel, LabelId, Numbered, leading};
use crate::matching::twins::{EarlierTwins, Twins};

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
        self.load_parts(graph.direction, &graph.vertices, graph.edges.iter().copied());
    }

    /// Like `load`, for a stored graph. `label` says which edges count as equal.
    pub fn load_coded(&mut self, graph: &Coded, label: impl Fn(EdgeKind) -> LabelId + Copy) {
        let edges = graph.edges.iter().map(|edge| Edge::new(edge.from, edge.to, label(edge.label)));
        self.load_parts(graph.direction, &graph.labels, edges);
        self.kinds.clone_from(&graph.kinds);
    }

    fn load_parts(
        &mut self,
        direction: Direction,
        labels: &[LabelId],
        edges: impl ExactSizeIterator<Item = Edge<LabelId>> + Clone,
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
        // Undirected edges come in an order that leaves every list sorted.
        if self.directed {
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
        self.halves(vertex).chunk_by(|a, b| a.to == b.to)
    }

    /// The edges between two vertices, as `from` sees them.
    #[inline]
    pub fn link(&self, from: u32, to: u32) -> &[HalfEdge] {
        let halves = self.halves(from);
        leading(&halves[halves.partition_point(|half| half.to < to)..], |half| half.to == to)
    }

    /// For each vertex, an earlier one that it can swap places with, unless the fuel runs out.
    pub fn earlier_twins(&self, fuel: &mut Fuel) -> Option<&[Option<u32>]> {
        self.twins.find(self, fuel)
    }

    /// About what a graph of so many vertices and edges takes in this form, with its twins.
    pub fn bytes_for((vertices, edges): (u32, u32)) -> usize {
        20 * vertices as usize + 2 * size_of::<HalfEdge>() * edges as usize
    }
}

impl Twins for Adjacency {
    type Half = HalfEdge;

    fn vertex_count(&self) -> u32 {
        self.halves.vertex_count()
    }

    fn describe(half: &HalfEdge) -> (u32, u64) {
        (half.to, half.kind())
    }

    fn colour(&self, vertex: u32) -> u32 {
        self.label(vertex).0
    }

    fn row(&self, vertex: u32) -> &[HalfEdge] {
        self.halves(vertex)
    }

    fn between(&self, from: u32, to: u32) -> &[HalfEdge] {
        self.link(from, to)
    }
}

/// The edits saved by turning one link into another, against removing one and adding the other:
/// 2 for each edge that is kept and 1 for each that is relabelled.
#[inline]
pub(super) fn link_gain(a: &[HalfEdge], b: &[HalfEdge]) -> i32 {
    match (a, b) {
        ([a], [b]) => i32::from(a.incoming == b.incoming) + i32::from(a.kind() == b.kind()),
        ([], _) | (_, []) => 0,
        _ => parallel_gain(a, b),
    }
}

/// Takes time in proportion to the shorter link, since one long link may be compared with many.
fn parallel_gain(a: &[HalfEdge], b: &[HalfEdge]) -> i32 {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let outgoing = |link: &[HalfEdge]| link.partition_point(|half| !half.incoming);
    let (a_out, b_out) = (outgoing(a), outgoing(b));
    let paired = a_out.min(b_out) + (a.len() - a_out).min(b.len() - b_out);
    let is_kept = |half: &&HalfEdge| long.binary_search_by_key(&half.kind(), |h| h.kind()).is_ok();
    (paired + short.iter().filter(is_kept).count()) as i32
}
