//! Gives each job an id and a reducer, and hands it to the router.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use actix::{Actor, Addr, ArbiterHandle};
use parking_lot::RwLock;
use tokio::sync::oneshot;

use super::Router;
use super::pending::{Pending, Polled};
use super::reducer::{Expect, Reducer, sink_of};
use super::router::SharedRouter;
use crate::actors::health::{self, Health};
use crate::actors::job::{GRACE, ShardOutcome, ShardSummary, Work};
use crate::actors::{Job, PipelineSettings, ShardHost};
use crate::chem::Semantics;
use crate::engine::Catalog;
use crate::protocol::Failure;

pub(super) struct Dispatcher {
    pub catalog: Arc<Catalog>,
    pub settings: Arc<PipelineSettings>,
    /// Those of this node.
    pub shards: ShardHost,
    pub router: SharedRouter,
    reducers: Vec<Addr<Reducer>>,
    next_job: AtomicU64,
}

impl Dispatcher {
    pub fn start(
        shards: &ShardHost,
        router: Arc<dyn Router>,
        threads: &[ArbiterHandle],
        health: &Health,
    ) -> Self {
        let router = Arc::new(RwLock::new(router));
        let reducers = threads.iter().map(|thread| {
            let reducer = Reducer::new(Arc::clone(&router), shards.clone(), health);
            Reducer::start_in_arbiter(thread, |_| reducer)
        });
        Self {
            catalog: Arc::clone(shards.catalog()),
            settings: Arc::clone(shards.settings()),
            shards: shards.clone(),
            reducers: reducers.collect(),
            next_job: AtomicU64::new(fastrand::u64(..)),
            router,
        }
    }

    pub fn all_shards(&self) -> Vec<u32> {
        (0..self.catalog.schema().shards).collect()
    }

    pub fn new_job_id(&self) -> u64 {
        self.next_job.fetch_add(1, Ordering::Relaxed)
    }

    /// Asks each of `shards`, which are in order, for one reply.
    pub fn poll_shards(
        &self,
        shards: Vec<u32>,
        work: Work,
        deadline: Option<Instant>,
    ) -> impl Future<Output = Result<Polled, Failure>> + Send + use<> {
        let (done, polled) = oneshot::channel();
        let so_far = Polled { outcomes: Vec::new(), silent: shards, held_bytes: 0 };
        self.dispatch(Pending::Poll { work, deadline, so_far, done }, self.catalog.semantics());
        async { polled.await.map_err(|_| health::stopped()) }
    }

    /// A summary of each shard, or nothing for one that stays silent.
    pub async fn summaries(&self, deadline: Option<Instant>) -> Vec<Option<ShardSummary>> {
        let mut summaries = vec![None; self.catalog.schema().shards as usize];
        let polled = self.poll_shards(self.all_shards(), Work::Stats, deadline).await;
        for (shard, outcome) in polled.into_iter().flat_map(|polled| polled.outcomes) {
            if let ShardOutcome::Stats(summary) = outcome {
                summaries[shard as usize] = Some(summary);
            }
        }
        summaries
    }

    /// The shards that do not answer even a trivial job, as one that is merely busy does.
    pub async fn silent_shards(&self) -> Vec<u32> {
        let summaries = self.summaries(Some(Instant::now() + GRACE)).await;
        (0..).zip(summaries).filter_map(|(shard, it)| it.is_none().then_some(shard)).collect()
    }

    pub fn dispatch(&self, pending: Pending, semantics: Semantics) {
        let job = pending.job(self.new_job_id(), semantics);
        self.reducer_of(job.id).do_send(Expect(job.id, pending, semantics));
        self.route(job);
    }

    /// Replies to the job are dropped unless its reducer expects them.
    pub fn route(&self, job: Job) {
        let (router, sink) =
            (Arc::clone(&self.router.read()), sink_of(self.reducer_of(job.id).clone()));
        router.route(job, sink);
    }

    pub fn reducer_of(&self, job: u64) -> &Addr<Reducer> {
        &self.reducers[(job % self.reducers.len() as u64) as usize]
    }
}
