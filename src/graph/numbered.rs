//! A graph with numbers for labels.

use super::{Dictionary, Direction, Edge, Graph, Label, LabelId, Vocabulary};

/// A graph in the form that kernels take.
///
/// Vertices keep the user's order. Edges are distinct and sorted by ends, then label; an undirected
/// edge appears once, lower end first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Numbered<L = LabelId> {
    pub direction: Direction,
    pub vertices: Vec<L>,
    pub edges: Vec<Edge<L>>,
}

impl<L: Ord> Numbered<L> {
    /// Puts `edges` into normal form.
    pub fn new(
        direction: Direction,
        vertices: Vec<L>,
        edges: impl IntoIterator<Item = Edge<L>>,
    ) -> Self {
        let mut edges: Vec<_> = edges.into_iter().map(|edge| edge.oriented(direction)).collect();
        edges.sort_unstable();
        edges.dedup();
        Self { direction, vertices, edges }
    }

    /// The same graph under other labels. Parallel edges that become equal merge.
    pub fn relabelled<M: Ord>(
        &self,
        vertex: impl Fn(&L) -> M,
        edge: impl Fn(&L) -> M,
    ) -> Numbered<M> {
        let edges = self.edges.iter().map(|e| Edge::new(e.from, e.to, edge(&e.label)));
        Numbered::new(self.direction, self.vertices.iter().map(vertex).collect(), edges)
    }
}

impl Numbered {
    /// Numbers a query. Labels that `vocabulary` lacks get distinct numbers counting down from the
    /// largest, which no stored graph has.
    pub fn of_query(graph: &Graph, direction: Direction, vocabulary: &Vocabulary) -> Self {
        let mut unknown = foldhash::HashMap::<Label, u32>::default();
        let mut number = |label: &Label, labels: &Dictionary<Label>| {
            let next = u32::MAX - unknown.len() as u32;
            let known = labels.find(label);
            LabelId(known.unwrap_or_else(|| *unknown.entry(label.clone()).or_insert(next)))
        };
        let vertices = graph.vertices().iter().map(|it| number(it, &vocabulary.labels)).collect();
        let edges = graph.edges().iter();
        let edges =
            edges.map(|e| Edge::new(e.from, e.to, number(&e.label, &vocabulary.edge_labels)));
        Self::new(direction, vertices, edges)
    }
}

/// From a vocabulary's numbers to those of one dictionary for vertices and edges, as mining takes.
pub(crate) struct Renumbering {
    vertices: Vec<LabelId>,
    edges: Vec<LabelId>,
}

impl Renumbering {
    /// Adds to `joint` the labels that `vocabulary` has now.
    pub fn new(vocabulary: &Vocabulary, joint: &Dictionary<Label>) -> Self {
        let [vertices, edges] = [&vocabulary.labels, &vocabulary.edge_labels].map(|labels| {
            labels.values_from(0).iter().map(|label| LabelId(joint.intern(label))).collect()
        });
        Self { vertices, edges }
    }

    pub fn apply(&self, graph: &Numbered) -> Numbered {
        graph.relabelled(|it| self.vertices[it.0 as usize], |it| self.edges[it.0 as usize])
    }
}
