//! Gathers searches into batches.
//!
//! While no batch is at work a search goes at once. Otherwise it waits for company, the longer the
//! more batches are at work, so batches grow with the load and the wait stays bounded.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, Addr, AsyncContext, Context, Handler, SpawnHandle};
use metrics::histogram;

use super::compile::compile;
use super::health::{Vital, contain};
use super::pending::OpenQuery;
use super::pipeline::WeakPipeline;
use super::ticket::Ticket;
use super::{Pipeline, PipelineSettings, one_way_messages, telemetry};
use crate::protocol::Request;

/// The wait stops growing at this many batches, so hard queries cannot slow easy ones without end.
const MOST_BATCHES: u32 = 6;

pub(super) struct Batcher {
    pipeline: WeakPipeline,
    batch_size: usize,
    batch_wait: Duration,
    waiting: Vec<Accepted>,
    batches_at_work: u32,
    timer: Option<SpawnHandle>,
    _vital: Vital,
}

/// A request whose fields suit its kind.
pub(super) struct Accepted {
    pub request: Request,
    pub deadline: Option<Instant>,
    pub ticket: Ticket,
}

pub(super) struct Enqueue(pub Vec<Accepted>);

struct BatchEnded;

one_way_messages!(Enqueue, BatchEnded);

/// Kept with a batch, to tell the batcher when it is gone.
pub(super) struct AtWork(Addr<Batcher>);

impl Drop for AtWork {
    fn drop(&mut self) {
        self.0.do_send(BatchEnded);
    }
}

impl Batcher {
    pub fn new(pipeline: WeakPipeline, settings: &PipelineSettings, vital: Vital) -> Self {
        Self {
            pipeline,
            batch_size: settings.batch_size.max(1),
            batch_wait: settings.batch_wait,
            waiting: Vec::new(),
            batches_at_work: 0,
            timer: None,
            _vital: vital,
        }
    }

    fn send_or_wait(&mut self, context: &mut Context<Self>) {
        if self.batches_at_work == 0 || self.waiting.len() >= self.batch_size {
            self.send_all(context);
        } else if self.timer.is_none() && !self.waiting.is_empty() {
            // Small batches cost several times more for each query, so a pile-up must end quickly.
            let doublings = self.batches_at_work.min(MOST_BATCHES) - 1;
            let wait = self.batch_wait.saturating_mul(1 << doublings);
            self.timer = Some(context.run_later(wait, Self::send_all));
        }
    }

    fn send_all(&mut self, context: &mut Context<Self>) {
        if let Some(timer) = self.timer.take() {
            context.cancel_future(timer);
        }
        let mut waiting = std::mem::take(&mut self.waiting).into_iter();
        let Some(pipeline) = self.pipeline.upgrade() else { return };
        while let Some(oldest) = waiting.as_slice().first() {
            telemetry::record_stage("queue", oldest.ticket.received().elapsed());
            let batch = waiting.by_ref().take(self.batch_size);
            let batch: Vec<_> = batch.filter_map(|accepted| open(accepted, &pipeline)).collect();
            if !batch.is_empty() {
                histogram!(telemetry::BATCH_SIZE).record(batch.len() as f64);
                self.batches_at_work += 1;
                pipeline.start_batch(batch, AtWork(context.address()));
            }
        }
    }
}

/// Reads a request's graph, or answers with the reason why it cannot be read.
fn open(accepted: Accepted, pipeline: &Pipeline) -> Option<OpenQuery> {
    let Accepted { request, deadline, ticket } = accepted;
    let (catalog, limits) = (pipeline.catalog(), pipeline.limits());
    match contain(|| compile(&request, deadline, catalog, limits)).flatten() {
        Ok((query, warnings)) => {
            Some(OpenQuery::new(Arc::new(request), Arc::new(query), warnings, ticket))
        }
        Err(failure) => {
            ticket.answer(Err(failure));
            None
        }
    }
}

impl Actor for Batcher {
    type Context = Context<Self>;
}

impl Handler<Enqueue> for Batcher {
    type Result = ();

    fn handle(&mut self, Enqueue(searches): Enqueue, context: &mut Context<Self>) {
        self.waiting.extend(searches);
        self.send_or_wait(context);
    }
}

impl Handler<BatchEnded> for Batcher {
    type Result = ();

    fn handle(&mut self, _: BatchEnded, context: &mut Context<Self>) {
        self.batches_at_work -= 1;
        self.send_or_wait(context);
    }
}
