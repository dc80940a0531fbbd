//! A graph of predicates: what a subgraph query looks for.

use super::model::check_ends;
use super::{AtomTest, Edge, Graph, GraphError, Label};

/// A Boolean combination of facts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test<F> {
    Any,
    Is(F),
    Not(Box<Test<F>>),
    AllOf(Vec<Test<F>>),
    OneOf(Vec<Test<F>>),
}

impl<F> Test<F> {
    /// Evaluates the test, given which facts are true.
    pub fn holds(&self, is_true: &mut impl FnMut(&F) -> bool) -> bool {
        match self {
            Self::Any => true,
            Self::Is(fact) => is_true(fact),
            Self::Not(test) => !test.holds(is_true),
            Self::AllOf(tests) => tests.iter().all(|test| test.holds(is_true)),
            Self::OneOf(tests) => tests.iter().any(|test| test.holds(is_true)),
        }
    }

    /// Calls `visitor` with each fact that the test mentions.
    pub fn visit(&self, visitor: &mut impl FnMut(&F)) {
        match self {
            Self::Any => {}
            Self::Is(fact) => visitor(fact),
            Self::Not(test) => test.visit(visitor),
            Self::AllOf(tests) | Self::OneOf(tests) => {
                tests.iter().for_each(|test| test.visit(visitor));
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VertexFact {
    Label(Label),
    Atom(AtomTest),
    /// The pattern fits with its vertex 0 here, whatever else is matched: SMARTS' `$(...)`.
    Roots(Box<Pattern>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EdgeFact {
    Label(Label),
    /// The bond lies in a ring of the molecule.
    InRing,
}

pub(crate) type VertexTest = Test<VertexFact>;
pub(crate) type EdgeTest = Test<EdgeFact>;

/// A pattern fits a graph if its vertices map to distinct vertices, and its edges to distinct edges
/// between them, that pass their tests. An edge given twice with the same test counts once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    vertices: Vec<VertexTest>,
    edges: Vec<Edge<EdgeTest>>,
}

impl Pattern {
    pub fn new(vertices: Vec<VertexTest>, edges: Vec<Edge<EdgeTest>>) -> Result<Self, GraphError> {
        check_ends(vertices.len(), &edges)?;
        Ok(Self { vertices, edges })
    }

    /// The pattern that asks for exactly the labels of `graph`.
    pub fn of_labels(graph: &Graph) -> Self {
        let vertex = |label: &Label| Test::Is(VertexFact::Label(label.clone()));
        let edge = |edge: &Edge<Label>| {
            Edge::new(edge.from, edge.to, Test::Is(EdgeFact::Label(edge.label.clone())))
        };
        Self {
            vertices: graph.vertices().iter().map(vertex).collect(),
            edges: graph.edges().iter().map(edge).collect(),
        }
    }

    pub fn vertices(&self) -> &[VertexTest] {
        &self.vertices
    }

    pub fn edges(&self) -> &[Edge<EdgeTest>] {
        &self.edges
    }
}
