//! Asks a collection for its patterns: as a stream if it is in this process, and as one `mine`
//! query if it is a service.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cli::CliError;
use crate::cli::database::Database;
use crate::formats::GraphSpec;
use crate::graph::{Contents, Graph, Label, Limits};
use crate::mining::{MinedPattern, MiningSettings, Stop};
use crate::protocol::{FrequentPattern, QueryKind, Request, Response, Status};

pub(super) fn all_ids(
    database: &Database,
    filter: Option<Request>,
) -> Result<Vec<Label>, CliError> {
    let in_every_graph = GraphSpec::from_labels(&Graph::default());
    let response =
        ask(database, Request { graph: Some(in_every_graph), ..filter.unwrap_or_default() })?;
    match response.ids {
        Some(ids) if response.status == Status::Ok => Ok(ids.iter().map(Label::from).collect()),
        _ => Err(CliError::failed("not every shard listed its graphs in time")),
    }
}

/// Hands patterns to `found` for as long as it returns true. If a limit ends the job, says which.
pub(super) fn mine(
    database: &Database,
    settings: MiningSettings,
    filter: Option<Request>,
    timeout: Option<Duration>,
    mut found: impl FnMut(Vec<MinedPattern>) -> Result<bool, CliError>,
) -> Result<Option<String>, CliError> {
    let Database::Local(collection) = database else {
        let (patterns, shortfall) = query(database, &settings, filter, timeout)?;
        return found(patterns).map(|_| shortfall);
    };
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let mut wants_more = Ok(true);
    let stopped =
        collection.queries().mine(settings, filter.map(Arc::new), deadline, |patterns| {
            wants_more = found(patterns);
            match wants_more {
                Ok(true) => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        })?;
    wants_more?;
    Ok(stopped.map(explain))
}

fn explain(stop: Stop) -> String {
    match stop {
        Stop::Deadline => format!("{stop} (--timeout-ms)"),
        Stop::PatternLimit(_) => format!("{stop} (--max-patterns)"),
        Stop::MemoryLimit(_) => format!("{stop} (--memory-mb)"),
        Stop::ShardChanged(_) | Stop::MalformedReport(_) => stop.to_string(),
    }
}

fn query(
    database: &Database,
    settings: &MiningSettings,
    filter: Option<Request>,
    timeout: Option<Duration>,
) -> Result<(Vec<MinedPattern>, Option<String>), CliError> {
    let request = Request {
        kind: QueryKind::Mine,
        min_support: Some(settings.min_support),
        max_edges: settings.max_edges,
        closed: Some(settings.closed),
        supporting_ids: Some(settings.supporting_ids),
        limit: settings.max_patterns,
        timeout_ms: timeout.map(|timeout| timeout.as_millis() as u64),
        ..filter.unwrap_or_default()
    };
    let response = ask(database, request)?;
    let read = |(FrequentPattern { support, graph, ids, .. }, number)| {
        let graph = graph.to_graph(Some(Contents::Graphs), &Limits::default());
        Ok(MinedPattern { number, support, graph: graph.map_err(CliError::failed)?, ids })
    };
    let patterns = response.patterns.into_iter().flatten().zip(1..).map(read);
    let patterns: Vec<_> = patterns.collect::<Result<_, CliError>>()?;
    let shortfall = if response.status != Status::Ok {
        Some(format!("in the service, {}", response.warnings.unwrap_or_default().join("; ")))
    } else {
        let is_cut = response.count > Some(patterns.len() as u64);
        is_cut.then(|| explain(Stop::PatternLimit(patterns.len())))
    };
    Ok((patterns, shortfall))
}

pub(super) fn ask(database: &Database, request: Request) -> Result<Response, CliError> {
    let mut response = database.ask(request)?;
    response.error.take().map_or(Ok(response), |failure| Err(failure.into()))
}
