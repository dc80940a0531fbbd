//! Answers queries on networks.
//!
//! Reach, distance and path take at most one pass over a network, and wait in one queue. Patterns
//! may take far longer, so they take turns.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::lease::{Lease, Leases, SMALL_WORK};
use super::scheduler::Scheduler;
use crate::actors::PipelineSettings;
use crate::actors::budget::Requester;
use crate::actors::health::contain;
use crate::actors::query::ticket::{Ticket, unless};
use crate::graph::Budget;
use crate::network::{NetworkPattern, NetworkQuery};
use crate::protocol::{Failure, NetworkRequest, Response, Status};

/// An id in a row and in the reply, and a row beside its ids.
const ID_BYTES: usize = 40;
const ROW_BYTES: usize = 48;

pub(in crate::actors::query) struct NetworkJobs {
    settings: Arc<PipelineSettings>,
    paths: Semaphore,
    patterns: Arc<Scheduler>,
    leases: Arc<Leases>,
}

impl NetworkJobs {
    pub fn new(settings: &Arc<PipelineSettings>) -> Arc<Self> {
        Arc::new(Self {
            settings: Arc::clone(settings),
            paths: Semaphore::new(settings.threads.max(1)),
            patterns: Arc::new(Scheduler::new(settings.threads)),
            leases: Leases::new(Requester::NetworkPatterns),
        })
    }

    pub async fn answer(
        self: Arc<Self>,
        request: NetworkRequest,
        ticket: Ticket,
        own_deadline: bool,
    ) {
        let NetworkQuery::Pattern { pattern, .. } = &request.query else {
            return self.find_path(request, ticket).await;
        };
        let (scratch, width) = match self.check(&request, pattern) {
            Ok(scratch) => (scratch, pattern.types.len().max(1)),
            Err(failure) => return ticket.answer(Err(failure)),
        };
        let nothing = Response { count: Some(0), rows: Some(Vec::new()), ..Response::default() };
        let (leases, request) = (Arc::clone(&self.leases), Arc::new(request));
        let size = move |ids: usize| scratch + ids * ID_BYTES + ids / width * ROW_BYTES;
        let work = move |lease: &Arc<Lease>| self.match_pattern(&request, lease, size);
        leases.run(ticket, (scratch, own_deadline), nothing, work).await;
    }

    /// Returns the scratch memory that the pattern needs.
    fn check(&self, request: &NetworkRequest, pattern: &NetworkPattern) -> Result<usize, Failure> {
        let network = self.settings.networks.get(request.network.as_deref())?;
        self.settings.limits.check_query(pattern.types.len(), pattern.links.len())?;
        Ok(network.scratch_bytes(pattern))
    }

    /// `size` gives the bytes that it holds with so many ids in its rows.
    fn match_pattern(
        &self,
        request: &NetworkRequest,
        lease: &Arc<Lease>,
        size: impl Fn(usize) -> usize,
    ) -> Result<Response, Failure> {
        let network = self.settings.networks.get(request.network.as_deref())?;
        let (turn, renewed) = (Mutex::new(Arc::clone(&self.patterns).enter()), Arc::clone(lease));
        let mut budget = Budget::until(lease.deadline);
        budget.on_refill = Some(Arc::new(move || {
            let mut turn = turn.lock();
            if turn.pause() {
                if turn.served() > SMALL_WORK {
                    renewed.end_protection();
                }
                renewed.renew(0);
            }
        }));
        budget.cancelled = Some(Arc::clone(&lease.ended));
        let mut on_ids = |ids| _ = lease.renew(size(ids));
        let answer = network.answer(&request.query, budget, &mut on_ids)?;
        let response = answer.map_or_else(cut_short, Response::from);
        if lease.renew(response.heap_bytes() + response.encoded_bytes()) {
            return Ok(response);
        }
        Ok(Response { rows: Some(Vec::new()), next: None, ..response })
    }

    async fn find_path(&self, request: NetworkRequest, mut ticket: Ticket) {
        let (is_cancelled, deadline) = (ticket.watcher(), ticket.deadline);
        let gives_up = || is_cancelled() || deadline.is_some_and(|due| due <= Instant::now());
        let Some(_permit) = unless(gives_up, self.paths.acquire()).await else {
            let kind = ticket.kind.unwrap_or_default();
            let why = format!("the deadline passed behind other queries of kind {kind}");
            return ticket.answer(Ok(Response { warnings: Some(vec![why]), ..cut_short() }));
        };
        let networks = Arc::clone(&self.settings.networks);
        let mut budget = Budget::until(deadline);
        budget.cancelled = Some(Arc::clone(ticket.charge().cancelled()));
        let answer = move || {
            let network = networks.get(request.network.as_deref())?;
            Ok(network
                .answer(&request.query, budget, &mut |_| {})?
                .map_or_else(cut_short, Response::from))
        };
        _ = tokio::task::spawn_blocking(move || ticket.answer(contain(answer).flatten())).await;
    }
}

/// The result of a query whose time ran out before it had an answer.
fn cut_short() -> Response {
    let warnings = Some(vec!["the deadline passed during the search".into()]);
    Response { status: Status::Partial, warnings, ..Response::default() }
}
