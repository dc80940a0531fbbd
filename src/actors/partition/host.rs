//! The handle on this node's shards: placing them, changing them, and running jobs on them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use actix::{Actor, Addr, ArbiterHandle};
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::actor::{Idle, Partition, VisitShard};
use super::placement::Placement;
use super::planner::{Execute, Planner};
use super::running::RunningJobs;
use super::upkeep::Upkeep;
use crate::actors::PipelineSettings;
use crate::actors::health::{self, ActorGuard, Health};
use crate::actors::job::{Job, JobReplies, ReplySink, no_answer};
use crate::engine::{Catalog, Condition, Position, SearchStats, Shard};
use crate::graph::Graph;
use crate::index::column::catch_damage;
use crate::protocol::{Failure, Op};

/// What a node that holds no shard takes a shard to have.
const UNKNOWN_SHARD_GRAPHS: usize = 32_768;

/// A valid update: the graph that an id now has, or none.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub id: String,
    pub graph: Option<Graph>,
}

impl Change {
    pub fn op(&self) -> Op {
        if self.graph.is_some() { Op::Put } else { Op::Delete }
    }
}

#[derive(Clone)]
pub(crate) struct ShardHost {
    catalog: Arc<Catalog>,
    settings: Arc<PipelineSettings>,
    placement: Arc<Placement>,
    planner: Addr<Planner>,
    running: Arc<RunningJobs>,
    totals: Arc<Mutex<SearchStats>>,
    /// The time spent storing and indexing graphs, over all partitions.
    time_changing: Arc<Mutex<Duration>>,
    pub(super) partitions: u32,
    pub(super) upkeep: Arc<Upkeep>,
}

impl ShardHost {
    /// The planner runs on the current arbiter, and a partition on each of `threads`.
    pub(in crate::actors) fn start(
        catalog: &Arc<Catalog>,
        settings: &Arc<PipelineSettings>,
        threads: &[ArbiterHandle],
        health: &Health,
    ) -> Self {
        let (totals, idle) = (Arc::default(), Idle::default());
        let upkeep = Arc::new(Upkeep::new(catalog.schema().shards));
        let partitions = threads.iter().map(|thread| {
            let (totals, upkeep) = (Arc::clone(&totals), Arc::clone(&upkeep));
            let (idle, guard) = (idle.clone(), ActorGuard(health.clone()));
            Partition::start_in_arbiter(thread, |_| Partition::new(totals, upkeep, idle, guard))
        });
        let placement =
            Arc::new(Placement::new(partitions.collect(), catalog.schema().shards as usize));
        let planner = Planner {
            catalog: Arc::clone(catalog),
            limits: settings.limits,
            placement: Arc::clone(&placement),
            _guard: ActorGuard(health.clone()),
        };
        Self {
            catalog: Arc::clone(catalog),
            settings: Arc::clone(settings),
            placement,
            planner: planner.start(),
            running: Arc::default(),
            totals,
            time_changing: Arc::default(),
            partitions: threads.len() as u32,
            upkeep,
        }
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    pub fn settings(&self) -> &Arc<PipelineSettings> {
        &self.settings
    }

    /// What the searches on this node's shards have cost so far.
    pub fn search_stats(&self) -> SearchStats {
        *self.totals.lock()
    }

    /// The processor time that this node's shards have given to mining so far.
    pub(in crate::actors) fn mining_time(&self) -> Duration {
        *self.running.mining_time.lock()
    }

    /// Does a job on those of its shards that this node holds; the others stay silent. The job sees
    /// the updates whose [`apply`](Self::apply) has resolved. A repeat of a running job is ignored.
    pub fn execute(&self, job: Job, sink: ReplySink) {
        let running = self.running.enter(job.id, &job.shards);
        let replies = JobReplies { job: job.id, sink };
        self.planner.do_send(Execute { job, running, replies, received: Instant::now() });
    }

    /// Ends the queries at these places of a batch that another node has sent.
    pub fn cancel(&self, job: u64, places: &[u32]) {
        if let Some(running) = self.running.get(job) {
            places.iter().for_each(|&place| running.cancel(place));
        }
    }

    /// How many graphs a shard has, if it is here and has been given this job, which has not ended.
    pub(in crate::actors) fn graphs_at_work(&self, job: u64, shard: u32) -> Option<u64> {
        let is_given = self.running.get(job)?.shards.lock().contains(&shard);
        self.placement.state_of(shard).filter(|_| is_given).map(|(graphs, _)| graphs as u64)
    }

    /// The size of the whole collection, going by the shards that are here.
    pub(in crate::actors) fn estimated_graphs(&self) -> usize {
        self.placement.mean_graphs().unwrap_or(UNKNOWN_SHARD_GRAPHS) * self.all_shards().len()
    }

    /// Takes a shard, in place of any that has its number. Work on the old one may be dropped.
    pub fn install(&self, shard: Shard) {
        self.placement.replace(shard.number(), Some(shard));
    }

    pub fn install_empty_shards(&self) {
        for number in self.all_shards() {
            self.install(Shard::new(Arc::clone(self.catalog()), number));
        }
    }

    /// Drops a shard. Work on it may be dropped too.
    pub fn remove(&self, shard: u32) {
        self.placement.replace(shard, None);
        self.upkeep.shards[shard as usize].frozen_bytes.store(0, Relaxed);
    }

    pub fn held_shards(&self) -> Vec<u32> {
        self.all_shards().filter(|&shard| self.placement.partition_of(shard).is_some()).collect()
    }

    /// Runs `visit` on the shard's thread, after every earlier change to it. Searches on that thread
    /// wait meanwhile, and a panic fails the pipeline.
    pub fn with_shard<R, F>(
        &self,
        shard: u32,
        visit: F,
    ) -> impl Future<Output = Result<R, Failure>> + Send + use<R, F>
    where
        R: Send + 'static,
        F: FnOnce(&mut Shard) -> R + Send + 'static,
    {
        let visited = self.visit(shard, visit);
        async move { visited.await.map_err(|_| health::stopped())?.ok_or_else(|| no_answer(shard)) }
    }

    /// Resolves when searches see the changes. Those for shards that are not here are dropped.
    /// `position` says where in its log each changed shard will then be, if it may be saved there.
    pub fn apply(
        &self,
        changes: Vec<Change>,
        position: impl Fn(u32) -> Option<Position>,
    ) -> BoxFuture<'static, Result<(), Failure>> {
        let mut by_shard: Vec<_> = self.all_shards().map(|_| Vec::new()).collect();
        for change in changes {
            by_shard[self.catalog().shard_of(&change.id) as usize].push(change);
        }
        let changed = by_shard.into_iter().zip(0..).filter(|(changes, _)| !changes.is_empty());
        let visits = changed.map(|(changes, number)| {
            let (host, position) = (self.clone(), position(number));
            self.visit(number, move |shard| {
                let started = Instant::now();
                if shard.condition() != Condition::Whole {
                    return;
                }
                for Change { id, graph } in changes {
                    match graph {
                        Some(graph) => shard.put(&id, &graph),
                        None => _ = shard.delete(&id),
                    }
                }
                shard.set_position(position);
                host.note_change(shard);
                *host.time_changing.lock() += started.elapsed();
            })
        });
        Box::pin(all_visited(visits.collect()))
    }

    /// Puts a rebuilt shard, or the reason why there is none, in the place of a damaged one. The
    /// work that waits for it then goes on.
    pub fn repair(&self, number: u32, rebuilt: Result<Shard, String>) {
        let host = self.clone();
        self.visit(number, move |shard| match rebuilt {
            Ok(rebuilt) => {
                *shard = rebuilt;
                host.note_change(shard);
            }
            Err(cause) => _ = shard.degrade(Condition::Lost(cause)),
        });
    }

    fn note_change(&self, shard: &Shard) {
        self.placement.note_change(shard);
        *self.upkeep.shards[shard.number() as usize].changed_at.lock() = Instant::now();
        self.upkeep.observe(shard);
    }

    /// How long the average partition has spent storing and indexing graphs.
    pub fn time_indexing(&self) -> Duration {
        *self.time_changing.lock() / self.partitions
    }

    /// How long the average partition has spent building what searches need on first use.
    pub fn time_indexing_in_searches(&self) -> Duration {
        self.search_stats().indexing / self.partitions
    }

    /// Yields nothing if the shard is not here or is found damaged, and an error if its partition has died.
    fn visit<R: Send + 'static>(
        &self,
        shard: u32,
        visit: impl FnOnce(&mut Shard) -> R + Send + 'static,
    ) -> oneshot::Receiver<Option<R>> {
        let (sender, receiver) = oneshot::channel();
        match self.placement.partition_of(shard) {
            Some(partition) => {
                let upkeep = Arc::clone(&self.upkeep);
                let guarded = move |shard: &mut Shard| {
                    let visited = catch_damage(|| visit(shard));
                    visited.inspect_err(|cause| upkeep.report_damage(shard, cause)).ok()
                };
                let visitor =
                    Box::new(|shard: Option<&mut Shard>| _ = sender.send(shard.and_then(guarded)));
                partition.do_send(VisitShard(shard, visitor));
            }
            None => _ = sender.send(None),
        }
        receiver
    }

    fn all_shards(&self) -> std::ops::Range<u32> {
        0..self.catalog().schema().shards
    }
}

async fn all_visited(visits: Vec<oneshot::Receiver<Option<()>>>) -> Result<(), Failure> {
    for visit in visits {
        visit.await.map_err(|_| health::stopped())?;
    }
    Ok(())
}
