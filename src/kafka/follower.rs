//! Keeps this node's shards up with the `graphs` topic, and lets a job at them once they have
//! reached its fence.
//!
//! A shard that the group takes away is kept, and goes on answering, until another node says that
//! it serves it. So a node that joins causes no gap, and a broker outage causes no restore.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use metrics::gauge;
use rayon::prelude::*;
use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::cache::{Cache, may_lack_deletes};
use super::connection::introduce;
use super::crew::Stop;
use super::error::{Doing, RecordError};
use super::fence::Fence;
use super::node::Shared;
use super::reader::Reader;
use super::replica::{Copies, Mark, Replica, age};
use super::topics::list;
use super::{KafkaError, record, telemetry};
use crate::actors::{Change, Job, Pipeline, ShardReply, block_on};
use crate::engine::Shard;

const GROUP_RECORDS: usize = 4_096;
const GROUP_BYTES: usize = 8 << 20;
/// Jobs past this many, or this old, are dropped. Whoever still wants one asks again.
const MOST_WAITING: usize = 16_384;
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// A fence for all shards, and when it was asked for.
pub(super) struct Ends {
    pub fence: Fence,
    pub at: SystemTime,
}

impl Ends {
    fn mark(&self, shard: u32) -> Mark {
        Mark { offset: self.fence.of(shard), at: self.at }
    }
}

pub(super) type ReplySink = Box<dyn Fn(ShardReply) + Send + Sync>;

pub(super) enum Command {
    /// The consumer has something.
    Wake,
    /// The group gives this node these shards, and no others.
    Own(BTreeSet<u32>, Ends),
    /// Another node owns and serves these shards.
    ServedElsewhere(Vec<u32>),
    /// Answer for those of the job's shards that are served here.
    Run(Job, Fence, ReplySink),
    Heartbeat(Ends),
}

/// What the other threads may know of the follower.
#[derive(Default)]
pub(super) struct Holdings {
    pub serving: BTreeSet<u32>,
    /// Those of `serving` that the group has given to this node.
    pub claimed: Vec<u32>,
    /// Every shard has the updates acknowledged before this time. `None` before the group has
    /// answered, and during a restore.
    pub current_at: Option<SystemTime>,
}

struct Waiting {
    job: Job,
    fence: Fence,
    reply: ReplySink,
    expires: Instant,
}

pub(super) struct Follower {
    shared: Arc<Shared>,
    pipeline: Pipeline,
    consumer: Reader,
    cache: Option<Cache>,
    owned: Option<BTreeSet<u32>>,
    replicas: BTreeMap<u32, Replica>,
    waiting: HashMap<u64, Waiting>,
    /// Since when changes have been applied without tidying.
    untidy_since: Option<Instant>,
    /// The broker no longer has the offset of some shard.
    is_lost: bool,
}

impl Follower {
    pub fn new(
        shared: &Arc<Shared>,
        pipeline: &Pipeline,
        cache: Option<Cache>,
    ) -> Result<Self, KafkaError> {
        let own = [("enable.partition.eof", "true"), ("auto.offset.reset", "error")];
        let mut consumer = shared.connection.reader(&own)?;
        let commands = shared.follower.clone();
        consumer.set_nonempty_callback(move || _ = commands.send(Command::Wake));
        Ok(Self {
            shared: shared.clone(),
            pipeline: pipeline.clone(),
            consumer,
            cache,
            owned: None,
            replicas: BTreeMap::new(),
            waiting: HashMap::new(),
            untidy_since: None,
            is_lost: false,
        })
    }

    pub fn run(
        mut self,
        commands: &mpsc::Receiver<Command>,
        stop: &Stop,
    ) -> Result<(), KafkaError> {
        introduce(&self.consumer, &self.shared.connection.topics.graphs);
        let mut has_more = false;
        while !stop.is_raised() {
            let wait = Duration::from_millis(if has_more { 0 } else { 50 });
            for command in commands.recv_timeout(wait).into_iter().chain(commands.try_iter()) {
                self.obey(command)?;
            }
            has_more = self.apply_a_group()?;
            self.drop_doubtful_shards()?;
            self.release_jobs();
            self.publish();
        }
        self.save(Duration::ZERO);
        Ok(())
    }

    fn obey(&mut self, command: Command) -> Result<(), KafkaError> {
        match command {
            Command::Wake => {}
            Command::Own(shards, ends) => {
                self.owned = Some(shards);
                self.drop_unowned(|_, replica| !replica.is_serving())?;
                self.restore_absent_shards(&ends)?;
            }
            Command::ServedElsewhere(shards) => {
                self.drop_unowned(|shard, _| shards.contains(&shard))?
            }
            Command::Run(job, fence, reply) => self.hold(job, fence, reply),
            Command::Heartbeat(ends) => self.take_heartbeat(&ends)?,
        }
        Ok(())
    }

    fn take_heartbeat(&mut self, ends: &Ends) -> Result<(), KafkaError> {
        self.restore_absent_shards(ends)?;
        let (mut records, mut time) = (0, Duration::ZERO);
        for (&shard, replica) in &mut self.replicas {
            records += (ends.fence.of(shard) - replica.applied).max(0);
            time = time.max(replica.lag());
            replica.aim_at(ends.mark(shard));
        }
        gauge!(telemetry::CONSUMER_LAG, "topic" => "graphs").set(records as f64);
        gauge!(telemetry::UPDATE_LAG).set(time);
        if self.untidy_since.is_none() && self.shared.is_ready() {
            self.save(Duration::from_millis(self.shared.connection.settings.snapshot_interval_ms));
        }
        Ok(())
    }

    fn restore_absent_shards(&mut self, ends: &Ends) -> Result<(), KafkaError> {
        let owned = self.owned.iter().flatten().copied();
        let absent: Vec<_> = owned.filter(|shard| !self.replicas.contains_key(shard)).collect();
        if absent.is_empty() {
            return Ok(());
        }
        let (cache, pipeline) = (self.cache.as_ref(), &self.pipeline);
        let load = |&shard: &u32| cache?.load(pipeline, shard, ends.fence.of(shard));
        let mut starts = Vec::new();
        for (&number, saved) in absent.iter().zip(absent.par_iter().map(load).collect::<Vec<_>>()) {
            let (shard, offset) = saved.unzip();
            tracing::info!(shard = number, from_snapshot = shard.is_some(), "restoring a shard");
            pipeline
                .install(shard.unwrap_or_else(|| Shard::new(pipeline.catalog().clone(), number)));
            self.replicas.insert(number, Replica::new(offset, ends.mark(number)));
            starts.push((number, offset.map_or(Offset::Beginning, Offset::Offset)));
        }
        let graphs = &self.shared.connection.topics.graphs;
        self.consumer.incremental_assign(&list(graphs, starts)).doing(format!("read {graphs}"))
    }

    fn drop_unowned(&mut self, also: impl Fn(u32, &Replica) -> bool) -> Result<(), KafkaError> {
        let owned = self.owned.clone().unwrap_or_default();
        self.drop_shards("it moved", |shard, replica| {
            !owned.contains(&shard) && also(shard, replica)
        })
    }

    /// Drops the shards that may have missed a record. The next heartbeat restores them.
    fn drop_doubtful_shards(&mut self) -> Result<(), KafkaError> {
        let is_lost = std::mem::take(&mut self.is_lost);
        if is_lost {
            // Their snapshots would lead to the same offsets again.
            self.cache
                .iter()
                .for_each(|cache| self.replicas.keys().for_each(|&shard| cache.forget(shard)));
        }
        // Heartbeats are too far apart to vouch for less than this.
        let life = self.shared.collection.tombstone_life.max(Duration::from_secs(10));
        self.drop_shards("it may have missed records", |_, replica| {
            is_lost || replica.current_at.is_some_and(|at| may_lack_deletes(age(at), life))
        })
    }

    fn drop_shards(
        &mut self,
        why: &str,
        chosen: impl Fn(u32, &Replica) -> bool,
    ) -> Result<(), KafkaError> {
        let graphs = &self.shared.connection.topics.graphs;
        for (shard, _) in self.replicas.extract_if(.., |&shard, replica| chosen(shard, replica)) {
            tracing::info!(shard, "dropping a shard, as {why}");
            self.pipeline.remove(shard);
            let partition = list(graphs, [(shard, Offset::Invalid)]);
            self.consumer
                .incremental_unassign(&partition)
                .doing(format!("stop reading {graphs}"))?;
        }
        Ok(())
    }

    /// Applies what the consumer has ready, up to a bound. True if there may be more.
    fn apply_a_group(&mut self) -> Result<bool, KafkaError> {
        let (mut records, mut bytes, mut ended) = (Vec::new(), 0, Vec::new());
        let mut is_drained = false;
        while !is_drained && records.len() < GROUP_RECORDS && bytes < GROUP_BYTES {
            match self.consumer.poll(Duration::ZERO) {
                Some(Ok(record)) => {
                    bytes += record.payload_len();
                    records.push(record);
                }
                Some(Err(LibraryError::PartitionEOF(shard))) => ended.push(shard as u32),
                Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => {
                    return Err(error).doing("follow the graphs topic");
                }
                Some(Err(error)) => {
                    self.is_lost |=
                        error.rdkafka_error_code() == Some(RDKafkaErrorCode::AutoOffsetReset);
                }
                None => is_drained = true,
            }
        }
        if !records.is_empty() {
            let read = |record| self.read(record).map_err(|cause| cause.at(record));
            let changes =
                records.par_iter().with_min_len(256).map(read).collect::<Result<_, _>>()?;
            block_on(self.pipeline.load(changes)).doing("apply updates")?;
            self.untidy_since.get_or_insert_with(Instant::now);
        }
        drop(records);
        // Unlike the records, the position moves past the markers of transactions too.
        for element in self.consumer.position().doing("find a position in graphs")?.elements() {
            let shard = element.partition() as u32;
            let Some(replica) = self.replicas.get_mut(&shard) else { continue };
            replica.advance(element.offset().to_raw().unwrap_or(0));
            if ended.contains(&shard) {
                replica.met_end();
            }
        }
        let may_tidy = is_drained && self.replicas.values().all(Replica::is_serving);
        let is_due = |since: &mut Instant| may_tidy || since.elapsed().as_secs() >= 10;
        if self.untidy_since.take_if(is_due).is_some() {
            block_on(self.pipeline.tidy()).doing("apply updates")?;
        }
        Ok(!is_drained)
    }

    fn read(&self, record: &BorrowedMessage<'_>) -> Result<Change, RecordError> {
        let catalog = self.pipeline.catalog();
        let id = record::decode_id(record.key())?;
        if catalog.shard_of(&id) != record.partition() as u32 {
            return Err(RecordError::damaged("its key belongs to another partition"));
        }
        let graph = record.payload().map(record::decode).transpose()?;
        if let Some(graph) = &graph {
            catalog.admit(graph.contents()).map_err(RecordError::damaged)?;
        }
        Ok(Change { id, graph })
    }

    fn hold(&mut self, job: Job, fence: Fence, reply: ReplySink) {
        // Of a job and its repeat the first is kept, for its fence is nearer.
        if self.waiting.len() < MOST_WAITING
            && let Entry::Vacant(place) = self.waiting.entry(job.id)
        {
            let expires = Instant::now() + job.timeout().unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT);
            place.insert(Waiting { job, fence, reply, expires });
        }
    }

    fn release_jobs(&mut self) {
        let (now, replicas) = (Instant::now(), &self.replicas);
        let has_reached = |Waiting { job, fence, .. }: &mut Waiting| {
            job.shards.retain(|shard| replicas.get(shard).is_some_and(Replica::is_serving));
            job.shards.iter().all(|&shard| replicas[&shard].applied >= fence.of(shard))
        };
        for (_, Waiting { job, reply, .. }) in
            self.waiting.extract_if(|_, waiting| has_reached(waiting))
        {
            if !job.shards.is_empty() {
                let copies = Copies::of(&job.shards, replicas);
                self.pipeline.execute(job, move |answer| {
                    if copies.still_has(answer.shard) {
                        reply(answer);
                    }
                });
            }
        }
        self.waiting.retain(|_, waiting| now < waiting.expires);
    }

    fn publish(&self) {
        let serving = self.replicas.iter().filter(|(_, replica)| replica.is_serving());
        let serving: BTreeSet<_> = serving.map(|(&shard, _)| shard).collect();
        let owned = self.owned.iter().flatten().copied();
        let (claimed, restoring): (Vec<_>, Vec<_>) =
            owned.partition(|shard| serving.contains(shard));
        gauge!(telemetry::RESTORING).set(restoring.len() as f64);
        let oldest = self.replicas.values().filter_map(|replica| replica.current_at).min();
        let is_whole = self.owned.is_some() && restoring.is_empty();
        let current_at = is_whole.then(|| oldest.unwrap_or_else(SystemTime::now));
        *self.shared.holdings.write() = Holdings { serving, claimed, current_at };
    }

    fn save(&mut self, interval: Duration) {
        let Some(cache) = &self.cache else { return };
        for (&shard, replica) in &mut self.replicas {
            cache.save(&self.pipeline, shard, replica, interval);
        }
    }
}
