//! Gathers searches into batches.
//!
//! While no batch is running, a search is sent at once. Otherwise it waits for others to join it, for
//! as long as they keep coming. The longest wait doubles with each running batch, so batches grow with
//! the load.

use std::sync::Arc;

use actix::{Actor, Addr, AsyncContext, Context, Handler, SpawnHandle};
use metrics::{counter, histogram};

use super::dispatcher::Dispatcher;
use super::pending::{BatchOwner, OpenQuery, Pending};
use super::ticket::{Ticket, unless};
use crate::actors::compile::compile;
use crate::actors::health::{ActorGuard, Health, contain};
use crate::actors::{one_way_messages, telemetry};
use crate::chem::Semantics;
use crate::protocol::Request;

/// The wait stops growing at this many batches, so hard queries cannot slow easy ones without end.
const MOST_BATCHES: u32 = 6;

pub(super) struct Batcher {
    dispatcher: Arc<Dispatcher>,
    waiting: Vec<WaitingSearch>,
    running_batches: u32,
    timer: Option<SpawnHandle>,
    _guard: ActorGuard,
}

pub(super) struct WaitingSearch {
    pub request: Arc<Request>,
    pub ticket: Ticket,
    /// Its allowance on each shard.
    pub max_hits: Option<usize>,
    /// It was submitted by itself.
    pub is_lone: bool,
}

pub(super) struct Enqueue(pub Vec<WaitingSearch>);

struct BatchEnded;

one_way_messages!(Enqueue, BatchEnded);

/// Kept with a batch, to tell the batcher when it is gone.
struct BatchGuard(Addr<Batcher>);

impl BatchOwner for BatchGuard {
    fn rerun(&self, request: Arc<Request>, mut ticket: Ticket, bytes: usize) {
        let batcher = self.0.clone();
        actix::spawn(async move {
            let fixed_bytes = ticket.cost.fixed_bytes;
            ticket.charge().set_bytes(fixed_bytes);
            if unless(ticket.watcher(), ticket.charge().grow_to(bytes)).await.is_some() {
                counter!(telemetry::RERUNS).increment(1);
                ticket.restart_clock();
                let search = WaitingSearch { request, ticket, max_hits: None, is_lone: false };
                batcher.do_send(Enqueue(vec![search]));
            }
        });
    }
}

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
            self.wait(1 << (self.running_batches.min(MOST_BATCHES) - 1), context);
        }
    }

    /// Waits for up to `periods` times the setting. Lone searches go after a period that brings no
    /// other lone one, and the rest after one that brings nothing.
    fn wait(&mut self, periods: u32, context: &mut Context<Self>) {
        let (period, gathered) = (self.dispatcher.settings.batch_wait, self.waiting.len());
        self.timer = Some(context.run_later(period, move |batcher, context| {
            // A timer that has been cancelled may still fire, after the searches have gone.
            let new = batcher.waiting.get(gathered..).unwrap_or_default();
            if periods == 1 || new.is_empty() {
                return batcher.send_all(context);
            }
            if !new.iter().any(|search| search.is_lone) {
                let lone = batcher.waiting.extract_if(.., |search| search.is_lone).collect();
                batcher.send(lone, context);
            }
            batcher.wait(periods - 1, context);
        }));
    }

    fn send_all(&mut self, context: &mut Context<Self>) {
        if let Some(timer) = self.timer.take() {
            context.cancel_future(timer);
        }
        // A batch sweeps a shard as one, so a lone search would have to wait for a whole array.
        let (lone, others) = self.waiting.drain(..).partition(|search| search.is_lone);
        for searches in [lone, others] {
            self.send(searches, context);
        }
    }

    fn send(&mut self, searches: Vec<WaitingSearch>, context: &Context<Self>) {
        let (mut searches, semantics) = (searches.into_iter(), self.dispatcher.catalog.semantics());
        while let Some(oldest) = searches.as_slice().first() {
            telemetry::record_stage("queue", oldest.ticket.received().elapsed());
            let batch = searches.by_ref().take(self.batch_size());
            let batch: Vec<_> =
                batch.filter_map(|search| open(search, semantics, &self.dispatcher)).collect();
            if !batch.is_empty() {
                histogram!(telemetry::BATCH_SIZE).record(batch.len() as f64);
                self.running_batches += 1;
                let guard = Box::new(BatchGuard(context.address()));
                self.dispatcher.dispatch(Pending::batch(batch, guard), semantics);
            }
        }
    }
}

/// Compiles a request, or answers with the reason why its graph cannot be read.
fn open(search: WaitingSearch, semantics: Semantics, dispatcher: &Dispatcher) -> Option<OpenQuery> {
    let WaitingSearch { request, mut ticket, max_hits, .. } = search;
    let (catalog, limits) = (&dispatcher.catalog, &dispatcher.settings.limits);
    match contain(|| compile(&request, semantics, ticket.deadline, catalog, limits)).flatten() {
        Ok((mut query, presentation)) => {
            query.max_hits = max_hits.filter(|_| !ticket.cost.is_bit_set);
            query.budget.cancelled = Some(Arc::clone(ticket.charge().cancelled()));
            let (query, silent, partials) = (Arc::new(query), dispatcher.all_shards(), Vec::new());
            Some(OpenQuery { request, query, max_hits, presentation, ticket, silent, partials })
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
        self.running_batches -= 1;
        self.send_or_wait(context);
    }
}
