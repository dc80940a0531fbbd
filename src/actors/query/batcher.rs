//! Gathers searches into batches.
//!
//! While no batch is running, a search is sent at once. Otherwise it waits for others to join it, and
//! the wait doubles with each running batch. So batches grow with the load.

use std::sync::Arc;

use actix::{Actor, Addr, AsyncContext, Context, Handler, SpawnHandle};
use metrics::histogram;

use super::dispatcher::Dispatcher;
use super::pending::{OpenQuery, Pending};
use super::ticket::Ticket;
use crate::actors::compile::compile;
use crate::actors::health::{ActorGuard, Health, contain};
use crate::actors::{one_way_messages, telemetry};
use crate::protocol::Request;

/// The wait stops growing at this many batches, so hard queries cannot slow easy ones without end.
const MOST_BATCHES: u32 = 6;

pub(super) struct Batcher {
    dispatcher: Arc<Dispatcher>,
    waiting: Vec<(Arc<Request>, Ticket)>,
    running_batches: u32,
    timer: Option<SpawnHandle>,
    _guard: ActorGuard,
}

pub(super) struct Enqueue(pub Vec<(Arc<Request>, Ticket)>);

struct BatchEnded;

one_way_messages!(Enqueue, BatchEnded);

/// Kept with a batch, to tell the batcher when it is gone.
struct BatchGuard(Addr<Batcher>);

impl Drop for BatchGuard {
    fn drop(&mut self) {
        self.0.do_send(BatchEnded);
    }
}

impl Batcher {
    pub fn new(dispatcher: Arc<Dispatcher>, health: &Health) -> Self {
        let _guard = ActorGuard(health.clone());
        Self { dispatcher, waiting: Vec::new(), running_batches: 0, timer: None, _guard }
    }

    fn batch_size(&self) -> usize {
        self.dispatcher.settings.batch_size.max(1)
    }

    fn send_or_wait(&mut self, context: &mut Context<Self>) {
        if self.running_batches == 0 || self.waiting.len() >= self.batch_size() {
            self.send_all(context);
        } else if self.timer.is_none() && !self.waiting.is_empty() {
            // Small batches cost several times more for each query, so a pile-up must end quickly.
            let doublings = self.running_batches.min(MOST_BATCHES) - 1;
            let wait = self.dispatcher.settings.batch_wait.saturating_mul(1 << doublings);
            self.timer = Some(context.run_later(wait, Self::send_all));
        }
    }

    fn send_all(&mut self, context: &mut Context<Self>) {
        if let Some(timer) = self.timer.take() {
            context.cancel_future(timer);
        }
        let mut waiting = std::mem::take(&mut self.waiting).into_iter();
        while let Some((_, oldest)) = waiting.as_slice().first() {
            telemetry::record_stage("queue", oldest.received().elapsed());
            let batch = waiting.by_ref().take(self.batch_size());
            let open = |(request, ticket)| open(request, ticket, &self.dispatcher);
            let batch: Vec<_> = batch.filter_map(open).collect();
            if !batch.is_empty() {
                histogram!(telemetry::BATCH_SIZE).record(batch.len() as f64);
                self.running_batches += 1;
                let guard = Box::new(BatchGuard(context.address()));
                let shards = self.dispatcher.catalog.schema().shards;
                self.dispatcher.dispatch(Pending::batch(batch, shards, guard));
            }
        }
    }
}

/// Compiles a request, or answers with the reason why its graph cannot be read.
fn open(request: Arc<Request>, ticket: Ticket, dispatcher: &Dispatcher) -> Option<OpenQuery> {
    let (catalog, limits) = (&dispatcher.catalog, &dispatcher.settings.limits);
    match contain(|| compile(&request, ticket.deadline, catalog, limits)).flatten() {
        Ok((query, warnings)) => Some(OpenQuery::new(request, Arc::new(query), warnings, ticket)),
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
        self.running_batches -= 1;
        self.send_or_wait(context);
    }
}
