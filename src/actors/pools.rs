//! Threads for the queries that are not batched: mining and networks.
//!
//! Each sort of work has a queue of its own, so a long pattern or mining job never stands in front
//! of a distance. A query whose deadline comes while it is queued is answered then, as partial.

use std::sync::Arc;
use std::time::Instant;

use actix::ArbiterHandle;
use tokio::sync::Semaphore;

use super::Pipeline;
use super::batcher::Accepted;
use super::health::contain;
use crate::network::NetworkQuery;
use crate::protocol::{Failure, QueryKind, Request, Response, Status};

/// Each holds a miner on every shard, so more would cost memory and gain nothing.
const MINING_JOBS: usize = 2;

/// A permit for each query that may run at once.
pub(super) struct Pools {
    paths: Arc<Semaphore>,
    patterns: Arc<Semaphore>,
    mining: Arc<Semaphore>,
    runtime: ArbiterHandle,
}

impl Pools {
    pub fn new(threads: usize, runtime: ArbiterHandle) -> Self {
        let pool = |threads: usize| Arc::new(Semaphore::new(threads.max(1)));
        Self { paths: pool(threads), patterns: pool(threads), mining: pool(MINING_JOBS), runtime }
    }

    pub fn answer(&self, accepted: Accepted, pipeline: &Pipeline) {
        let Accepted { request, deadline, ticket } = accepted;
        let (pool, answer): (_, fn(&_, _, _) -> _) = match request.kind {
            QueryKind::Mine => (&self.mining, Pipeline::answer_mining),
            QueryKind::Pattern => (&self.patterns, ask_network),
            _ => (&self.paths, ask_network),
        };
        let (turn, pipeline) = (Arc::clone(pool).acquire_owned(), pipeline.clone());
        self.runtime.spawn(async move {
            let turn = match deadline {
                Some(deadline) => tokio::time::timeout_at(deadline.into(), turn).await,
                None => Ok(turn.await),
            };
            let Ok(permit) = turn else { return ticket.answer(Ok(never_began(request.kind))) };
            tokio::task::spawn_blocking(move || {
                let outcome = contain(|| answer(&pipeline, request, deadline)).flatten();
                drop(permit);
                ticket.answer(outcome);
            });
        });
    }
}

fn never_began(kind: QueryKind) -> Response {
    let (is_mining, is_pattern) = (kind == QueryKind::Mine, kind == QueryKind::Pattern);
    Response {
        status: Status::Partial,
        count: (is_mining || is_pattern).then_some(0),
        patterns: is_mining.then(Vec::new),
        rows: is_pattern.then(Vec::new),
        warnings: Some(vec![format!("the deadline passed behind other queries of kind {kind}")]),
        ..Response::default()
    }
}

fn ask_network(
    pipeline: &Pipeline,
    request: Request,
    deadline: Option<Instant>,
) -> Result<Response, Failure> {
    let network = pipeline.0.settings.networks.get(request.network.as_deref())?;
    let (from, to) = (request.from.unwrap_or_default(), request.to.unwrap_or_default());
    let query = match (request.kind, request.pattern) {
        (_, Some(pattern)) => {
            pipeline.limits().check_query(pattern.types.len(), pattern.links.len())?;
            NetworkQuery::Pattern { pattern, limit: request.limit, after: request.after }
        }
        (QueryKind::Reach, None) => NetworkQuery::Reach { from, to },
        (QueryKind::Distance, None) => NetworkQuery::Distance { from, to },
        (_, None) => NetworkQuery::Path { from, to },
    };
    Ok(network.answer(&query, deadline)?.into())
}
