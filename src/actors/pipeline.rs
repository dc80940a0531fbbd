//! The handle on a running set of actors: starting them, and sending them queries.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak, mpsc};
use std::time::{Duration, Instant};

use actix::{Actor, Addr, Arbiter, ArbiterHandle, System};
use parking_lot::{Mutex, RwLock};
use tokio::sync::oneshot;

use super::batcher::{Accepted, AtWork, Batcher, Enqueue};
use super::credits::Bank;
use super::health::{self, Health};
use super::job::{Replies, Work, deadline_after};
use super::partition::{Idle, Partition};
use super::pending::{OpenQuery, Pending, Polled};
use super::planner::{Execute, Planner};
use super::pools::Pools;
use super::reducer::{Expect, Reducer};
use super::router::LocalRouter;
use super::shards::Placement;
use super::ticket::{Submission, Ticket};
use super::{Credits, Job, PipelineSettings, Router, ShardReply};
use crate::engine::{Catalog, SearchStats};
use crate::graph::Limits;
use crate::protocol::{ErrorCode, Failure, Refusal, Request, Response};

/// One collection's actors. Their threads end when the last clone is dropped.
#[derive(Clone)]
pub(crate) struct Pipeline(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub settings: PipelineSettings,
    pub placement: Placement,
    catalog: Arc<Catalog>,
    batcher: Addr<Batcher>,
    planner: Addr<Planner>,
    reducers: Vec<Addr<Reducer>>,
    router: RwLock<Arc<dyn Router>>,
    pools: Pools,
    bank: Bank,
    next_job: AtomicU64,
    totals: Arc<Mutex<SearchStats>>,
    health: Health,
    system: System,
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.system.stop();
    }
}

/// What actors hold, so that they do not keep themselves alive.
#[derive(Clone)]
pub(super) struct WeakPipeline(Weak<Shared>);

impl WeakPipeline {
    pub fn of(pipeline: &Pipeline) -> Self {
        Self(Arc::downgrade(&pipeline.0))
    }

    pub fn upgrade(&self) -> Option<Pipeline> {
        self.0.upgrade().map(Pipeline)
    }
}

impl Pipeline {
    /// Starts the actors, with no shard yet.
    pub fn start(catalog: Arc<Catalog>, settings: PipelineSettings) -> io::Result<Self> {
        let (started, outcome) = mpsc::channel();
        std::thread::Builder::new().name("batcher".into()).spawn(move || {
            let system = System::new();
            let pipeline = system.block_on(async { Self::start_actors(catalog, settings) });
            if pipeline.is_err() {
                System::current().stop();
            }
            _ = started.send(pipeline);
            system.run()
        })?;
        outcome.recv().map_err(|_| io::Error::other(health::stopped()))?
    }

    /// The batcher and the planner share this thread; the other actors get one each.
    fn start_actors(catalog: Arc<Catalog>, settings: PipelineSettings) -> io::Result<Self> {
        let shards = catalog.schema().shards as usize;
        let threads = settings.threads.min(shards).max(1);
        let partition_threads = spawn_threads("partition", threads)?;
        let reducer_threads = spawn_threads("reducer", threads.div_ceil(2))?;
        let (health, totals, idle) = (Health::new(), Arc::default(), Idle::default());
        Ok(Self(Arc::new_cyclic(|shared| {
            let weak = || WeakPipeline(shared.clone());
            let partitions = partition_threads.iter().map(|thread| {
                let (catalog, totals) = (Arc::clone(&catalog), Arc::clone(&totals));
                let (idle, vital) = (idle.clone(), health.vital());
                Partition::start_in_arbiter(thread, |_| {
                    Partition::new(catalog, totals, idle, vital)
                })
            });
            let reducers = reducer_threads.iter().map(|thread| {
                let reducer = Reducer::new(weak(), health.vital());
                Reducer::start_in_arbiter(thread, |_| reducer)
            });
            Shared {
                placement: Placement::new(partitions.collect(), shards),
                batcher: Batcher::new(weak(), &settings, health.vital()).start(),
                planner: Planner { pipeline: weak(), _vital: health.vital() }.start(),
                reducers: reducers.collect(),
                router: RwLock::new(Arc::new(LocalRouter)),
                pools: Pools::new(settings.threads, Arbiter::current()),
                bank: Bank::new(settings.max_in_flight),
                next_job: AtomicU64::new(fastrand::u64(..)),
                system: System::current(),
                settings,
                catalog,
                totals,
                health,
            }
        })))
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.0.catalog
    }

    pub fn settings(&self) -> &PipelineSettings {
        &self.0.settings
    }

    pub fn limits(&self) -> &Limits {
        &self.0.settings.limits
    }

    /// What the searches on this node's shards have cost so far.
    pub fn search_stats(&self) -> SearchStats {
        *self.0.totals.lock()
    }

    pub fn is_healthy(&self) -> bool {
        self.0.health.is_good()
    }

    /// Resolves if an actor dies. A service must then exit, for it can no longer answer.
    pub async fn failed(&self) {
        self.0.health.failed().await;
    }

    /// Credits for so many queries, or the error that says that there are too few.
    pub fn try_reserve(&self, queries: usize) -> Result<Credits, Failure> {
        self.0.bank.try_reserve(queries)
    }

    pub async fn reserve(&self, queries: usize) -> Credits {
        self.0.bank.reserve(queries).await
    }

    pub fn free_credits(&self) -> usize {
        self.0.bank.free()
    }

    /// Calls `reply` exactly once for each message, with its position, as the results come.
    /// The calls are made on the pipeline's threads or on this one, so they must be quick.
    pub fn submit(
        &self,
        mut credits: Credits,
        messages: Vec<Result<Request, Refusal>>,
        reply: impl Fn(usize, Response) + Send + Sync + 'static,
    ) {
        let submission = Submission::new(reply);
        let count = messages.len();
        let mut searches = Vec::with_capacity(count);
        for (position, message) in messages.into_iter().enumerate() {
            let credit = credits.take_one(count - position);
            let ticket = |id, kind| Ticket::new(&submission, position, id, kind, credit);
            let mut request = match message {
                Ok(request) => request,
                Err(refusal) => {
                    ticket(refusal.id, None).answer(Err(refusal.error));
                    continue;
                }
            };
            let ticket = ticket(request.id.take(), Some(request.kind));
            match request.check().and_then(|()| self.timeout_of(&request)) {
                Err(failure) => ticket.answer(Err(failure)),
                Ok(timeout) => {
                    let deadline = deadline_after(ticket.received(), timeout);
                    let accepted = Accepted { request, deadline, ticket };
                    match accepted.request.kind {
                        kind if kind.takes("graph") => searches.push(accepted),
                        _ => self.0.pools.answer(accepted, self),
                    }
                }
            }
        }
        if !searches.is_empty() {
            self.0.batcher.do_send(Enqueue(searches));
        }
    }

    /// Submits the messages, and resolves to all their results in order.
    pub fn search(
        &self,
        credits: Credits,
        messages: Vec<Result<Request, Refusal>>,
    ) -> impl Future<Output = Vec<Response>> + Send + use<> {
        let mut responses = vec![Response::default(); messages.len()];
        let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
        self.submit(credits, messages, move |position, response| {
            _ = sender.send((position, response));
        });
        async move {
            while let Some((position, response)) = receiver.recv().await {
                responses[position] = response;
            }
            responses
        }
    }

    fn timeout_of(&self, request: &Request) -> Result<Option<Duration>, Failure> {
        let settings = &self.0.settings;
        let Some(asked) = request.timeout_ms else { return Ok(settings.timeout) };
        match settings.max_timeout.map(|longest| longest.as_millis()) {
            Some(limit) if u128::from(asked) > limit => Err(Failure::new(
                ErrorCode::LimitExceeded,
                format_args!(
                    "a timeout_ms of {asked} is past the limit of {limit} \
                     (setting search.max_timeout_ms)"
                ),
            )),
            _ => Ok(Some(Duration::from_millis(asked))),
        }
    }
}

/// The way of a job to its shards and back.
impl Pipeline {
    pub fn set_router(&self, router: Arc<dyn Router>) {
        *self.0.router.write() = router;
    }

    /// Does a job on those of its shards that this node holds; the others stay silent. The job sees
    /// the updates whose [`apply`](Self::apply) has resolved. A repeat of a running job is ignored.
    pub fn execute(&self, job: Job, reply: impl Fn(ShardReply) + Send + Sync + 'static) {
        let replies = Replies { job: job.id, sink: Arc::new(reply) };
        self.0.planner.do_send(Execute { job, replies, received: Instant::now() });
    }

    /// Executes a job that this node asked for, and delivers the replies.
    pub fn execute_locally(&self, job: Job) {
        let reducer = self.reducer_of(job.id).clone();
        self.execute(job, move |reply| reducer.do_send(reply));
    }

    /// Takes a shard's reply. One that is a repeat, or to a job that has ended, is dropped.
    pub fn deliver(&self, reply: ShardReply) {
        self.reducer_of(reply.job).do_send(reply);
    }

    pub(super) fn start_batch(&self, queries: Vec<OpenQuery>, at_work: AtWork) {
        self.dispatch(Pending::batch(queries, self.catalog().schema().shards, at_work));
    }

    /// Asks each of `shards`, which are in order, for one reply.
    pub(super) fn poll_shards(
        &self,
        shards: Vec<u32>,
        work: Work,
        deadline: Option<Instant>,
    ) -> impl Future<Output = Result<Polled, Failure>> + Send + use<> {
        let (done, polled) = oneshot::channel();
        let so_far = Polled { outcomes: Vec::new(), silent: shards };
        self.dispatch(Pending::Poll { work, deadline, so_far, done });
        async { polled.await.map_err(|_| health::stopped()) }
    }

    pub(super) fn router(&self) -> Arc<dyn Router> {
        Arc::clone(&self.0.router.read())
    }

    pub(super) fn new_job_id(&self) -> u64 {
        self.0.next_job.fetch_add(1, Ordering::Relaxed)
    }

    fn dispatch(&self, pending: Pending) {
        let job = pending.job(self.new_job_id());
        self.reducer_of(job.id).do_send(Expect(job.id, pending));
        self.router().route(job, self);
    }

    fn reducer_of(&self, job: u64) -> &Addr<Reducer> {
        &self.0.reducers[(job % self.0.reducers.len() as u64) as usize]
    }
}

fn spawn_threads(role: &'static str, count: usize) -> io::Result<Vec<ArbiterHandle>> {
    let spawn =
        |number| Arbiter::builder().name(move |_, _| format!("{role}-{number}")).try_build();
    (0..count).map(|number| Ok(spawn(number)?.handle())).collect()
}
