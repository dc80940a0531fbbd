//! Turns a request into the engine's query, and the engine's answer into a result.

use std::sync::Arc;
use std::time::Instant;

use crate::chem::Semantics;
use crate::engine::query::{self, Query};
use crate::engine::{Answer, Catalog, Cursor, Paging, SearchRequest};
use crate::formats::GraphSpec;
use crate::graph::{Budget, Limits};
use crate::protocol::{Failure, QueryKind, Request, Response, Status};

const EARLIER_MEANING: &str = "this collection reads CXSMILES extensions and molfile S-groups as the \
    first release did, until `graphsieve upgrade` is run";

/// Reads the graph of a search against the collection. Also returns warnings.
pub(super) fn compile(
    request: &Request,
    semantics: Semantics,
    deadline: Option<Instant>,
    catalog: &Catalog,
    limits: &Limits,
) -> Result<(SearchRequest, Vec<String>), Failure> {
    let compiled = compile_as(request, semantics, deadline, catalog, limits);
    if semantics == Semantics::Current
        || !request.graph.as_ref().is_some_and(GraphSpec::depends_on_semantics)
    {
        return compiled;
    }
    let (search, mut warnings) = compiled.map_err(|failure| {
        Failure::new(failure.code, format_args!("{failure}; {EARLIER_MEANING}"))
    })?;
    warnings.push(EARLIER_MEANING.to_owned());
    Ok((search, warnings))
}

fn compile_as(
    request: &Request,
    semantics: Semantics,
    deadline: Option<Instant>,
    catalog: &Catalog,
    limits: &Limits,
) -> Result<(SearchRequest, Vec<String>), Failure> {
    let not_a_search = || Failure::invalid_request("this kind of query searches for no graph");
    let spec = request.graph.as_ref().ok_or_else(not_a_search)?;
    let graph = || spec.to_query_graph_as(semantics, catalog.contents(), limits);
    let mut warnings = Vec::new();
    let query: Arc<dyn Query> = match request.kind {
        QueryKind::Subgraph => {
            let (pattern, induced);
            (pattern, warnings) = spec.to_pattern_as(semantics, catalog.contents(), limits)?;
            induced = request.induced.unwrap_or(false);
            match request.missing_edges {
                None => Arc::new(query::subgraph::Subgraph { pattern, induced }),
                Some(at_most) => {
                    Arc::new(query::missing_edges::MissingEdges { pattern, induced, at_most })
                }
            }
        }
        QueryKind::Supergraph => Arc::new(query::supergraph::Supergraph(graph()?)),
        QueryKind::Exact => Arc::new(query::exact::Exact(graph()?)),
        QueryKind::Similar => Arc::new(query::similar::Similar {
            graph: graph()?,
            max_distance: request.max_distance,
            nearest: request.nearest,
        }),
        _ => return Err(not_a_search()),
    };
    let after = request.after.as_deref().map(str::parse::<Cursor>).transpose();
    let after = after.map_err(Failure::invalid_request)?;
    let paging =
        Paging { limit: request.limit, after, mappings: request.mappings.unwrap_or(false) };
    Ok((SearchRequest { query, paging, budget: Budget::until(deadline), max_hits: None }, warnings))
}

/// The result is `ok` only if every shard answered and decided every candidate.
pub(super) fn respond(answer: Answer, missing_shards: Vec<u32>, warnings: Vec<String>) -> Response {
    let is_partial = answer.undecided > 0 || !missing_shards.is_empty();
    Response {
        status: if is_partial { Status::Partial } else { Status::Ok },
        count: Some(answer.count),
        ids: Some(answer.ids),
        distances: answer.distances,
        mappings: answer.mappings,
        next: answer.next.map(|cursor| cursor.to_string()),
        undecided: is_partial.then_some(answer.undecided),
        missing_shards: is_partial.then_some(missing_shards),
        warnings: (!warnings.is_empty()).then_some(warnings),
        ..Response::default()
    }
}
