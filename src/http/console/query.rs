//! The query in the console's box: how its text is read, how it looks, and what it matched.

use foldhash::HashMap;

use super::Setting;
use super::picture::{Highlights, Picture};
use crate::chem::{ChemicalQuery, Constraints, Depiction, MatchOptions, Variant};
use crate::formats::{Format, GraphSpec, Input, ReadOptions, read_queries};
use crate::graph::{
    AtomTest, Contents, Direction, Edge, EdgeFact, EdgeTest, Graph, Label, Pattern, Test,
    VertexFact,
};
use crate::protocol::{ErrorCode, Failure, QueryKind, Request};

/// The first graph in `text`, and warnings.
pub(super) fn read(
    text: &str,
    format: Option<Format>,
    setting: &Setting,
) -> Result<(GraphSpec, Vec<String>), Failure> {
    if let Some(graph) = read_lone(text.trim(), format, setting) {
        return Ok((graph, Vec::new()));
    }
    let Setting { contents, direction, limits } = *setting;
    let options = ReadOptions { format, contents, direction, limits, threads: 1, ..<_>::default() };
    let invalid = |cause: &dyn std::fmt::Display| Failure::new(ErrorCode::InvalidGraph, cause);
    let no_graph = || invalid(&"the query holds no graph");
    let mut records = read_queries(Input::from_bytes(text, "the query"), &options)
        .map_err(|cause| invalid(&cause))?;
    let first = records.next().ok_or_else(no_graph)?.map_err(|cause| invalid(&cause))?;
    // A misspelt key of a graph is read as a field of its query, and must not pass unseen.
    Request::from_json(&first.fields, &limits)?;
    let graph = first.graph.map_err(|cause| invalid(&cause))?.ok_or_else(no_graph)?;
    let mut warnings: Vec<_> = first.warnings.iter().map(ToString::to_string).collect();
    warnings.extend(records.next().map(|_| "only the first graph of the text is used".to_owned()));
    Ok((graph, warnings))
}

/// What is not a file: nothing at all, one graph in JSON, or one line of SMILES or SMARTS.
fn read_lone(text: &str, format: Option<Format>, setting: &Setting) -> Option<GraphSpec> {
    if text.is_empty() {
        return Some(GraphSpec::from_labels(&Graph::default()));
    }
    if text.starts_with('{') {
        return serde_json::from_str(text)
            .ok()
            .filter(|_| matches!(format, None | Some(Format::Jsonl)));
    }
    let is_line_format =
        text.split(',').nth(1).is_some_and(|count| count.trim().parse::<u32>().is_ok());
    let is_notation = !is_line_format && !text.contains('\n') && !text.starts_with('<');
    if format.is_some() || !is_notation || setting.contents == Some(Contents::Graphs) {
        return None;
    }
    let notation = text.split_whitespace().next()?;
    let (smiles, smarts) = (GraphSpec::smiles(notation), GraphSpec::smarts(notation));
    let reads = |spec: &GraphSpec| {
        spec.to_pattern(MatchOptions::default(), setting.contents, &setting.limits).is_ok()
    };
    // Where neither reads, the choice decides whose error is shown.
    let looks_like_smarts = notation.contains(['!', '&', ',', ';', '~']) || notation.contains("[#");
    let is_smarts = looks_like_smarts || (!reads(&smiles) && reads(&smarts));
    Some(if is_smarts { smarts } else { smiles })
}

pub(super) struct ConsoleQuery {
    /// Of several variants, the first.
    pattern: Pattern,
    constraints: Constraints,
    /// For each vertex of the pattern, its place in a mapping.
    places: Vec<Option<usize>>,
    /// The graph, unless the query is a pattern to find within graphs.
    whole: Option<Graph>,
}

impl ConsoleQuery {
    pub fn new(spec: &GraphSpec, kind: QueryKind, setting: &Setting) -> Result<Self, Failure> {
        if kind == QueryKind::Subgraph {
            // The stereo marks are drawn, whether or not they are compared.
            let options = MatchOptions { stereo: true, ..MatchOptions::default() };
            return Ok(Self::of(
                spec.to_pattern(options, setting.contents, &setting.limits)?,
                None,
            ));
        }
        let graph = spec.to_query_graph(setting.contents, &setting.limits)?;
        Ok(Self::of(Pattern::of_labels(&graph).into(), Some(graph)))
    }

    fn of(mut query: ChemicalQuery, whole: Option<Graph>) -> Self {
        let Variant { pattern, constraints } = query.variants.swap_remove(0);
        let place = |vertex: usize| match &query.places {
            Some(places) => places.iter().position(|&it| it == Some(vertex as u32)),
            None => Some(vertex),
        };
        let places = (0..pattern.vertices().len()).map(place).collect();
        Self { pattern, constraints, places, whole }
    }

    /// A pattern is drawn with the labels that it accepts, or `*`, and without hydrogens.
    pub fn picture(&self, setting: &Setting) -> Picture {
        if let Some(graph) = &self.whole {
            return Picture::new(graph, &Highlights::none(graph), setting);
        }
        let is_chemical = setting.contents == Some(Contents::Molecules);
        let vertices = self.pattern.vertices().iter().map(|test| {
            let element = |fact: &VertexFact| match fact {
                VertexFact::Label(label) => Some(label.clone()),
                _ => None,
            };
            spell(accepted(test, &element))
        });
        let edges = self.pattern.edges().iter().map(|edge| {
            let labels = accepted(&edge.label, &|fact| match fact {
                EdgeFact::Label(label) => Some(label.clone()),
                EdgeFact::InRing => None,
            });
            let label =
                if labels.is_none() && !is_chemical { Label::default() } else { spell(labels) };
            Edge::new(edge.from, edge.to, label)
        });
        let graph = Graph::new(vertices.collect(), edges.collect()).expect("the ends are the same");
        let charges = self.pattern.vertices().iter().map(|test| {
            let charges = accepted(test, &|fact| match fact {
                VertexFact::Atom(AtomTest::Charge(charge)) => Some(*charge),
                _ => None,
            });
            if let Some(&[charge]) = charges.as_deref() { charge } else { 0 }
        });
        let depict = |graph: &Graph| Depiction::of_pattern(graph, &self.constraints);
        Picture::depicted(&graph, &Highlights::none(&graph), setting, depict).with_charges(charges)
    }

    /// The part of `graph` that agrees with the query under `mapping`. What an edit would change,
    /// or a missing edge leaves out, stays unmarked.
    pub fn marks_in(
        &self,
        graph: &Graph,
        mapping: &[Option<u32>],
        direction: Direction,
    ) -> Highlights {
        let mut marks = Highlights::none(graph);
        // The graph may have been replaced since the search.
        let image = |vertex: u32| {
            mapping
                .get(self.places[vertex as usize]?)?
                .filter(|&image| (image as usize) < graph.vertices().len())
        };
        for vertex in 0..self.pattern.vertices().len() {
            if let Some(image) = image(vertex as u32) {
                let label = &graph.vertices()[image as usize];
                let wanted = self.whole.as_ref().map(|whole| &whole.vertices()[vertex]);
                marks.vertices[image as usize] = wanted.is_none_or(|wanted| wanted == label);
            }
        }
        let mut tests = HashMap::<_, Vec<&EdgeTest>>::default();
        for edge in self.pattern.edges() {
            if let Some((from, to)) = image(edge.from).zip(image(edge.to)) {
                let ends = Edge::new(from, to, ()).oriented(direction);
                tests.entry(ends).or_default().push(&edge.label);
            }
        }
        for (number, edge) in graph.edges().iter().enumerate() {
            let mut is_true = |fact: &EdgeFact| match fact {
                EdgeFact::Label(label) => *label == edge.label,
                EdgeFact::InRing => graph.chemistry().is_some_and(|it| it.ring_bonds[number]),
            };
            let tests = tests.get(&Edge::new(edge.from, edge.to, ()).oriented(direction));
            marks.edges[number] = tests.into_iter().flatten().any(|test| test.holds(&mut is_true));
        }
        marks
    }
}

/// The values that a test leaves possible, where it lists them.
fn accepted<F, T: Ord>(test: &Test<F>, value: &impl Fn(&F) -> Option<T>) -> Option<Vec<T>> {
    let mut values = match test {
        Test::Any | Test::Not(_) => None,
        Test::Is(fact) => value(fact).map(|value| vec![value]),
        Test::AllOf(tests) => {
            tests.iter().filter_map(|test| accepted(test, value)).min_by_key(Vec::len)
        }
        Test::OneOf(tests) => {
            let lists: Option<Vec<_>> = tests.iter().map(|test| accepted(test, value)).collect();
            lists.map(|lists| lists.into_iter().flatten().collect())
        }
    }?;
    values.sort_unstable();
    values.dedup();
    Some(values)
}

fn spell(labels: Option<Vec<Label>>) -> Label {
    labels.map_or("*".into(), |labels| labels.join(",").into())
}
