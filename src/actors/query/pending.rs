//! What is known so far of the answer to one job.
//!
//! A query is answered as soon as its own last shard has, whatever the rest of its batch does. Of
//! two replies from one shard the first counts.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::ticket::Ticket;
use crate::actors::compile::Presentation;
use crate::actors::health::contain;
use crate::actors::job::{BatchedQuery, GRACE, Job, ShardOutcome, ShardReply, Work, time_left};
use crate::actors::telemetry;
use crate::chem::Semantics;
use crate::engine::{Answer, Partial, SearchRequest};
use crate::protocol::{Failure, Request};

/// Whoever made a batch. It is dropped when the batch ends.
pub(super) trait BatchOwner: Send {
    /// Runs a search again, with no allowance, once its ticket holds `bytes`.
    fn rerun(&self, request: Arc<Request>, ticket: Ticket, bytes: usize);
}

/// A query that waits for its shards.
pub(super) struct OpenQuery {
    pub request: Arc<Request>,
    pub query: Arc<SearchRequest>,
    pub max_hits: Option<usize>,
    pub presentation: Presentation,
    pub ticket: Ticket,
    pub silent: Vec<u32>,
    pub partials: Vec<Partial>,
}

impl OpenQuery {
    fn answer(self, owner: &dyn BatchOwner) {
        if self.partials.iter().any(|partial| partial.withheld) {
            let bytes = self.ticket.cost.bytes_for(&self.partials);
            return owner.rerun(self.request, self.ticket, bytes);
        }
        let started = Instant::now();
        let answer = contain(|| Answer::merge(&self.query, self.partials));
        telemetry::record_stage("reduce", started.elapsed());
        self.ticket.answer(answer.map(|answer| self.presentation.respond(answer, self.silent)));
    }

    /// A shard that is still at work is not missing: its graphs are undecided.
    fn excuse_busy_shards(&mut self, graphs_at_work: impl Fn(u32) -> Option<u64>) {
        let mut busy = Vec::new();
        self.silent.retain(|&shard| {
            let Some(undecided) = graphs_at_work(shard) else { return true };
            self.partials.push(Partial { shard, undecided, ..Partial::default() });
            busy.push(shard);
            false
        });
        if !busy.is_empty() {
            self.presentation
                .warnings
                .push(format!("the time ran out while shards {busy:?} were busy"));
        }
    }
}

/// A job that waits for its shards.
pub(super) enum Pending {
    /// A query leaves its place empty when it is answered.
    Batch { queries: Vec<Option<OpenQuery>>, open: usize, owner: Box<dyn BatchOwner> },
    /// Any other work, to which each shard has one reply.
    Poll { work: Work, deadline: Option<Instant>, so_far: Polled, done: oneshot::Sender<Polled> },
}

pub(super) struct Polled {
    pub outcomes: Vec<(u32, ShardOutcome)>,
    pub silent: Vec<u32>,
    /// What the shards keep for the next round.
    pub held_bytes: usize,
}

impl Pending {
    pub fn batch(queries: Vec<OpenQuery>, owner: Box<dyn BatchOwner>) -> Self {
        Self::Batch { open: queries.len(), queries: queries.into_iter().map(Some).collect(), owner }
    }

    /// The job that asks for all that is still missing.
    pub fn job(&self, id: u64, semantics: Semantics) -> Job {
        match self {
            Self::Poll { work, deadline, so_far, .. } => {
                let shards = so_far.silent.clone();
                Job { id, shards, semantics, timeout: time_left(*deadline), work: work.clone() }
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
                    max_hits: open.max_hits,
                    compiled: Some(Arc::clone(&open.query)),
                };
                let questions: Vec<_> = open().map(question).collect();
                let longest =
                    |so_far: Duration, next: &BatchedQuery| Some(so_far.max(next.timeout?));
                let timeout = questions.iter().try_fold(Duration::ZERO, longest);
                let timeout = timeout.map(|timeout| timeout.saturating_add(GRACE));
                Job { id, shards, semantics, timeout, work: Work::Search(questions) }
            }
        }
    }

    pub fn absorb(&mut self, ShardReply { shard, outcome, held_bytes, .. }: ShardReply) {
        let (queries, open, owner) = match self {
            Self::Batch { queries, open, owner } => (queries, open, owner),
            Self::Poll { so_far, .. } => {
                if mark_answered(&mut so_far.silent, shard) {
                    so_far.outcomes.push((shard, outcome));
                    so_far.held_bytes += held_bytes.unwrap_or(0);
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
                        query.answer(&**owner);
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

    /// Returns their places.
    pub fn drop_cancelled(&mut self) -> Vec<u32> {
        let Self::Batch { queries, open, .. } = self else { return Vec::new() };
        let cancel = |(slot, place): (&mut Option<OpenQuery>, u32)| {
            slot.take_if(|query| query.ticket.is_cancelled()).map(|_| place)
        };
        let places: Vec<_> = queries.iter_mut().zip(0..).filter_map(cancel).collect();
        *open -= places.len();
        places
    }

    /// Answers the queries whose time is up. `graphs_at_work` gives the size of a shard, if it is
    /// known to be working on this job.
    pub fn expire(&mut self, now: Instant, graphs_at_work: impl Fn(u32) -> Option<u64>) {
        let Self::Batch { queries, open, owner } = self else { return };
        let is_late = |open: &mut OpenQuery| {
            open.ticket.deadline.is_some_and(|deadline| now.duration_since(deadline) >= GRACE)
        };
        for mut query in queries.iter_mut().filter_map(|slot| slot.take_if(is_late)) {
            *open -= 1;
            query.excuse_busy_shards(&graphs_at_work);
            query.answer(&**owner);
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
