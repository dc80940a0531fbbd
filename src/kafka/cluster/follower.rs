//! Keeps this node's shards up with the `graphs` topic, and lets a job at them once they have
//! reached its read barrier.
//!
//! A shard that the group takes away is kept, and goes on answering, until another node says that
//! it serves it. So a node that joins causes no gap, and a broker outage causes no restore.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use metrics::gauge;
use pollster::block_on;
use rayon::prelude::*;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::cache::{Cache, may_lack_deletes};
use super::command::Command;
use super::replica::{Mark, ReadyCopies, Replica, age};
use super::state::{Holdings, NodeState};
use crate::actors::{Change, Job, Merging, ReplySink, ShardHost, ShardReply};
use crate::chem::Semantics;
use crate::engine::{Occasion, Shard};
use crate::formats::GraphSpec;
use crate::kafka::changelog::{ReadBarrier, decode_id, decode_value};
use crate::kafka::client::{Consumer, is_corruption, partition_list, scan};
use crate::kafka::error::{Doing, KafkaError, RecordError};
use crate::kafka::tasks::StopSignal;
use crate::kafka::telemetry;

const GROUP_RECORDS: usize = 4_096;
const GROUP_BYTES: usize = 8 << 20;
/// Jobs past this many, or this old, are dropped. Whoever still wants one asks again.
const MOST_WAITING: usize = 16_384;
const LONGEST_WAIT: Duration = Duration::from_secs(60);

struct WaitingJob {
    job: Job,
    barrier: ReadBarrier,
    reply: ReplySink,
    expires: Instant,
}

pub(in crate::kafka) struct Follower {
    state: Arc<NodeState>,
    host: ShardHost,
    consumer: Consumer,
    cache: Option<Cache>,
    /// `None` until the group has answered.
    owned: Option<BTreeSet<u32>>,
    /// The shards that this node is to keep although another owns them.
    standby: BTreeSet<u32>,
    /// The node has once had its whole share restored.
    has_settled: bool,
    replicas: BTreeMap<u32, Replica>,
    waiting: HashMap<u64, WaitingJob>,
}

impl Follower {
    pub fn new(
        state: &Arc<NodeState>,
        host: &ShardHost,
        cache: Option<Cache>,
    ) -> Result<Self, KafkaError> {
        let own = [("enable.partition.eof", "true"), ("auto.offset.reset", "error")];
        let mut consumer = Consumer::new(&state.changelog.connection, &own)?;
        let commands = state.follower.clone();
        consumer.set_nonempty_callback(move || _ = commands.send(Command::Wake));
        Ok(Self {
            state: state.clone(),
            host: host.clone(),
            consumer,
            cache,
            owned: None,
            standby: BTreeSet::new(),
            has_settled: false,
            replicas: BTreeMap::new(),
            waiting: HashMap::new(),
        })
    }

    pub fn run(
        mut self,
        commands: &mpsc::Receiver<Command>,
        stop: &StopSignal,
    ) -> Result<(), KafkaError> {
        self.consumer.look_up(self.topic());
        let mut has_more = false;
        while !stop.is_raised() {
            let wait = Duration::from_millis(if has_more { 0 } else { 25 });
            for command in commands.recv_timeout(wait).into_iter().chain(commands.try_iter()) {
                self.obey(command)?;
            }
            has_more = self.apply_a_group()?;
            self.place_shards()?;
            self.publish();
            self.release_jobs();
        }
        if self.cache.is_some() {
            self.note_positions();
            self.host.merge_all(Occasion::Snapshot);
        }
        self.host.set_merging(Merging::Never);
        Ok(())
    }

    fn topic(&self) -> &str {
        &self.state.changelog.connection.topics.graphs
    }

    fn obey(&mut self, command: Command) -> Result<(), KafkaError> {
        match command {
            Command::Wake => {}
            Command::Own(shards) => {
                self.owned = Some(shards);
                self.state.request_heartbeat();
            }
            Command::Run(job, barrier, reply) => self.hold(job, barrier, reply),
            Command::Cancel(job, places) => {
                self.waiting.entry(job).and_modify(|waiting| waiting.job.cancel(&places));
                self.host.cancel(job, &places);
            }
            Command::Heartbeat(barrier, at) => {
                self.take_heartbeat(|shard| Mark { offset: barrier.of(shard), at })?;
            }
        }
        Ok(())
    }

    fn take_heartbeat(&mut self, end: impl Fn(u32) -> Mark + Sync) -> Result<(), KafkaError> {
        self.restore_absent_shards(&end)?;
        let (mut records, mut time) = (0, Duration::ZERO);
        for (&shard, replica) in &mut self.replicas {
            records += (end(shard).offset - replica.applied).max(0);
            time = time.max(replica.lag());
            replica.aim_at(end(shard));
        }
        gauge!(telemetry::CONSUMER_LAG, "topic" => "graphs").set(records as f64);
        gauge!(telemetry::UPDATE_LAG).set(time);
        self.note_positions();
        // The topic is not trimmed behind snapshots.
        self.host.take_saved();
        Ok(())
    }

    /// The shards that this node is to keep.
    fn wanted(&self) -> BTreeSet<u32> {
        self.owned.iter().flatten().chain(&self.standby).copied().collect()
    }

    fn restore_absent_shards(
        &mut self,
        end: impl Fn(u32) -> Mark + Sync,
    ) -> Result<(), KafkaError> {
        let wanted = self.wanted().into_iter();
        let absent: Vec<_> = wanted.filter(|shard| !self.replicas.contains_key(shard)).collect();
        if absent.is_empty() {
            return Ok(());
        }
        let (cache, host) = (self.cache.as_ref(), &self.host);
        let load = |&shard: &u32| cache?.load(host, shard, end(shard));
        let mut starts = Vec::new();
        for (&number, saved) in absent.iter().zip(absent.par_iter().map(load).collect::<Vec<_>>()) {
            let (shard, replica) = saved.unzip();
            let start = replica.as_ref().map_or(Offset::Beginning, |it| Offset::Offset(it.applied));
            tracing::info!(shard = number, from_snapshot = shard.is_some(), "restoring a shard");
            host.install(shard.unwrap_or_else(|| Shard::new(host.catalog().clone(), number)));
            self.replicas
                .insert(number, replica.unwrap_or_else(|| Replica::new(None, end(number))));
            starts.push((number, start));
        }
        let assigned = self.consumer.incremental_assign(&partition_list(self.topic(), starts));
        assigned.doing(format!("read {}", self.topic()))
    }

    /// Chooses the shards to stand by for, and drops those that are not needed or not to be trusted.
    /// The next heartbeat restores what is absent.
    fn place_shards(&mut self) -> Result<(), KafkaError> {
        let (state, now) = (self.state.clone(), Instant::now());
        let (copies, mut peers) = (state.copies(), state.peers.lock());
        peers.forget_the_gone(now);
        // While a shard has no owner, those who stood by for it go on doing so.
        let stands_by = |&shard: &u32| {
            self.owned.as_ref().is_some_and(|owned| !owned.contains(&shard))
                && peers.is_standby(shard, copies).unwrap_or(self.standby.contains(&shard))
        };
        self.standby =
            (0..state.changelog.shards).filter(|_| copies > 1).filter(stands_by).collect();
        let wanted = self.wanted();
        let is_spare = |(&shard, replica): (&u32, &Replica)| {
            let is_spare = !replica.is_serving() || peers.can_spare(shard, copies, now);
            (!wanted.contains(&shard) && is_spare).then_some(shard)
        };
        let spare: Vec<_> = self.replicas.iter().filter_map(is_spare).collect();
        drop(peers);
        self.drop_shards("it moved", |shard, _| spare.contains(&shard))?;
        let damaged = self.host.take_damaged();
        self.cache.iter().for_each(|cache| damaged.iter().for_each(|&shard| cache.forget(shard)));
        self.drop_shards("a segment is damaged", |shard, _| damaged.contains(&shard))?;
        let semantics = self.host.catalog().semantics();
        self.drop_shards("the upgrade changes some of its molecules", |_, it| {
            !it.agrees_with(semantics)
        })?;

        // A copy is known to be current only at each heartbeat, so a shorter life would drop it always.
        let life = state.changelog.topics.tombstone_life.max(Duration::from_secs(10));
        self.drop_shards("it may have missed records", |_, replica| {
            replica.current_at.is_some_and(|at| may_lack_deletes(age(at), life))
        })
    }

    fn drop_shards(
        &mut self,
        why: &str,
        chosen: impl Fn(u32, &Replica) -> bool,
    ) -> Result<(), KafkaError> {
        let graphs = &self.state.changelog.connection.topics.graphs;
        for (shard, _) in self.replicas.extract_if(.., |&shard, replica| chosen(shard, replica)) {
            tracing::info!(shard, "dropping a shard, as {why}");
            self.host.remove(shard);
            let partition = partition_list(graphs, [(shard, Offset::Invalid)]);
            self.consumer
                .incremental_unassign(&partition)
                .doing(format!("stop reading {graphs}"))?;
        }
        Ok(())
    }

    /// Applies what the consumer has ready, up to a bound. True if there may be more.
    fn apply_a_group(&mut self) -> Result<bool, KafkaError> {
        let (mut records, mut bytes, mut ended) = (Vec::new(), 0, Vec::new());
        let (mut is_drained, mut gap) = (false, None);
        while !is_drained && gap.is_none() && records.len() < GROUP_RECORDS && bytes < GROUP_BYTES {
            match self.consumer.poll(Duration::ZERO) {
                Some(Ok(record)) => {
                    bytes += record.payload_len();
                    records.push(record);
                }
                Some(Err(LibraryError::PartitionEOF(shard))) => {
                    ended.push((shard as u32, self.consumer.end_met()))
                }
                Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => {
                    return Err(error).doing("follow the graphs topic");
                }
                Some(Err(error)) => {
                    let is_reset =
                        error.rdkafka_error_code() == Some(RDKafkaErrorCode::AutoOffsetReset);
                    gap = (is_reset || is_corruption(&error)).then_some(error);
                }
                None => is_drained = true,
            }
        }
        if let Some(error) = gap {
            drop(records);
            return self.start_over(&error).map(|()| true);
        }
        if !records.is_empty() {
            let semantics = self.host.catalog().semantics();
            let read = |record| self.read(record, semantics).map_err(|cause| cause.at(record));
            let changes: Vec<Change> =
                records.par_iter().with_min_len(256).map(read).collect::<Result<_, _>>()?;
            for (record, Change { graph, .. }) in records.iter().zip(&changes) {
                if graph.as_ref().is_some_and(GraphSpec::source_depends_on_semantics)
                    && let Some(replica) = self.replicas.get_mut(&(record.partition() as u32))
                {
                    // If it had others, it is dropped before it answers anything.
                    replica.semantics.get_or_insert(semantics);
                }
            }
            let ends: HashMap<_, _> =
                records.iter().map(|it| (it.partition() as u32, it.offset() + 1)).collect();
            let position =
                |shard| self.cache.as_ref()?.position(self.replicas.get(&shard)?, ends[&shard]);
            self.host.await_merges();
            block_on(self.host.apply(changes, position)).doing("apply updates")?;
        }
        drop(records);
        // Unlike the records, the position moves past the markers of transactions too.
        for element in self.consumer.position().doing("find a position in graphs")?.elements() {
            let shard = element.partition() as u32;
            let Some(replica) = self.replicas.get_mut(&shard) else { continue };
            replica.advance(element.offset().to_raw().unwrap_or(0));
            ended
                .iter()
                .filter(|(ended, _)| *ended == shard)
                .for_each(|(_, end)| replica.met_end(*end));
        }
        Ok(!is_drained)
    }

    /// The consumer has passed over records of some shard, and does not say which.
    fn start_over(&mut self, error: &LibraryError) -> Result<(), KafkaError> {
        if is_corruption(error) {
            // This fails with the place of the damage, unless the damage happened on the way.
            let rest =
                self.replicas.iter().map(|(&shard, replica)| (shard, replica.applied..i64::MAX));
            scan(&self.state.changelog.connection, self.topic(), rest, |_| Ok(()))?;
        } else if let Some(cache) = &self.cache {
            // Their snapshots would lead to the same offsets again.
            self.replicas.keys().for_each(|&shard| cache.forget(shard));
        }
        self.drop_shards("it may have missed records", |_, _| true)
    }

    fn read(
        &self,
        record: &BorrowedMessage<'_>,
        semantics: Semantics,
    ) -> Result<Change, RecordError> {
        let catalog = self.host.catalog();
        let id = decode_id(record.key())?;
        if catalog.shard_of(&id) != record.partition() as u32 {
            return Err(RecordError::damaged("its key belongs to another partition"));
        }
        let graph =
            record.payload().map(|value| decode_value(value, semantics)).transpose()?.flatten();
        if let Some(graph) = &graph {
            catalog.admit(graph.contents()).map_err(RecordError::damaged)?;
        }
        Ok(Change { id, graph })
    }

    fn hold(&mut self, job: Job, barrier: ReadBarrier, reply: ReplySink) {
        // Of a job and its repeat the first is kept, for its barrier is nearer.
        if self.waiting.len() < MOST_WAITING
            && let Entry::Vacant(place) = self.waiting.entry(job.id)
        {
            let expires = Instant::now() + job.timeout().unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT);
            place.insert(WaitingJob { job, barrier, reply, expires });
        }
    }

    fn release_jobs(&mut self) {
        let (now, replicas, holdings) =
            (Instant::now(), &self.replicas, self.state.holdings.read());
        let has_reached = |WaitingJob { job, barrier, .. }: &mut WaitingJob| {
            let semantics = job.semantics;
            job.shards.retain(|shard| {
                holdings.answering.contains(shard) && replicas[shard].agrees_with(semantics)
            });
            job.shards.iter().all(|&shard| replicas[&shard].applied >= barrier.of(shard))
        };
        for (_, WaitingJob { job, reply, .. }) in self.waiting.extract_if(|_, it| has_reached(it)) {
            if !job.shards.is_empty() {
                let copies = ReadyCopies::of(&job.shards, replicas);
                self.host.execute(
                    job,
                    Arc::new(move |answer: ShardReply| {
                        if copies.still_has(answer.shard) {
                            reply(answer);
                        }
                    }),
                );
            }
        }
        self.waiting.retain(|_, waiting| now < waiting.expires);
    }

    fn publish(&mut self) {
        let state = &self.state;
        let serving = self.replicas.iter().filter(|(_, replica)| replica.is_serving());
        let serving: BTreeSet<_> = serving.map(|(&shard, _)| shard).collect();
        let is_owned = |shard: &u32| self.owned.as_ref().is_some_and(|owned| owned.contains(shard));
        let restoring: Vec<_> = self.wanted().difference(&serving).copied().collect();

        let peers = state.peers.lock();
        let answers =
            |shard: &u32| is_owned(shard) || state.copies() == 1 || peers.must_stand_in(*shard);
        let answering: BTreeSet<_> = serving.iter().copied().filter(answers).collect();
        self.has_settled |= restoring.is_empty()
            && self
                .owned
                .as_ref()
                .is_some_and(|owned| peers.are_settled(owned, state.changelog.shards));
        let is_whole = self.has_settled && restoring.iter().all(|&shard| peers.is_served(shard));
        drop(peers);

        gauge!(telemetry::RESTORING).set(restoring.len() as f64);
        gauge!(telemetry::STANDBY).set((serving.len() - answering.len()) as f64);
        let oldest = self.replicas.values().filter_map(|replica| replica.current_at).min();
        let current_at = is_whole.then(|| oldest.unwrap_or_else(SystemTime::now));
        let claimed = serving.iter().copied().filter(is_owned).collect();
        *state.holdings.write() = Holdings { serving, claimed, answering, current_at };
    }

    /// Tells the shards how far they are, which moves on even while no record comes for them.
    fn note_positions(&self) {
        let Some(cache) = &self.cache else { return };
        for (&shard, replica) in &self.replicas {
            let position = cache.position(replica, replica.applied);
            drop(self.host.with_shard(shard, |shard| shard.set_position(position)));
        }
    }
}
