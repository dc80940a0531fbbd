//! Threads for the queries that are not batched: mining and networks.
//!
//! Each sort of work has a pool of its own, started at its first query, so a long pattern or mining
//! job never stands in front of a distance.

use std::sync::OnceLock;
use std::time::Instant;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use super::Pipeline;
use super::batcher::Accepted;
use super::health::contain;
use crate::network::NetworkQuery;
use crate::protocol::{ErrorCode, Failure, QueryKind, Request, Response};

/// Each holds a miner on every shard, so more would cost memory and gain nothing.
const MINING_JOBS: usize = 2;

pub(super) struct Pools {
    paths: Pool,
    patterns: Pool,
    mining: Pool,
}

struct Pool {
    name: &'static str,
    threads: usize,
    started: OnceLock<Result<ThreadPool, ThreadPoolBuildError>>,
}

impl Pools {
    pub fn new(threads: usize) -> Self {
        let pool = |name, threads: usize| Pool { name, threads, started: OnceLock::new() };
        Self {
            paths: pool("paths", threads.max(1)),
            patterns: pool("patterns", threads.max(1)),
            mining: pool("mining", MINING_JOBS),
        }
    }

    pub fn answer(&self, accepted: Accepted, pipeline: &Pipeline) {
        let Accepted { request, deadline, ticket } = accepted;
        let (pool, answer): (_, fn(&_, _, _) -> _) = match request.kind {
            QueryKind::Mine => (&self.mining, Pipeline::answer_mining),
            QueryKind::Pattern => (&self.patterns, ask_network),
            _ => (&self.paths, ask_network),
        };
        let Pool { name, threads, .. } = *pool;
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        let start = || builder.thread_name(move |number| format!("{name}-{number}")).build();
        let pipeline = pipeline.clone();
        match pool.started.get_or_init(start) {
            Ok(pool) => pool.spawn_fifo(move || {
                ticket.answer(contain(|| answer(&pipeline, request, deadline)).flatten());
            }),
            Err(cause) => ticket.answer(Err(Failure::new(ErrorCode::Internal, cause))),
        }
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
