//! What is known so far of the answer to one job.
//!
//! A query is answered as soon as its own last shard has, whatever the rest of its batch does. Of
//! two replies from one shard the first counts.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::ticket::Ticket;
use crate::actors::compile::respond;
use crate::actors::health::contain;
use crate::actors::job::{BatchedQuery, Job, ShardOutcome, Work, time_left};
use crate::actors::telemetry;
use crate::engine::{Answer, Partial, Query};
use crate::protocol::{Failure, Request};

/// A shard stops at the deadline, and what it has found by then needs time to arrive.
const GRACE: Duration = Duration::from_millis(500);

/// A query that waits for its shards.
pub(super) struct OpenQuery {
    request: Arc<Request>,
    query: Arc<Query>,
    warnings: Vec<String>,
    ticket: Ticket,
    silent: Vec<u32>,
    partials: Vec<Partial>,
}

impl OpenQuery {
    pub fn new(
        request: Arc<Request>,
        query: Arc<Query>,
        warnings: Vec<String>,
        ticket: Ticket,
    ) -> Self {
        Self { request, query, warnings, ticket, silent: Vec::new(), partials: Vec::new() }
    }

    fn answer(self) {
        let started = Instant::now();
        let answer = contain(|| Answer::merge(&self.query, self.partials));
        telemetry::record_stage("reduce", started.elapsed());
        self.ticket.answer(answer.map(|answer| respond(answer, self.silent, self.warnings)));
    }
}

/// A job that waits for its shards.
pub(super) enum Pending {
    /// A query leaves its place empty when it is answered.
    Batch { queries: Vec<Option<OpenQuery>>, open: usize, _guard: Box<dyn Send> },
    /// Any other work, to which each shard has one reply.
    Poll { work: Work, deadline: Option<Instant>, so_far: Polled, done: oneshot::Sender<Polled> },
}

pub(super) struct Polled {
    pub outcomes: Vec<(u32, ShardOutcome)>,
    pub silent: Vec<u32>,
}

impl Pending {
    /// `guard` is dropped when the batch ends.
    pub fn batch(queries: Vec<OpenQuery>, shards: u32, guard: Box<dyn Send>) -> Self {
        let wait = |query| Some(OpenQuery { silent: (0..shards).collect(), ..query });
        let queries: Vec<_> = queries.into_iter().map(wait).collect();
        Self::Batch { open: queries.len(), queries, _guard: guard }
    }

    /// The job that asks for all that is still missing.
    pub fn job(&self, id: u64) -> Job {
        match self {
            Self::Poll { work, deadline, so_far, .. } => {
                let shards = so_far.silent.clone();
                Job { id, shards, timeout: time_left(*deadline), work: work.clone() }
            }
            Self::Batch { queries, .. } => {
                let open = || queries.iter().zip(0..).filter_map(|(q, at)| Some((q.as_ref()?, at)));
                let mut shards: Vec<_> =
                    open().flat_map(|(open, _)| &open.silent).copied().collect();
                shards.sort_unstable();
                shards.dedup();
                let question = |(open, place): (&OpenQuery, u32)| BatchedQuery {
                    place,
                    request: Arc::clone(&open.request),
                    timeout: time_left(open.ticket.deadline),
                    compiled: Some(Arc::clone(&open.query)),
                };
                let questions: Vec<_> = open().map(question).collect();
                let longest =
                    |so_far: Duration, next: &BatchedQuery| Some(so_far.max(next.timeout?));
                let timeout = questions.iter().try_fold(Duration::ZERO, longest);
                let timeout = timeout.map(|timeout| timeout.saturating_add(GRACE));
                Job { id, shards, timeout, work: Work::Search(questions) }
            }
        }
    }

    pub fn absorb(&mut self, shard: u32, outcome: ShardOutcome) {
        let (queries, open) = match self {
            Self::Batch { queries, open, .. } => (queries, open),
            Self::Poll { so_far, .. } => {
                if mark_answered(&mut so_far.silent, shard) {
                    so_far.outcomes.push((shard, outcome));
                }
                return;
            }
        };
        let mut refuse = |slot: &mut Option<OpenQuery>, failure: &Failure| {
            if let Some(query) = slot.take_if(|query| query.silent.contains(&shard)) {
                *open -= 1;
                query.ticket.answer(Err(failure.clone()));
            }
        };
        match outcome {
            ShardOutcome::Partials(partials) => {
                for (place, partial) in partials {
                    let Some(slot) = queries.get_mut(place as usize) else { continue };
                    if let Some(query) = slot
                        && mark_answered(&mut query.silent, shard)
                    {
                        query.partials.push(partial);
                    }
                    if let Some(query) = slot.take_if(|query| query.silent.is_empty()) {
                        *open -= 1;
                        query.answer();
                    }
                }
            }
            ShardOutcome::Refused(place, failure) => {
                queries.get_mut(place as usize).into_iter().for_each(|slot| refuse(slot, &failure));
            }
            ShardOutcome::Failed(failure) => {
                queries.iter_mut().for_each(|slot| refuse(slot, &failure))
            }
            _ => {}
        }
    }

    /// Answers the queries whose time is up.
    pub fn expire(&mut self, now: Instant) {
        let Self::Batch { queries, open, .. } = self else { return };
        let is_late = |open: &mut OpenQuery| {
            open.ticket.deadline.is_some_and(|deadline| now.duration_since(deadline) >= GRACE)
        };
        for query in queries.iter_mut().filter_map(|slot| slot.take_if(is_late)) {
            *open -= 1;
            query.answer();
        }
    }

    pub fn is_over(&self, now: Instant) -> bool {
        match self {
            Self::Batch { open, .. } => *open == 0,
            Self::Poll { deadline, so_far, done, .. } => {
                let is_late = deadline.is_some_and(|deadline| now >= deadline);
                so_far.silent.is_empty() || is_late || done.is_closed()
            }
        }
    }

    pub fn close(self) {
        if let Self::Poll { so_far, done, .. } = self {
            _ = done.send(so_far);
        }
    }
}

/// Takes `shard` off the list, and says whether it was on it.
fn mark_answered(silent: &mut Vec<u32>, shard: u32) -> bool {
    silent.binary_search(&shard).map(|position| silent.remove(position)).is_ok()
}
