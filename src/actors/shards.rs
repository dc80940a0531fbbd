//! Shards as things: where they live, changing them, and reading graphs out of them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::Addr;
use metrics::gauge;
use parking_lot::{Mutex, RwLock};
use tokio::sync::oneshot;

use super::job::{Outcome, Work, deadline_after};
use super::partition::{Partition, Replace, Visit};
use super::{Change, Pipeline, health, telemetry};
use crate::engine::{Shard, ShardStats};
use crate::formats::GraphSpec;
use crate::protocol::{ErrorCode, Failure};

/// Which partition has which shard. A new shard goes to the one that has fewest.
pub(super) struct Placement {
    partitions: Vec<Addr<Partition>>,
    owners: RwLock<Vec<Option<usize>>>,
    time_changing: Arc<Mutex<Duration>>,
}

impl Placement {
    pub fn new(partitions: Vec<Addr<Partition>>, shards: usize) -> Self {
        Self { partitions, owners: RwLock::new(vec![None; shards]), time_changing: Arc::default() }
    }

    fn replace(&self, number: u32, shard: Option<Shard>) {
        let mut owners = self.owners.write();
        let load = |&partition: &usize| owners.iter().filter(|&&at| at == Some(partition)).count();
        let idlest = || (0..self.partitions.len()).min_by_key(load).unwrap_or(0);
        let owner = owners[number as usize].unwrap_or_else(idlest);
        owners[number as usize] = shard.is_some().then_some(owner);
        self.partitions[owner].do_send(Replace(number, shard));
        gauge!(telemetry::SHARDS_HELD).set(owners.iter().flatten().count() as f64);
    }
}

/// The shards on this node.
impl Pipeline {
    /// Takes a shard, in place of any that has its number. Work on the old one may be dropped.
    pub fn install(&self, shard: Shard) {
        self.0.placement.replace(shard.number(), Some(shard));
    }

    pub fn install_empty_shards(&self) {
        for number in self.all_shards() {
            self.install(Shard::new(Arc::clone(self.catalog()), number));
        }
    }

    /// Drops a shard. Work on it may be dropped too.
    pub fn remove(&self, shard: u32) {
        self.0.placement.replace(shard, None);
    }

    pub fn held_shards(&self) -> Vec<u32> {
        self.all_shards().filter(|&shard| self.partition_of(shard).is_some()).collect()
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
        async move { visited.await.map_err(|_| health::stopped())?.ok_or_else(|| absent(shard)) }
    }

    /// Resolves when searches see the changes. Those for shards that are not here are dropped.
    pub fn apply(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        self.change(changes, true)
    }

    /// Like [`apply`](Self::apply), for a long run of changes that ends with [`tidy`](Self::tidy).
    pub fn load(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        self.change(changes, false)
    }

    /// Brings the index of every shard into its best shape.
    pub fn tidy(&self) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        all_visited(self.all_shards().map(|shard| self.visit(shard, tidy)).collect())
    }

    /// How long the average partition has spent storing and indexing graphs.
    pub fn time_indexing(&self) -> Duration {
        let Placement { partitions, time_changing, .. } = &self.0.placement;
        *time_changing.lock() / partitions.len() as u32
    }

    fn change(
        &self,
        changes: Vec<Change>,
        then_tidy: bool,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        let mut by_shard: Vec<_> = self.all_shards().map(|_| Vec::new()).collect();
        for change in changes {
            by_shard[self.catalog().shard_of(&change.id) as usize].push(change);
        }
        let changed = by_shard.into_iter().zip(0..).filter(|(changes, _)| !changes.is_empty());
        let visits = changed.map(|(changes, number)| {
            let time_changing = Arc::clone(&self.0.placement.time_changing);
            self.visit(number, move |shard| {
                let started = Instant::now();
                for Change { id, graph } in changes {
                    match graph {
                        Some(graph) => shard.put(&id, &graph),
                        None => _ = shard.delete(&id),
                    }
                }
                if then_tidy {
                    tidy(shard);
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
        match self.partition_of(shard) {
            Some(partition) => {
                partition
                    .do_send(Visit(shard, Box::new(|shard| _ = sender.send(shard.map(visit)))));
            }
            None => _ = sender.send(None),
        }
        receiver
    }

    pub(super) fn partition_of(&self, shard: u32) -> Option<&Addr<Partition>> {
        let Placement { partitions, owners, .. } = &self.0.placement;
        Some(&partitions[(*owners.read().get(shard as usize)?)?])
    }

    pub(super) fn all_shards(&self) -> std::ops::Range<u32> {
        0..self.catalog().schema().shards
    }
}

/// Reading from shards wherever they are, through the router.
impl Pipeline {
    pub async fn get(&self, id: &str) -> Result<Option<GraphSpec>, Failure> {
        let shard = self.catalog().shard_of(id);
        match self.ask(shard, Work::Get { id: id.into() }).await? {
            Outcome::Graph(graph) => Ok(graph),
            _ => Err(absent(shard)),
        }
    }

    /// The graphs of a shard that follow the id `after`. A short page is the last.
    pub async fn page(
        &self,
        shard: u32,
        after: Option<String>,
        limit: usize,
    ) -> Result<Vec<(String, GraphSpec)>, Failure> {
        match self.ask(shard, Work::Page { after, limit }).await? {
            Outcome::Page(graphs) => Ok(graphs),
            _ => Err(absent(shard)),
        }
    }

    /// The size of each shard, or nothing for one that stays silent.
    pub async fn stats(&self) -> Vec<Option<ShardStats>> {
        let mut stats = vec![None; self.all_shards().len()];
        let polled = self.poll_shards(self.all_shards().collect(), Work::Stats, self.deadline());
        for (shard, outcome) in polled.await.into_iter().flat_map(|polled| polled.outcomes) {
            if let Outcome::Stats(of_shard) = outcome {
                stats[shard as usize] = Some(of_shard);
            }
        }
        stats
    }

    async fn ask(&self, shard: u32, work: Work) -> Result<Outcome, Failure> {
        match self.poll_shards(vec![shard], work, self.deadline()).await?.outcomes.pop() {
            Some((_, Outcome::Failed(failure))) => Err(failure),
            Some((_, outcome)) => Ok(outcome),
            None => Err(absent(shard)),
        }
    }

    fn deadline(&self) -> Option<Instant> {
        deadline_after(Instant::now(), self.0.settings.timeout)
    }
}

fn tidy(shard: &mut Shard) {
    shard.tidy();
    telemetry::record_shard(shard.number(), &shard.stats());
}

async fn all_visited(visits: Vec<oneshot::Receiver<Option<()>>>) -> Result<(), Failure> {
    for visit in visits {
        visit.await.map_err(|_| health::stopped())?;
    }
    Ok(())
}

fn absent(shard: u32) -> Failure {
    Failure::new(ErrorCode::Unavailable, format_args!("shard {shard} did not answer"))
}
