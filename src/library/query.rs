//! What a caller hands in. Nothing is checked until a collection gets it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::formats::{EdgeSpec, GraphSpec, LabelSpec};
use crate::mining::MinSupport;
use crate::protocol::{Failure, QueryKind, Refusal, Request};

/// A graph, a molecule or a pattern.
///
/// With serde it has the form of the service's messages, which also allows any-labels and label
/// lists: `{"vertices": ["A", null], "edges": [[0, 1]]}`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Graph(pub(super) GraphSpec);

impl Graph {
    /// A graph of vertex labels and of edges `(from, to, label)`, with vertices numbered from 0.
    pub fn new<V: AsRef<str>, E: AsRef<str>>(
        vertices: impl IntoIterator<Item = V>,
        edges: impl IntoIterator<Item = (u32, u32, E)>,
    ) -> Self {
        let one = |label: &str| LabelSpec::One(label.into());
        let edge =
            |(from, to, label): (_, _, E)| EdgeSpec { from, to, label: Some(one(label.as_ref())) };
        Self(GraphSpec {
            vertices: Some(vertices.into_iter().map(|label| one(label.as_ref())).collect()),
            edges: Some(edges.into_iter().map(edge).collect()),
            ..GraphSpec::default()
        })
    }

    /// A molecule, or a pattern of its elements and bonds.
    pub fn smiles(text: impl Into<String>) -> Self {
        Self(GraphSpec::smiles(text))
    }

    /// A chemical pattern.
    pub fn smarts(text: impl Into<String>) -> Self {
        Self(GraphSpec::smarts(text))
    }

    /// A molecule or a pattern, as a V2000 or V3000 molfile.
    pub fn molfile(text: impl Into<String>) -> Self {
        Self(GraphSpec::molfile(text))
    }
}

/// A question for a [`Collection`](crate::Collection). An option that does not suit its kind makes
/// the search fail with a message that says so.
#[derive(Clone, Debug)]
#[must_use]
pub struct Query(Request);

impl Query {
    fn of(kind: QueryKind, graph: Graph) -> Request {
        Request { kind, graph: Some(graph.0), ..Request::default() }
    }

    /// Checks what the wire checks as it decodes; the pipeline checks the rest.
    pub(super) fn into_message(self) -> Result<Request, Refusal> {
        if let Some(MinSupport::Graphs(count)) = self.0.min_support {
            count.to_string().parse::<MinSupport>().map_err(Failure::invalid_request)?;
        }
        Ok(self.0)
    }

    /// The graphs that contain `pattern`.
    pub fn subgraph(pattern: Graph) -> Self {
        Self(Self::of(QueryKind::Subgraph, pattern))
    }

    /// The graphs that `graph` contains.
    pub fn supergraph(graph: Graph) -> Self {
        Self(Self::of(QueryKind::Supergraph, graph))
    }

    /// The graphs isomorphic to `graph`.
    pub fn exact(graph: Graph) -> Self {
        Self(Self::of(QueryKind::Exact, graph))
    }

    /// The graphs at most `max_distance` edits from `graph`, nearest first.
    pub fn within(graph: Graph, max_distance: u32) -> Self {
        Self(Request { max_distance: Some(max_distance), ..Self::of(QueryKind::Similar, graph) })
    }

    /// The `count` graphs fewest edits from `graph`, nearest first.
    pub fn nearest(graph: Graph, count: usize) -> Self {
        Self(Request { nearest: Some(count), ..Self::of(QueryKind::Similar, graph) })
    }

    /// The molecules whose Morgan fingerprints have a Tanimoto score of `min_score` or more against
    /// that of `molecule`, best first. [`Query::best`] keeps only the first few.
    pub fn tanimoto(molecule: Graph, min_score: f64) -> Self {
        Self(Request { min_score: Some(min_score), ..Self::of(QueryKind::Tanimoto, molecule) })
    }

    /// The molecules that are the same compound as `molecule`, in any stereoisomer, isotopic form,
    /// charge state, tautomer or salt. Those with the fewest differences come first.
    pub fn identity(molecule: Graph) -> Self {
        Self(Self::of(QueryKind::Identity, molecule))
    }

    /// The connected subgraphs of up to `max_edges` edges that `min_support` graphs or more contain.
    pub fn mine(min_support: u64, max_edges: Option<usize>) -> Self {
        let min_support = Some(MinSupport::Graphs(min_support));
        Self(Request { kind: QueryKind::Mine, min_support, max_edges, ..Request::default() })
    }

    /// Allows no edge among the matched vertices but the pattern's.
    pub fn induced(self) -> Self {
        Self(Request { induced: Some(true), ..self.0 })
    }

    /// Lets a match lack up to `count` of the pattern's edges.
    pub fn missing_edges(self, count: u32) -> Self {
        Self(Request { missing_edges: Some(count), ..self.0 })
    }

    /// Requires the centres and double bonds that the query marks to agree.
    pub fn stereo(self) -> Self {
        Self(Request { stereo: Some(true), ..self.0 })
    }

    /// Says whether a hydrogen atom of the pattern asks for one on its neighbour. By default that of
    /// a SMARTS does, and that of a SMILES or a molfile does not.
    pub fn merge_hydrogens(self, merges: bool) -> Self {
        Self(Request { merge_hydrogens: Some(merges), ..self.0 })
    }

    /// Keeps only the `count` best matches of [`Query::tanimoto`] or [`Query::within`].
    pub fn best(self, count: usize) -> Self {
        Self(Request { nearest: Some(count), ..self.0 })
    }

    /// Asks where in each graph the match lies.
    pub fn mappings(self) -> Self {
        Self(Request { mappings: Some(true), ..self.0 })
    }

    /// Lists at most `count` ids. The answer still counts them all.
    pub fn limit(self, count: usize) -> Self {
        Self(Request { limit: Some(count), ..self.0 })
    }

    /// Goes on from an earlier answer's [`next`](crate::Answer::next).
    pub fn after(self, next: impl Into<String>) -> Self {
        Self(Request { after: Some(next.into()), ..self.0 })
    }

    /// Ends the search after this long, with what it has. Without it there is no deadline.
    pub fn timeout(self, timeout: Duration) -> Self {
        let milliseconds = timeout.as_millis().try_into().unwrap_or(u64::MAX);
        Self(Request { timeout_ms: Some(milliseconds), ..self.0 })
    }
}
