//! Moves the `updates` topic into `graphs`, and writes the `acks`. The owner of shard 0 does this.
//!
//! Writing an update twice could put it on top of a newer one, so each is written exactly once. A
//! group of updates takes four steps:
//!
//! 1. commit the graphs, each with its source;
//! 2. wait until they show;
//! 3. commit the offsets, which a fenced writer cannot. So no other writer has aborted the graphs;
//! 4. send the acks.
//!
//! After a crash at any step the group is read again. What `graphs` has is only acknowledged.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::calls::REPLACED_HEADER;
use super::offsets::{GroupOffsets, Standing, WriterOffsets};
use super::reply::Envelope;
use super::transactions::Transactions;
use crate::actors::{Pipeline, Updater};
use crate::engine::shard_of;
use crate::graph::Limits;
use crate::kafka::changelog::{Changelog, Entry, RecordLimits, Source};
use crate::kafka::client::{
    Admin, Consumer, MetadataClient, discard, header, is_corruption, partition_list,
};
use crate::kafka::cluster::NodeState;
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::tasks::StopSignal;
use crate::kafka::telemetry;
use crate::protocol::{Ack, ErrorCode, Failure, Refusal, Update, decode};

const GROUP_UPDATES: usize = 8_192;
const GROUP_BYTES: usize = 16 << 20;
/// An array's acks are written this many at a time, since each has a copy of its headers.
const ACKS_AT_ONCE: usize = 1_024;
/// A broker forgets offsets that are not committed again within a week.
const RECOMMIT_EVERY: Duration = Duration::from_secs(3_600);
const LOOK_AROUND_EVERY: Duration = Duration::from_secs(10);
const IN_DOUBT: &str = "Kafka has lost the record of how far the updates were applied, so this one \
    may have been applied before, and was not applied now; send it again if it is still wanted. \
    Lost offsets do not matter after `graphsieve upgrade`";

pub(in crate::kafka) fn write_updates(state: &NodeState, pipeline: &Pipeline, stop: &StopSignal) {
    let (mut pause, mut graphs) = (Duration::ZERO, GraphsLimits::new(&state.changelog));
    while stop.rest(pause) {
        pause = Duration::from_millis(20);
        if !state.writes_updates.load(Ordering::Relaxed) {
            telemetry::writer_stopped().set(0);
            state.update_positions.lock().clear();
            continue;
        }
        if let Err(error) = Writer::begin(state, pipeline, &mut graphs, stop).and_then(Writer::run)
        {
            tracing::warn!(%error, "the writer of updates will begin again");
            telemetry::writer_stopped().set(1);
            if let KafkaError::TooLarge { bytes, .. } = error {
                graphs.learn_from_refusal(bytes);
            }
            if state.update_positions.lock().is_empty() && state.changelog.barriers.are_answering()
            {
                *state.update_positions.lock() =
                    committed_positions(&state.changelog).unwrap_or_default();
            }
            pause = Duration::from_millis(500);
        }
    }
}

/// Where a writer that cannot begin would start, so that its lag shows.
fn committed_positions(changelog: &Changelog) -> Result<BTreeMap<u32, i64>, KafkaError> {
    let (connection, topic) = (&changelog.connection, changelog.connection.topics.updates.as_str());
    let metadata = MetadataClient::new(connection)?;
    let Some(layout) = metadata.layout(topic)? else { return Ok(BTreeMap::new()) };
    let own = [("group.id", topic), ("isolation.level", "read_uncommitted")];
    let group = GroupOffsets::read(changelog, &Consumer::new(connection, &own)?, layout.partitions);
    let mut positions = metadata.starts(topic, layout.partitions)?;
    for (position, acknowledged) in
        positions.iter_mut().zip(group.iter().flat_map(GroupOffsets::acknowledged))
    {
        *position = acknowledged.unwrap_or(*position);
    }
    Ok((0..).zip(positions).collect())
}

/// What the `graphs` topic takes: as the brokers say, or else as their refusals have shown.
struct GraphsLimits {
    limits: RecordLimits,
    is_stated: bool,
}

impl GraphsLimits {
    fn new(changelog: &Changelog) -> Self {
        Self { limits: changelog.topics.graphs, is_stated: false }
    }

    fn refresh(&mut self, changelog: &Changelog) -> Result<(), KafkaError> {
        let (connection, admin) = (&changelog.connection, Admin::new(&changelog.connection)?);
        let config = admin.configs(&[&connection.topics.graphs]);
        discard(admin);
        let config = config?.pop().unwrap_or_default();
        self.is_stated = config.is_known();
        if self.is_stated {
            self.limits = RecordLimits::of(&config, &connection.settings);
        }
        Ok(())
    }

    /// A broker refuses whole batches. `bytes` is the smallest record among those that it refused.
    fn learn_from_refusal(&mut self, bytes: usize) {
        let RecordLimits { record_bytes, batch_bytes } = &mut self.limits;
        if bytes < *batch_bytes {
            *batch_bytes /= 4;
        } else if !self.is_stated {
            // It was alone in its batch.
            *record_bytes = bytes.saturating_sub(1);
        }
    }
}

/// The records that go into one transaction.
#[derive(Default)]
struct UpdateGroup {
    entries: Vec<Entry>,
    /// The last source of `entries`, by shard and partition of `updates`.
    checkpoints: BTreeMap<(u32, u32), Source>,
    acks: Vec<(Envelope, Vec<Ack>)>,
    /// The places in `acks` of the updates that are to be written, and ask what they replace.
    asking: Vec<(usize, usize)>,
    updates: usize,
    bytes: usize,
}

/// One epoch of being the writer. Any error ends it, and the next starts from what was committed.
struct Writer<'a> {
    state: &'a NodeState,
    pipeline: &'a Pipeline,
    stop: &'a StopSignal,
    record_bytes: usize,
    transactions: Transactions<'a>,
    metadata: MetadataClient,
    offsets: WriterOffsets,
    committed: (WriterOffsets, Instant),
}

impl<'a> Writer<'a> {
    fn begin(
        state: &'a NodeState,
        pipeline: &'a Pipeline,
        graphs: &mut GraphsLimits,
        stop: &'a StopSignal,
    ) -> Result<Self, KafkaError> {
        let (changelog, topic) = (&*state.changelog, &state.changelog.connection.topics.updates);
        let metadata = MetadataClient::new(&changelog.connection)?;
        let transactions = Transactions::begin(changelog, graphs.limits.batch_bytes, stop)?;
        graphs.refresh(changelog)?;
        let partitions = metadata.await_topic(topic)?;
        let read_offsets = || GroupOffsets::read(changelog, &transactions.consumer, partitions);
        // A transaction that held only offsets shows in no other way that it hangs.
        let group = read_offsets()
            .or_else(|_| transactions.close_hanging(&[]).and_then(|()| read_offsets()))?;
        let offsets = WriterOffsets::recover(changelog, &metadata, &group)?;

        let starts =
            offsets.positions().into_iter().map(|(number, at)| (number, Offset::Offset(at)));
        transactions.consumer.look_up(topic);
        transactions
            .consumer
            .assign(&partition_list(topic, starts))
            .doing(format!("read {topic}"))?;
        *state.update_positions.lock() = offsets.positions();
        tracing::info!("this node writes the updates of {topic}");
        let (committed, record_bytes) =
            ((offsets.clone(), Instant::now()), graphs.limits.record_bytes);
        Ok(Self { state, pipeline, stop, record_bytes, transactions, metadata, offsets, committed })
    }

    fn run(mut self) -> Result<(), KafkaError> {
        let started = Instant::now();
        let (mut looked, mut written_at) = (started, started);
        while !self.stop.is_raised() && self.state.writes_updates.load(Ordering::Relaxed) {
            let Some(updater) = self.state.updater.read().clone() else {
                self.stop.rest(Duration::from_millis(10));
                continue;
            };
            let group = self.read_group(&updater)?;
            // What stopped the last writer may be the first thing that this one reads.
            let is_working = !group.acks.is_empty() || started.elapsed().as_secs() >= 2;
            if !group.acks.is_empty() {
                // A topic that is created again is silent for a while, and may then go on at the
                // very offset that this writer waits for.
                if written_at.elapsed().as_secs() >= 1 && self.has_topic_changed()? {
                    return Ok(());
                }
                self.write(group)?;
                written_at = Instant::now();
            } else if self.committed.1.elapsed() >= self.commit_period() {
                self.commit_offsets()?;
            }
            if is_working {
                telemetry::writer_stopped().set(0);
            }
            if looked.elapsed() >= LOOK_AROUND_EVERY
                && self.state.changelog.barriers.are_answering()
            {
                looked = Instant::now();
                if self.has_topic_changed()? {
                    return Ok(());
                }
                let barrier = self.state.changelog.barriers.read();
                if let Some(barrier) = barrier.filter(|barrier| self.offsets.is_far_behind(barrier))
                {
                    self.offsets.note_examined(&barrier);
                }
            }
        }
        // Only saves the next writer from sending some acks again.
        if self.offsets != self.committed.0 && self.state.changelog.barriers.are_answering() {
            self.commit_offsets()?;
        }
        Ok(())
    }

    /// Whether `updates` has more partitions now, or has been created again.
    fn has_topic_changed(&self) -> Result<bool, KafkaError> {
        let topic = &self.state.changelog.connection.topics.updates;
        self.metadata.serve_events();
        let layout = self
            .metadata
            .layout(topic)?
            .ok_or("it does not exist")
            .doing(format!("read {topic}"))?;
        let is_another = self
            .metadata
            .topic_id(topic)
            .is_ok_and(|id| id.as_ref() != Some(&self.offsets.topic_id));
        Ok(is_another || layout.partitions as usize != self.offsets.positions().len())
    }

    fn commit_period(&self) -> Duration {
        if self.offsets == self.committed.0 { RECOMMIT_EVERY } else { Duration::from_secs(1) }
    }

    fn read_group(&self, updater: &Updater) -> Result<UpdateGroup, KafkaError> {
        let (mut group, consumer) = (UpdateGroup::default(), &self.transactions.consumer);
        while group.updates < GROUP_UPDATES && group.bytes < GROUP_BYTES {
            let wait = Duration::from_millis(if group.acks.is_empty() { 100 } else { 0 });
            let record = match consumer.poll(wait) {
                Some(Ok(record)) => record,
                Some(Err(error)) if loses_updates(&error) => {
                    return Err(consumer.reason()).doing("read updates");
                }
                _ => break,
            };
            let (envelope, fits) = Envelope::of(&record, self.state.changelog.topics.result_bytes);
            let messages = fits.and_then(|()| {
                messages(&record, &envelope, &self.pipeline.shards.settings().limits)
            });
            let (mut acks, asks) = (Vec::new(), header(&record, REPLACED_HEADER).is_some());
            for (message, index) in
                messages.unwrap_or_else(|failure| vec![Err(failure.into())]).into_iter().zip(0..)
            {
                let source = self.offsets.source(record.partition() as u32, record.offset(), index);
                let entries = group.entries.len();
                let ack = match message.and_then(|update| self.encode(updater, update)) {
                    Ok((ack, entry)) => self.admit(ack, entry, source, &mut group),
                    // No fault of the update, so it is read again.
                    Err(Refusal { error, .. }) if error.code == ErrorCode::Unavailable => {
                        return Err(error).doing("check an update");
                    }
                    Err(refusal) => refusal.into(),
                };
                if asks && group.entries.len() > entries {
                    group.asking.push((group.acks.len(), acks.len()));
                }
                acks.push(Ack {
                    source: ack.error.is_some().then(|| envelope.source.clone()),
                    ..ack
                });
            }
            group.updates += acks.len().max(1);
            group.bytes += record.payload_len() + envelope.header_bytes;
            group.acks.push((envelope, acks));
        }
        Ok(group)
    }

    fn encode(&self, updater: &Updater, update: Update) -> Result<(Ack, Entry), Refusal> {
        let change = updater.check(update)?;
        let ack = Ack::new(change.id.clone(), change.op(), Ok(()));
        match Entry::new(change, self.record_bytes, self.state.changelog.format()) {
            Ok(entry) => Ok((ack, entry)),
            Err(failure) => Err(Refusal { id: ack.id, op: ack.op, ..failure.into() }),
        }
    }

    /// Adds a valid update to the group, unless it has been written before or may have been.
    fn admit(&self, ack: Ack, entry: Entry, source: Source, group: &mut UpdateGroup) -> Ack {
        let shard = shard_of(&entry.id, self.state.changelog.shards);
        match self.offsets.standing(source, shard) {
            Standing::Written => {}
            Standing::New => {
                group.entries.push(entry.with_source(source));
                group.checkpoints.insert((shard, source.partition), source);
            }
            Standing::InDoubt => {
                let failure = Failure::new(ErrorCode::Unavailable, IN_DOUBT);
                return Refusal { id: ack.id, op: ack.op, ..failure.into() }.into();
            }
        }
        ack
    }

    fn write(&mut self, group: UpdateGroup) -> Result<(), KafkaError> {
        let UpdateGroup { mut entries, checkpoints, mut acks, asking, .. } = group;
        let ids: Vec<_> =
            asking.iter().filter_map(|&(record, at)| acks[record].1[at].id.clone()).collect();
        let found = (!ids.is_empty()).then(|| pollster::block_on(self.pipeline.queries.find(ids)));
        for ((record, at), was_stored) in
            asking.into_iter().zip(found.flatten().unwrap_or_default())
        {
            acks[record].1[at].replaced = Some(was_stored);
        }
        let (shards, format) = (self.state.changelog.shards, self.state.changelog.format());
        entries.extend(checkpoints.into_iter().map(|((shard, partition), source)| {
            let name = format!("checkpoint-{partition}");
            Entry::bookkeeping(&name, shard, shards, format).with_source(source)
        }));
        if !entries.is_empty() {
            let barrier = self.transactions.commit_graphs(&entries)?;
            self.offsets.note_examined(&barrier);
        }
        let places = || acks.iter().map(|(it, _)| (it.source.partition as u32, it.source.offset));
        places().for_each(|(partition, offset)| self.offsets.note_written(partition, offset));
        self.commit_offsets()?;
        self.acknowledge(&acks)?;
        places().for_each(|(partition, offset)| self.offsets.note_acknowledged(partition, offset));
        *self.state.update_positions.lock() = self.offsets.positions();
        Ok(())
    }

    fn commit_offsets(&mut self) -> Result<(), KafkaError> {
        self.transactions.commit_offsets(self.offsets.to_commit(&self.state.changelog))?;
        self.committed = (self.offsets.clone(), Instant::now());
        Ok(())
    }

    fn acknowledge(&self, records: &[(Envelope, Vec<Ack>)]) -> Result<(), KafkaError> {
        let Changelog { connection, producer, .. } = &*self.state.changelog;
        let topic = &connection.topics.acks;
        let acks =
            records.iter().flat_map(|(envelope, acks)| acks.iter().map(move |ack| (envelope, ack)));
        for acks in acks.collect::<Vec<_>>().chunks(ACKS_AT_ONCE) {
            let values: Vec<_> =
                acks.iter().map(|(envelope, ack)| envelope.encoding.encode(ack)).collect();
            let records = acks.iter().zip(&values);
            let records = records
                .map(|((envelope, ack), value)| envelope.wrap(topic, ack.id.as_deref(), value));
            for delivery in producer.send_all(records) {
                delivery.doing(format!("write to {topic}"))?;
            }
            acks.iter().for_each(|(_, ack)| Updater::count(ack));
        }
        Ok(())
    }
}

/// Whether a consumer that went on after this error would pass over records, or never read again.
fn loses_updates(error: &LibraryError) -> bool {
    use RDKafkaErrorCode::{AutoOffsetReset, TopicAuthorizationFailed};
    matches!(error, LibraryError::MessageConsumptionFatal(_))
        || matches!(error.rdkafka_error_code(), Some(AutoOffsetReset | TopicAuthorizationFailed))
        || is_corruption(error)
}

/// The updates of a record. One with a key and no value deletes that key.
fn messages(
    record: &BorrowedMessage<'_>,
    envelope: &Envelope,
    limits: &Limits,
) -> Result<Vec<Result<Update, Refusal>>, Failure> {
    match (record.key(), record.payload()) {
        (_, Some(value)) => Ok(decode(value, envelope.encoding, limits)?.messages),
        (Some(key), None) => {
            let id = str::from_utf8(key)
                .map_err(|_| Failure::invalid_request("the key is not UTF-8"))?;
            limits.check_id(id)?;
            Ok(vec![Ok(Update::delete(id))])
        }
        (None, None) => Err(Failure::invalid_request("the record has neither a key nor a value")),
    }
}
