//! The handle on this node's shards: placing them, changing them, and running jobs on them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, Addr, ArbiterHandle};
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::actor::{Idle, Partition, VisitShard};
use super::placement::Placement;
use super::planner::{Execute, Planner};
use super::running::RunningJobs;
use crate::actors::health::{self, ActorGuard, Health};
use crate::actors::job::{Job, JobReplies, ReplySink, no_answer};
use crate::actors::{PipelineSettings, telemetry};
use crate::engine::{Catalog, SearchStats, Shard};
use crate::graph::Graph;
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
    partitions: u32,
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
        let partitions = threads.iter().map(|thread| {
            let totals = Arc::clone(&totals);
            let (idle, guard) = (idle.clone(), ActorGuard(health.clone()));
            Partition::start_in_arbiter(thread, |_| Partition::new(totals, idle, guard))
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
    pub fn apply(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        self.change(changes, true)
    }

    /// Like [`apply`](Self::apply), for a long run of changes that ends with [`compact`](Self::compact).
    pub fn load(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        self.change(changes, false)
    }

    /// Compacts the graphs and the index of every shard that needs it.
    pub fn compact(&self) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        all_visited(self.all_shards().map(|shard| self.visit(shard, compact)).collect())
    }

    /// How long the average partition has spent storing and indexing graphs.
    pub fn time_indexing(&self) -> Duration {
        *self.time_changing.lock() / self.partitions
    }

    pub(in crate::actors) fn change(
        &self,
        changes: Vec<Change>,
        then_compact: bool,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        let mut by_shard: Vec<_> = self.all_shards().map(|_| Vec::new()).collect();
        for change in changes {
            by_shard[self.catalog().shard_of(&change.id) as usize].push(change);
        }
        let changed = by_shard.into_iter().zip(0..).filter(|(changes, _)| !changes.is_empty());
        let visits = changed.map(|(changes, number)| {
            let time_changing = Arc::clone(&self.time_changing);
            let placement = Arc::clone(&self.placement);
            self.visit(number, move |shard| {
                let started = Instant::now();
                for Change { id, graph } in changes {
                    match graph {
                        Some(graph) => shard.put(&id, &graph),
                        None => _ = shard.delete(&id),
                    }
                }
                placement.note_change(shard);
                if then_compact {
                    compact(shard);
                }
                let spent = started.elapsed();
                *time_changing.lock() += spent;
            })
        });
        all_visited(visits.collect())
    }

    /// Yields nothing if the shard is not here, and an error if its partition has died.
    fn visit<R: Send + 'static>(
        &self,
        shard: u32,
        visit: impl FnOnce(&mut Shard) -> R + Send + 'static,
    ) -> oneshot::Receiver<Option<R>> {
        let (sender, receiver) = oneshot::channel();
        match self.placement.partition_of(shard) {
            Some(partition) => {
                partition.do_send(VisitShard(
                    shard,
                    Box::new(|shard| _ = sender.send(shard.map(visit))),
                ));
            }
            None => _ = sender.send(None),
        }
        receiver
    }

    fn all_shards(&self) -> std::ops::Range<u32> {
        0..self.catalog().schema().shards
    }
}

fn compact(shard: &mut Shard) {
    shard.compact();
    telemetry::record_shard(shard.number(), &shard.stats());
}

async fn all_visited(visits: Vec<oneshot::Receiver<Option<()>>>) -> Result<(), Failure> {
    for visit in visits {
        visit.await.map_err(|_| health::stopped())?;
    }
    Ok(())
}
