//! Turns a request into the engine's query, and the engine's answer into a result.

use std::sync::Arc;
use std::time::Instant;

use super::narrow::{FieldReport, narrow};
use crate::chem::tanimoto::{Fingerprint, Score};
use crate::chem::{self, Differences, MatchOptions, Semantics};
use crate::engine::query::constrained::Constrained;
use crate::engine::query::{self, Query};
use crate::engine::{Answer, Catalog, Cursor, Paging, SearchRequest};
use crate::formats::{GraphSpec, SpecError};
use crate::graph::{Budget, Contents, Graph, Limits};
use crate::protocol::{Failure, QueryKind, Request, Response, Status};

const EARLIER_MEANING: &str = "this collection reads CXSMILES extensions and molfile S-groups as the \
    first release did, until `graphsieve upgrade` is run";

/// What the node that asks needs to make a result of the engine's answer.
#[derive(Default)]
pub(super) struct Presentation {
    pub warnings: Vec<String>,
    kind: QueryKind,
    fields: FieldReport,
    omits_count: bool,
    /// For each place in a mapping, the pattern's vertex, unless they are the same.
    places: Option<Vec<Option<u32>>>,
}

/// Reads the graph of a search against the collection.
pub(super) fn compile(
    request: &Request,
    semantics: Semantics,
    deadline: Option<Instant>,
    catalog: &Catalog,
    limits: &Limits,
) -> Result<(SearchRequest, Presentation), Failure> {
    let compiled = || compile_as(request, semantics, deadline, catalog, limits);
    if semantics == Semantics::Current {
        return compiled();
    }
    if let Some(addition) = unknown_to_first_release(request) {
        return Err(Failure::invalid_request(format_args!(
            "{addition} cannot be used on this collection until `graphsieve upgrade` is run"
        )));
    }
    if !request.graph.as_ref().is_some_and(GraphSpec::depends_on_semantics) {
        return compiled();
    }
    let (search, mut presentation) = compiled().map_err(|failure| {
        Failure::new(failure.code, format_args!("{failure}; {EARLIER_MEANING}"))
    })?;
    presentation.warnings.push(EARLIER_MEANING.to_owned());
    Ok((search, presentation))
}

/// A request travels to other nodes as it is, and one of the first release could not read these.
fn unknown_to_first_release(request: &Request) -> Option<String> {
    let additions = [
        ("the kind tanimoto", request.kind == QueryKind::Tanimoto),
        ("the kind identity", request.kind == QueryKind::Identity),
        ("`stereo`", request.stereo.is_some()),
        ("`merge_hydrogens`", request.merge_hydrogens.is_some()),
    ];
    let of_chemistry = additions.into_iter().find_map(|(name, is_used)| is_used.then_some(name));
    of_chemistry.map(str::to_owned).or_else(|| Some(format!("`{}`", request.first_record_field()?)))
}

fn compile_as(
    request: &Request,
    semantics: Semantics,
    deadline: Option<Instant>,
    catalog: &Catalog,
    limits: &Limits,
) -> Result<(SearchRequest, Presentation), Failure> {
    let (merge_hydrogens, stereo) = (request.merge_hydrogens, request.stereo.unwrap_or(false));
    let mut compiler = Compiler {
        options: MatchOptions { semantics, merge_hydrogens, stereo },
        contents: catalog.contents(),
        limits,
        presentation: Presentation { kind: request.kind, ..Presentation::default() },
    };
    let main = request.graph.as_ref().map(|spec| compiler.main(request, spec)).transpose()?;
    let places = compiler.presentation.places.take();
    let after = request.after.as_deref().map(str::parse::<Cursor>).transpose();
    let after = after.map_err(Failure::invalid_request)?;
    let paging =
        Paging { limit: request.limit, after, mappings: request.mappings.unwrap_or(false) };
    let subgraph = |spec: &GraphSpec| compiler.subgraph(spec, false, None);
    let (query, fields) = narrow(main, (request, &paging), (catalog, limits), subgraph)?;
    let search = SearchRequest { query, paging, budget: Budget::until(deadline), max_hits: None };
    Ok((
        search,
        Presentation {
            places,
            fields,
            omits_count: request.count == Some(false),
            ..compiler.presentation
        },
    ))
}

struct Compiler<'a> {
    options: MatchOptions,
    contents: Option<Contents>,
    limits: &'a Limits,
    presentation: Presentation,
}

impl Compiler<'_> {
    /// The query of a request's `graph`.
    fn main(&mut self, request: &Request, spec: &GraphSpec) -> Result<Arc<dyn Query>, Failure> {
        Ok(match request.kind {
            QueryKind::Subgraph => {
                self.subgraph(spec, request.induced.unwrap_or(false), request.missing_edges)?
            }
            QueryKind::Supergraph => {
                Arc::new(query::supergraph::Supergraph(self.flat_graph(spec)?))
            }
            QueryKind::Exact => self.exact(spec)?,
            QueryKind::Similar => Arc::new(query::similar::Similar {
                graph: self.flat_graph(spec)?,
                max_distance: request.max_distance,
                nearest: request.nearest,
            }),
            QueryKind::Tanimoto => {
                let molecule = self.molecule(spec)?;
                self.presentation.warnings.extend(chem::ignored_stereo_warning(&molecule, None));
                Arc::new(query::tanimoto::Tanimoto {
                    fingerprint: Fingerprint::of(&molecule),
                    min_score: request.min_score.unwrap_or(0.0),
                    nearest: request.nearest,
                })
            }
            QueryKind::Identity => Arc::new(query::identity::Identity(self.molecule(spec)?)),
            _ => return Err(Failure::invalid_request("this kind of query searches for no graph")),
        })
    }

    fn subgraph(
        &mut self,
        spec: &GraphSpec,
        induced: bool,
        missing_edges: Option<u32>,
    ) -> Result<Arc<dyn Query>, Failure> {
        let mut query = spec.to_pattern(self.options, self.contents, self.limits)?;
        self.presentation.warnings.append(&mut query.warnings);
        self.presentation.places = query.places.take();
        Ok(match (query.is_plain(), missing_edges) {
            (true, None) => {
                Arc::new(query::subgraph::Subgraph { pattern: query.into_pattern(), induced })
            }
            (true, Some(at_most)) => Arc::new(query::missing_edges::MissingEdges {
                pattern: query.into_pattern(),
                induced,
                at_most,
            }),
            (false, None) => {
                Arc::new(Constrained { variants: query.variants, induced, whole: None })
            }
            (false, Some(_)) => {
                return Err(Failure::invalid_request(
                    "`missing_edges` cannot be used with `stereo`, component groups, link nodes or \
                     variable attachment points",
                ));
            }
        })
    }

    fn exact(&mut self, spec: &GraphSpec) -> Result<Arc<dyn Query>, Failure> {
        let (graph, warnings) = (self.graph(spec)?, &mut self.presentation.warnings);
        if !self.options.stereo {
            warnings.extend(chem::ignored_stereo_warning(&graph, Some(&self.options)));
        } else if let Some(mut query) = chem::same_stereoisomer(&graph) {
            warnings.append(&mut query.warnings);
            if !query.is_plain() {
                let (variants, whole) = (query.variants, Some(graph));
                return Ok(Arc::new(Constrained { variants, induced: false, whole }));
            }
        }
        Ok(Arc::new(query::exact::Exact(graph)))
    }

    fn graph(&self, spec: &GraphSpec) -> Result<Graph, SpecError> {
        spec.to_query_graph_as(self.options.semantics, self.contents, self.limits)
    }

    /// For a kind that compares no stereo.
    fn flat_graph(&mut self, spec: &GraphSpec) -> Result<Graph, SpecError> {
        let graph = self.graph(spec)?;
        self.presentation.warnings.extend(chem::ignored_stereo_warning(&graph, None));
        Ok(graph)
    }

    /// For a kind that needs a sound molecule.
    fn molecule(&self, spec: &GraphSpec) -> Result<Graph, Failure> {
        if self.contents == Some(Contents::Graphs) {
            return Err(Failure::invalid_request(format_args!(
                "the kind {} searches molecules, but the collection holds plain graphs",
                self.presentation.kind
            )));
        }
        let molecule = spec.to_graph(Some(Contents::Molecules), self.limits)?;
        self.limits.check_query(molecule.vertices().len(), molecule.edges().len())?;
        Ok(molecule)
    }
}

impl Presentation {
    /// The result is `ok` only if every shard answered and decided every candidate.
    pub fn respond(mut self, mut answer: Answer, missing_shards: Vec<u32>) -> Response {
        let is_partial = answer.undecided > 0 || !missing_shards.is_empty();
        self.warnings.extend(self.fields.finish(&mut answer, !is_partial));
        if let Some(places) = &self.places {
            for mapping in answer.mappings.iter_mut().flatten() {
                *mapping = places.iter().map(|&vertex| *mapping.get(vertex? as usize)?).collect();
            }
        }
        // The engine ranks by distances, from which a score or a set of differences can be told.
        let mut take_if =
            |kind| answer.distances.take_if(|_| self.kind == kind).map(Vec::into_iter);
        let score = |distance| Score::from_distance(distance).value();
        let differences = |distance| Differences::from_distance(distance).to_vec();
        Response {
            scores: take_if(QueryKind::Tanimoto).map(|all| all.map(score).collect()),
            differences: take_if(QueryKind::Identity).map(|all| all.map(differences).collect()),
            status: if is_partial { Status::Partial } else { Status::Ok },
            count: (!self.omits_count).then_some(answer.count),
            ids: Some(answer.ids),
            distances: answer.distances,
            mappings: answer.mappings,
            records: answer.records,
            groups: answer.groups,
            next: answer.next.map(|cursor| cursor.to_string()),
            undecided: is_partial.then_some(answer.undecided),
            missing_shards: is_partial.then_some(missing_shards),
            warnings: (!self.warnings.is_empty()).then_some(self.warnings),
            ..Response::default()
        }
    }
}
