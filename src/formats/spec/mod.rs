//! A graph as it is sent, and its conversion to a stored graph or a pattern.

pub(super) mod data_items;
pub(super) mod line;
mod record;
mod wire;

pub(crate) use record::RecordSpec;
use serde::{Deserialize, Serialize};
pub(crate) use wire::{EdgeSpec, LabelSpec};

use super::SpecError;
use crate::chem::{self, ChemicalQuery, MatchOptions, Semantics};
use crate::fields::Fields;
use crate::graph::{
    Contents, Edge, EdgeFact, Graph, Label, Limits, Pattern, Source, Test, VertexFact,
};

/// A graph or a pattern: `vertices` with `edges`, or one of the text forms.
// Absent fields are left out, so this needs a self-describing encoding: JSON or named MessagePack.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a graph: an object with `vertices`, `smiles` or the like"
)]
pub(crate) struct GraphSpec {
    /// The label of each vertex.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub vertices: Option<Vec<LabelSpec>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub edges: Option<Vec<EdgeSpec>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub smiles: Option<String>,
    /// Only in a subgraph query.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub smarts: Option<String>,
    /// V2000 or V3000.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub molfile: Option<String>,
    /// One line of the `line` format, such as `g2,3,2,A,B,C,0,1,b,1,2,e`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    /// Data about the graph: strings, numbers, booleans or lists of those. A query ignores it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub fields: Option<Fields>,
    /// How a file wrote some of the numbers in `fields`, such as `"1.50"`. Text formats write that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub spellings: Option<Fields>,
}

enum Notation<'a> {
    Lists(&'a [LabelSpec], &'a [EdgeSpec]),
    Line(&'a str),
    Smiles(&'a str),
    Smarts(&'a str),
    Molfile(&'a str),
}

impl GraphSpec {
    pub fn smiles(text: impl Into<String>) -> Self {
        Self { smiles: Some(text.into()), ..Self::default() }
    }

    pub fn smarts(text: impl Into<String>) -> Self {
        Self { smarts: Some(text.into()), ..Self::default() }
    }

    pub fn molfile(text: impl Into<String>) -> Self {
        Self { molfile: Some(text.into()), ..Self::default() }
    }

    /// A molecule's original text, or a plain graph's vertices and edges, and its fields. Those that
    /// an SD record's text holds are not repeated, so the first release can read the result.
    pub fn from_graph(graph: &Graph) -> Self {
        let structure = match graph.chemistry().map(|chemistry| &chemistry.source) {
            Some(Source::Smiles(text)) => Self::smiles(text.as_str()),
            Some(Source::Molfile(text)) => Self::molfile(text.as_str()),
            None => Self::from_labels(graph),
        };
        if Self::needs_fields(graph) { structure.with_fields(graph.fields()) } else { structure }
    }

    /// Whether a graph has fields beyond the data items of its own text.
    pub fn needs_fields(graph: &Graph) -> bool {
        !graph.fields().is_empty() && *graph.fields() != fields_in_text(graph)
    }

    /// The same graph, with an SD record's data items listed in `fields` too.
    pub fn with_all_fields(self) -> Self {
        match self.molfile.as_deref().filter(|_| self.fields.is_none()).map(data_items::read) {
            Some(items) if !items.is_empty() => self.with_fields(&items),
            _ => self,
        }
    }

    pub fn without_fields(self) -> Self {
        Self { fields: None, spellings: None, ..self }
    }

    pub(super) fn with_fields(self, fields: &Fields) -> Self {
        Self { fields: Some(fields.clone()), spellings: fields.spellings(), ..self }
    }

    /// About what it takes beside itself, in memory or encoded.
    pub fn heap_bytes(&self) -> usize {
        let texts = [&self.smiles, &self.smarts, &self.molfile, &self.line].into_iter().flatten();
        let fields = [&self.fields, &self.spellings].into_iter().flatten();
        self.vertices.as_deref().map_or(0, size_of_val)
            + self.edges.as_deref().map_or(0, size_of_val)
            + texts.map(String::len).sum::<usize>()
            + fields.map(|fields| fields.as_bytes().len()).sum::<usize>()
    }

    /// The data items of a molfile, overlaid with `fields` as `spellings` has them.
    fn all_fields(&self, limits: &Limits) -> Result<Fields, SpecError> {
        let mut all = self.molfile.as_deref().map(data_items::read).unwrap_or_default();
        let Some(given) = &self.fields else { return Ok(all) };
        limits.check_fields(given.len(), given.as_bytes().len())?;
        all = all.overlaid_with(given);
        let Some(spellings) = &self.spellings else { return Ok(all) };
        limits.check_fields(spellings.len(), spellings.as_bytes().len())?;
        Ok(all.spelt_as(spellings))
    }

    /// Vertices and edges, even for a molecule. An empty edge label is spelt out, so that the
    /// result means the same as a pattern.
    pub fn from_labels(graph: &Graph) -> Self {
        let one = |label: &Label| LabelSpec::One(label.clone());
        Self::from_lists(graph, one, |label| Some(one(label)))
    }

    /// A query read from a text format, where `*` is any label and an edge may have none.
    pub(super) fn from_text_query(graph: &Graph) -> Self {
        let label = |label: &Label| match label.as_str() {
            "*" => LabelSpec::Any,
            _ => LabelSpec::One(label.clone()),
        };
        Self::from_lists(graph, label, |text| (!text.is_empty()).then(|| label(text)))
    }

    fn from_lists(
        graph: &Graph,
        vertex: impl Fn(&Label) -> LabelSpec,
        edge: impl Fn(&Label) -> Option<LabelSpec>,
    ) -> Self {
        let edge = |e: &Edge<Label>| EdgeSpec { from: e.from, to: e.to, label: edge(&e.label) };
        Self {
            vertices: Some(graph.vertices().iter().map(vertex).collect()),
            edges: Some(graph.edges().iter().map(edge).collect()),
            ..Self::default()
        }
    }

    /// The graph to store in a collection of `contents` (`None` while it is not fixed).
    pub fn to_graph(
        &self,
        contents: Option<Contents>,
        limits: &Limits,
    ) -> Result<Graph, SpecError> {
        self.to_graph_as(Semantics::Current, contents, limits)
    }

    /// Like [`Self::to_graph`], with the meaning that `semantics` gives a molecule's text.
    pub fn to_graph_as(
        &self,
        semantics: Semantics,
        contents: Option<Contents>,
        limits: &Limits,
    ) -> Result<Graph, SpecError> {
        let fields = self.all_fields(limits)?;
        let graph = match self.form(contents)? {
            Notation::Lists(vertices, edges) => {
                limits.check_graph(vertices.len(), edges.len())?;
                graph_of_lists(vertices, edges)?
            }
            Notation::Line(text) => line::parse_alone(text, limits)?,
            Notation::Smiles(text) => semantics.read_smiles(text, limits)?,
            Notation::Molfile(text) => semantics.read_molfile(text, limits)?,
            Notation::Smarts(_) => return Err(SpecError::SmartsAsGraph),
        };
        conform(graph.with_fields(fields), contents)
    }

    /// The graph of a stored record. One that was accepted when it was stored, and would be refused
    /// now, keeps the meaning that it had.
    pub fn to_stored_graph(
        &self,
        contents: Option<Contents>,
        limits: &Limits,
    ) -> Result<Graph, SpecError> {
        self.to_graph(contents, limits).or_else(|refusal| {
            let as_stored = || self.to_graph_as(Semantics::Format1, contents, limits).ok();
            self.depends_on_semantics().then(as_stored).flatten().ok_or(refusal)
        })
    }

    /// Like [`Self::depends_on_semantics`], for a graph that has been read.
    pub fn source_depends_on_semantics(graph: &Graph) -> bool {
        match graph.chemistry().map(|chemistry| &chemistry.source) {
            Some(Source::Smiles(text)) => chem::smiles_depends_on_semantics(text),
            Some(Source::Molfile(text)) => chem::molfile_depends_on_semantics(text),
            _ => false,
        }
    }

    /// False only if every [`Semantics`] gives the same result. It scans the text, and parses none.
    pub fn depends_on_semantics(&self) -> bool {
        self.smiles.as_deref().is_some_and(chem::smiles_depends_on_semantics)
            || self.smarts.as_deref().is_some_and(chem::smarts_depends_on_semantics)
            || self.molfile.as_deref().is_some_and(chem::molfile_depends_on_semantics)
    }

    /// The graph of an exact, similar or supergraph query, under the limits of a query.
    pub fn to_query_graph(
        &self,
        contents: Option<Contents>,
        limits: &Limits,
    ) -> Result<Graph, SpecError> {
        self.to_query_graph_as(Semantics::Current, contents, limits)
    }

    /// Like [`Self::to_query_graph`], with the meaning that `semantics` gives a molecule's text.
    pub fn to_query_graph_as(
        &self,
        semantics: Semantics,
        contents: Option<Contents>,
        limits: &Limits,
    ) -> Result<Graph, SpecError> {
        let graph = match self.form(contents)? {
            Notation::Line(text) => {
                let lists = Self::from_text_query(&line::parse_alone(text, limits)?);
                return lists.to_query_graph(contents, limits);
            }
            Notation::Lists(vertices, edges) => {
                limits.check_query(vertices.len(), edges.len())?;
                let graph = graph_of_lists(vertices, edges)?;
                // A query need not be a sound molecule to be near one.
                let perceived = (contents == Some(Contents::Molecules))
                    .then(|| chem::from_elements(&graph).ok());
                perceived.flatten().unwrap_or(graph)
            }
            _ => self.to_graph_as(semantics, contents, limits)?,
        };
        limits.check_query(graph.vertices().len(), graph.edges().len())?;
        Ok(graph)
    }

    /// The patterns of a subgraph query, and warnings for its result.
    pub fn to_pattern(
        &self,
        options: MatchOptions,
        contents: Option<Contents>,
        limits: &Limits,
    ) -> Result<ChemicalQuery, SpecError> {
        Ok(match self.form(contents)? {
            Notation::Lists(vertices, edges) => {
                limits.check_query(vertices.len(), edges.len())?;
                let mut query = ChemicalQuery::from(pattern_of_lists(vertices, edges)?);
                let warning = "`merge_hydrogens` applies only to SMILES, SMARTS and molfiles";
                query
                    .warnings
                    .extend((options.merge_hydrogens == Some(true)).then(|| warning.into()));
                query
            }
            Notation::Line(text) => {
                let lists = Self::from_text_query(&line::parse_alone(text, limits)?);
                lists.to_pattern(options, contents, limits)?
            }
            Notation::Smiles(text) => options.smiles_query(text, limits)?,
            Notation::Smarts(text) => options.smarts_query(text, limits)?,
            Notation::Molfile(text) => options.molfile_query(text, limits)?,
        })
    }

    fn form(&self, contents: Option<Contents>) -> Result<Notation<'_>, SpecError> {
        let edges = self.edges.as_deref().unwrap_or_default();
        let forms = [
            self.vertices.as_deref().map(|vertices| Notation::Lists(vertices, edges)),
            self.line.as_deref().map(Notation::Line),
            self.smiles.as_deref().map(Notation::Smiles),
            self.smarts.as_deref().map(Notation::Smarts),
            self.molfile.as_deref().map(Notation::Molfile),
        ];
        let mut given = forms.into_iter().flatten();
        let (Some(form), None) = (given.next(), given.next()) else {
            return Err(SpecError::NotOneForm);
        };
        match form {
            Notation::Lists(..) => Ok(form),
            _ if self.edges.is_some() => Err(SpecError::NotOneForm),
            Notation::Line(_) => Ok(form),
            _ if contents == Some(Contents::Graphs) => Err(SpecError::ChemistryOnPlainGraphs),
            _ => Ok(form),
        }
    }
}

/// The data items of the SD record that a graph was read from.
pub(super) fn fields_in_text(graph: &Graph) -> Fields {
    match graph.chemistry().map(|chemistry| &chemistry.source) {
        Some(Source::Molfile(text)) => data_items::read(text),
        _ => Fields::default(),
    }
}

/// Makes `graph` fit a collection of `contents`.
pub(super) fn conform(graph: Graph, contents: Option<Contents>) -> Result<Graph, SpecError> {
    match (graph.contents(), contents) {
        (Contents::Graphs, Some(Contents::Molecules)) => {
            Ok(chem::from_elements(&graph)?.with_fields(graph.fields().clone()))
        }
        (Contents::Molecules, Some(Contents::Graphs)) => Err(SpecError::ChemistryOnPlainGraphs),
        _ => Ok(graph),
    }
}

fn graph_of_lists(vertices: &[LabelSpec], edges: &[EdgeSpec]) -> Result<Graph, SpecError> {
    let label = |spec: Option<&LabelSpec>, part: &str, number: usize| match spec {
        None => Ok(Label::default()),
        Some(LabelSpec::One(label)) => Ok(label.clone()),
        Some(_) => Err(SpecError::Wildcard(format!("the label of {part} {number}"))),
    };
    let vertices = vertices.iter().enumerate().map(|(n, spec)| label(Some(spec), "vertex", n));
    let edges = edges.iter().enumerate().map(|(n, edge)| {
        label(edge.label.as_ref(), "edge", n).map(|label| Edge::new(edge.from, edge.to, label))
    });
    Ok(Graph::new(vertices.collect::<Result<_, _>>()?, edges.collect::<Result<_, _>>()?)?)
}

fn pattern_of_lists(vertices: &[LabelSpec], edges: &[EdgeSpec]) -> Result<Pattern, SpecError> {
    let empty = |part: &str, number: usize| SpecError::EmptyList(format!("{part} {number}"));
    let vertices = vertices
        .iter()
        .enumerate()
        .map(|(n, spec)| test_of(spec, VertexFact::Label).ok_or_else(|| empty("vertex", n)));
    let edges = edges.iter().enumerate().map(|(n, edge)| {
        let test = test_of(edge.label.as_ref().unwrap_or(&LabelSpec::Any), EdgeFact::Label);
        test.map(|test| Edge::new(edge.from, edge.to, test)).ok_or_else(|| empty("edge", n))
    });
    Ok(Pattern::new(vertices.collect::<Result<_, _>>()?, edges.collect::<Result<_, _>>()?)?)
}

/// Lists with the same members give equal tests. An empty list gives none.
fn test_of<F>(spec: &LabelSpec, fact: fn(Label) -> F) -> Option<Test<F>> {
    match spec {
        LabelSpec::Any => Some(Test::Any),
        LabelSpec::One(label) => Some(Test::Is(fact(label.clone()))),
        LabelSpec::OneOf(labels) => {
            let mut labels = labels.clone();
            labels.sort_unstable();
            labels.dedup();
            let mut tests: Vec<_> = labels.into_iter().map(fact).map(Test::Is).collect();
            if tests.len() > 1 { Some(Test::OneOf(tests)) } else { tests.pop() }
        }
    }
}
