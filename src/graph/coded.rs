//! A stored graph, with everything that a pattern can test reduced to numbers.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;

use super::{Dictionary, Direction, Edge, Graph, Label, LabelId, Numbered, VertexKind, Vocabulary};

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

/// Like [`Numbered`], with the chemistry kept: edges are in the same normal form.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coded {
    pub direction: Direction,
    /// For each vertex, the number of its [`VertexKind`]. In a plain graph that is its label's.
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

/// Codes graphs for one thread and one vocabulary. It remembers recent numbers, so that threads
/// seldom meet in the vocabulary.
#[derive(Debug, Default)]
pub(crate) struct Coder {
    labels: RecentNumbers<u128>,
    edge_labels: RecentNumbers<u128>,
    kinds: RecentNumbers<VertexKind>,
}

impl Coder {
    pub fn code(&mut self, graph: &Graph, direction: Direction, vocabulary: &Vocabulary) -> Coded {
        let chemistry = graph.chemistry();
        let vertices = graph.vertices().iter();
        let labels: Vec<_> = vertices.map(|it| self.labels.label(it, &vocabulary.labels)).collect();
        let kinds = labels.iter().enumerate().map(|(vertex, &label)| {
            let Some(chemistry) = chemistry else { return label.0 };
            let kind = VertexKind { label, atom: chemistry.atoms[vertex] };
            self.kinds.number(kind, || vocabulary.kinds.intern(&kind))
        });
        let kinds = kinds.collect();
        let edges = graph.edges().iter().enumerate().map(|(number, edge)| {
            let in_ring = chemistry.is_some_and(|chemistry| chemistry.ring_bonds[number]);
            let label = self.edge_labels.label(&edge.label, &vocabulary.edge_labels);
            Edge::new(edge.from, edge.to, EdgeKind::new(label, in_ring)).oriented(direction)
        });
        let mut edges: Vec<_> = edges.collect();
        edges.sort_unstable();
        edges.dedup();
        Coded { direction, kinds, labels, edges }
    }
}

/// A direct-mapped cache of a dictionary, whose size is fixed however many labels pass through it.
#[derive(Debug)]
struct RecentNumbers<K>(Box<[Option<(K, u32)>]>);

const RECENT_NUMBERS: usize = 512;

impl<K: Copy> Default for RecentNumbers<K> {
    fn default() -> Self {
        Self(vec![None; RECENT_NUMBERS].into())
    }
}

impl<K: Copy + Eq + Hash> RecentNumbers<K> {
    #[inline]
    fn number(&mut self, key: K, look_up: impl FnOnce() -> u32) -> u32 {
        let place = &mut self.0[FixedState::default().hash_one(key) as usize % RECENT_NUMBERS];
        match *place {
            Some((known, number)) if known == key => number,
            _ => place.insert((key, look_up())).1,
        }
    }
}

impl RecentNumbers<u128> {
    /// A short label is its own key: a one, and then its bytes.
    #[inline]
    fn label(&mut self, label: &Label, dictionary: &Dictionary<Label>) -> LabelId {
        if label.len() >= size_of::<u128>() {
            return LabelId(dictionary.intern(label));
        }
        let key = label.bytes().fold(1, |key, byte| key << 8 | u128::from(byte));
        LabelId(self.number(key, || dictionary.intern(label)))
    }
}
