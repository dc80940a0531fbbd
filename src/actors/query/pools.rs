//! Threads for the queries that are not batched: mining and networks.
//!
//! Each sort of work has a queue of its own, so a long pattern or mining job never stands in front
//! of a distance. A query whose deadline comes while it is queued is answered then, as partial.

use std::sync::Arc;
use std::time::Instant;

use actix::{Arbiter, ArbiterHandle};
use tokio::sync::Semaphore;

use super::dispatcher::Dispatcher;
use super::ticket::Ticket;
use crate::actors::health::contain;
use crate::network::NetworkQuery;
use crate::protocol::{Failure, MineRequest, NetworkRequest, QueryKind, Response, Status};

/// Each holds a miner on every shard, so more would cost memory and gain nothing.
const MINING_JOBS: usize = 2;

/// A permit for each query that may run at once.
pub(super) struct Pools {
    paths: Arc<Semaphore>,
    patterns: Arc<Semaphore>,
    mining: Arc<Semaphore>,
    dispatcher: Arc<Dispatcher>,
    runtime: ArbiterHandle,
}

impl Pools {
    pub fn new(dispatcher: Arc<Dispatcher>) -> Self {
        let threads = dispatcher.settings.threads.max(1);
        let [paths, patterns, mining] =
            [threads, threads, MINING_JOBS].map(|size| Arc::new(Semaphore::new(size)));
        Self { paths, patterns, mining, dispatcher, runtime: Arbiter::current() }
    }

    pub fn mine(&self, request: MineRequest, ticket: Ticket) {
        self.run(&self.mining, ticket, move |dispatcher, deadline| {
            dispatcher.answer_mining(request, deadline)
        });
    }

    pub fn ask_network(&self, NetworkRequest { network, query }: NetworkRequest, ticket: Ticket) {
        let is_pattern = matches!(query, NetworkQuery::Pattern { .. });
        let pool = if is_pattern { &self.patterns } else { &self.paths };
        self.run(pool, ticket, move |Dispatcher { settings, .. }, deadline| {
            let network = settings.networks.get(network.as_deref())?;
            if let NetworkQuery::Pattern { pattern, .. } = &query {
                settings.limits.check_query(pattern.types.len(), pattern.links.len())?;
            }
            Ok(network.answer(&query, crate::graph::Budget::until(deadline))?.into())
        });
    }

    fn run(
        &self,
        pool: &Arc<Semaphore>,
        ticket: Ticket,
        answer: impl FnOnce(&Dispatcher, Option<Instant>) -> Result<Response, Failure> + Send + 'static,
    ) {
        let (turn, dispatcher) = (Arc::clone(pool).acquire_owned(), Arc::clone(&self.dispatcher));
        self.runtime.spawn(async move {
            let turn = match ticket.deadline {
                Some(deadline) => tokio::time::timeout_at(deadline.into(), turn).await,
                None => Ok(turn.await),
            };
            let kind = ticket.kind.unwrap_or_default();
            let Ok(permit) = turn else { return ticket.answer(Ok(never_began(kind))) };
            tokio::task::spawn_blocking(move || {
                let outcome = contain(|| answer(&dispatcher, ticket.deadline)).flatten();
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
