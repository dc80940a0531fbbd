//! A stored graph, with everything that a pattern can test reduced to numbers.

use serde::{Deserialize, Serialize};

use super::{Atom, Dictionary, Direction, Edge, Graph, Label, LabelId, Numbered};

/// All that a pattern can tell about a vertex without looking at its edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct VertexKind {
    pub label: LabelId,
    /// The default in a plain graph.
    pub atom: Atom,
}

/// An edge's label, and in a molecule whether it lies in a ring.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EdgeKind(pub u32);

impl EdgeKind {
    pub fn new(label: LabelId, in_ring: bool) -> Self {
        Self(label.0 << 1 | u32::from(in_ring))
    }

    pub fn label(self) -> LabelId {
        LabelId(self.0 >> 1)
    }

    pub fn in_ring(self) -> bool {
        self.0 & 1 == 1
    }
}

/// The numbers that all shards of one process agree on, so that a batch is compiled once.
#[derive(Debug, Default)]
pub(crate) struct Vocabulary {
    pub labels: Dictionary<Label>,
    pub kinds: Dictionary<VertexKind>,
}

impl Vocabulary {
    /// Grows whenever a label or a kind is added.
    pub fn size(&self) -> usize {
        self.labels.count() + self.kinds.count()
    }
}

/// Like [`Numbered`], with the chemistry kept: edges are in the same normal form.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coded {
    pub direction: Direction,
    /// For each vertex, the number of its [`VertexKind`].
    pub kinds: Vec<u32>,
    /// For each vertex, its kind's label.
    pub labels: Vec<LabelId>,
    pub edges: Vec<Edge<EdgeKind>>,
}

impl Coded {
    /// The graph without its chemistry.
    pub fn numbered(&self) -> Numbered {
        let (vertices, edges) = (self.labels.clone(), self.plain_edges().collect());
        Numbered { direction: self.direction, vertices, edges }
    }

    /// The edges with their labels alone.
    #[inline]
    pub fn plain_edges(&self) -> impl ExactSizeIterator<Item = Edge<LabelId>> + Clone + '_ {
        self.edges.iter().map(|edge| Edge::new(edge.from, edge.to, edge.label.label()))
    }
}

/// Codes graphs for one thread, and remembers numbers so that threads seldom meet in the
/// vocabulary.
#[derive(Debug, Default)]
pub(crate) struct Coder {
    labels: foldhash::HashMap<Label, LabelId>,
    kinds: foldhash::HashMap<VertexKind, u32>,
}

impl Coder {
    pub fn code(&mut self, graph: &Graph, direction: Direction, vocabulary: &Vocabulary) -> Coded {
        let chemistry = graph.chemistry();
        let vertices = graph.vertices().iter();
        let labels: Vec<_> = vertices.map(|label| self.label(label, vocabulary)).collect();
        let kinds = labels.iter().enumerate().map(|(vertex, &label)| {
            let atom = chemistry.map_or_else(Atom::default, |chemistry| chemistry.atoms[vertex]);
            let kind = VertexKind { label, atom };
            *self.kinds.entry(kind).or_insert_with(|| vocabulary.kinds.intern(&kind))
        });
        let kinds = kinds.collect();
        let edges = graph.edges().iter().enumerate().map(|(number, edge)| {
            let in_ring = chemistry.is_some_and(|chemistry| chemistry.ring_bonds[number]);
            let kind = EdgeKind::new(self.label(&edge.label, vocabulary), in_ring);
            Edge::new(edge.from, edge.to, kind).oriented(direction)
        });
        let mut edges: Vec<_> = edges.collect();
        edges.sort_unstable();
        edges.dedup();
        Coded { direction, kinds, labels, edges }
    }

    fn label(&mut self, label: &Label, vocabulary: &Vocabulary) -> LabelId {
        if let Some(&number) = self.labels.get(label) {
            return number;
        }
        let number = LabelId(vocabulary.labels.intern(label));
        self.labels.insert(label.clone(), number);
        number
    }
}
