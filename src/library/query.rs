//! What a caller hands in. Nothing is checked until a collection gets it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::fields::{Fields, Value};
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

    /// Gives it a field: a string, a number, a boolean or a list of those. Any other value is kept
    /// as its JSON text.
    #[must_use]
    pub fn with_field(self, name: &str, value: impl Into<serde_json::Value>) -> Self {
        let fields =
            Some(self.0.fields.unwrap_or_default().overlaid_with(&one_field(name, value.into())));
        Self(GraphSpec { fields, ..self.0 })
    }

    /// The value of one of its fields, or null.
    pub fn field(&self, name: &str) -> serde_json::Value {
        serde_json::json!(self.0.fields.as_ref().map(|fields| fields.row().get(name)))
    }
}

fn one_field(name: &str, value: serde_json::Value) -> Fields {
    let mut fields = Fields::default();
    fields.push(
        name,
        &Value::deserialize(&value).unwrap_or_else(|_| Value::Text(value.to_string().into())),
    );
    fields
}

fn appended(
    list: Option<Vec<GraphSpec>>,
    more: impl IntoIterator<Item = Graph>,
) -> Option<Vec<GraphSpec>> {
    Some(list.into_iter().flatten().chain(more.into_iter().map(|graph| graph.0)).collect())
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

    /// Every graph, for a filter to choose from.
    pub fn everything() -> Self {
        Self(Request { all: Some(Vec::new()), ..Request::default() })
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

    /// Keeps the graphs whose fields pass a condition in SQL: the `where` of a message.
    pub fn filter(self, condition: impl Into<String>) -> Self {
        Self(Request { r#where: Some(condition.into()), ..self.0 })
    }

    /// Gives `$name` in the condition its value.
    pub fn param(self, name: &str, value: impl Into<serde_json::Value>) -> Self {
        let mut params = one_field(name, value.into());
        let others =
            self.0.params.iter().flat_map(Fields::iter).filter(|(other, _)| *other != name);
        others.for_each(|(other, value)| params.push(other, &value));
        Self(Request { params: Some(params), ..self.0 })
    }

    /// Keeps the graphs that contain each of these patterns.
    pub fn all(self, patterns: impl IntoIterator<Item = Graph>) -> Self {
        Self(Request { all: appended(self.0.all, patterns), ..self.0 })
    }

    /// Keeps the graphs that contain at least one of these patterns.
    pub fn any(self, patterns: impl IntoIterator<Item = Graph>) -> Self {
        Self(Request { any: appended(self.0.any, patterns), ..self.0 })
    }

    /// Keeps the graphs that contain none of these patterns.
    pub fn none(self, patterns: impl IntoIterator<Item = Graph>) -> Self {
        Self(Request { none: appended(self.0.none, patterns), ..self.0 })
    }

    /// Asks for these fields of each match. `*` is every stored one, and `_graph` the graph.
    pub fn select(self, fields: impl IntoIterator<Item: Into<String>>) -> Self {
        Self(Request { select: Some(fields.into_iter().map(Into::into).collect()), ..self.0 })
    }

    /// Lists the matches by a field, which `asc` or `desc` may follow.
    pub fn order_by(self, field: impl Into<String>) -> Self {
        Self(Request { order_by: Some(field.into()), ..self.0 })
    }

    /// Counts the matches by the values of a field.
    pub fn group_by(self, field: impl Into<String>) -> Self {
        Self(Request { group_by: Some(field.into()), ..self.0 })
    }

    /// Ranks mined patterns by how well they tell the values of a field apart.
    pub fn class_field(self, field: impl Into<String>) -> Self {
        Self(Request { class_field: Some(field.into()), ..self.0 })
    }

    /// In that ranking, passes over a pattern if better ones cover most of its graphs.
    pub fn diverse(self) -> Self {
        Self(Request { diverse: Some(true), ..self.0 })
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
