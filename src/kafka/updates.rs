//! The door from `updates` to `graphs` and `acks`.
//!
//! Writing an update twice could put it on top of a newer one, so each is written exactly once.
//! The graphs and the offsets that they came from go into one transaction. All nodes use the same
//! transactional id, so the broker shuts out every writer but the last to begin, even one that was
//! frozen in mid-write. The owner of shard 0 is the one that tries.
//!
//! Acks are sent after the commit, and at least once. So each partition has two offsets: the one
//! committed, before which all is acknowledged, and in its metadata the one before which all is
//! written. The records between them are read again after a crash, but only to be acknowledged.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::message::BorrowedMessage;
use rdkafka::producer::Producer;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::connection::REQUEST_TIMEOUT;
use super::crew::Stop;
use super::error::Doing;
use super::log::Encoded;
use super::node::Shared;
use super::outbox::{Outbox, Placed};
use super::reader::Reader;
use super::reply::Envelope;
use super::topics::{await_topic, list, partition_count};
use super::{KafkaError, hanging};
use crate::actors::Updater;
use crate::graph::Limits;
use crate::protocol::{Ack, ErrorCode, Failure, Refusal, Update, decode};

const COMMIT: &str = "commit updates";
const GROUP_UPDATES: usize = 8_192;
const GROUP_BYTES: usize = 16 << 20;
/// An array's acks are written this many at a time, since each has a copy of its headers.
const ACKS_AT_ONCE: usize = 1_024;
/// A broker forgets offsets that are not committed again within a week.
const RECOMMIT_EVERY: Duration = Duration::from_secs(3_600);
const HANGING_AFTER: Duration = Duration::from_secs(5);
const LOOK_FOR_PARTITIONS_EVERY: Duration = Duration::from_secs(10);

pub(super) fn run(shared: &Shared, limits: &Limits, stop: &Stop) -> Result<(), KafkaError> {
    let mut pause = Duration::ZERO;
    while stop.rest(pause) {
        pause = Duration::from_millis(20);
        if !shared.writes_updates.load(Ordering::Relaxed) {
            continue;
        }
        if let Err(error) = Writer::begin(shared, limits, stop).and_then(|writer| writer.run(stop))
        {
            tracing::warn!(%error, "the writer of updates will begin again");
            pause = Duration::from_secs(1);
        }
        shared.update_positions.lock().clear();
    }
    Ok(())
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Offsets {
    acknowledged: i64,
    written: i64,
}

/// Records that go into one transaction.
#[derive(Default)]
struct Group {
    graphs: Vec<Encoded>,
    acks: Vec<(Envelope, Vec<Ack>)>,
    updates: usize,
    bytes: usize,
}

/// One spell of being the writer. Any error ends it, and the next starts from what was committed.
struct Writer<'a> {
    shared: &'a Shared,
    limits: &'a Limits,
    producer: Outbox,
    consumer: Reader,
    partitions: u32,
    offsets: BTreeMap<u32, Offsets>,
    committed: (BTreeMap<u32, Offsets>, Instant),
}

impl<'a> Writer<'a> {
    fn begin(shared: &'a Shared, limits: &'a Limits, stop: &Stop) -> Result<Self, KafkaError> {
        let (connection, topic) = (&shared.connection, shared.connection.topics.updates.as_str());
        let own = [
            ("transactional.id", topic),
            ("transaction.timeout.ms", "30000"),
            ("message.timeout.ms", "30000"),
            // Bootstrapping again after an outage leaves librdkafka with a dead handle on the
            // group's coordinator, where the next commit hangs. A writer that fails is replaced,
            // and so finds brokers that have moved all the same.
            ("metadata.recovery.strategy", "none"),
        ];
        let producer = Outbox::new(connection, &own)?;
        // The offsets are read only after this has shut the last writer out.
        producer.transact("become the writer", |outbox, timeout| {
            outbox.producer().init_transactions(timeout)
        })?;
        let consumer = connection.reader(&[("group.id", topic)])?;
        let partitions = await_topic(&consumer, topic)?;
        let (offsets, committed) = (BTreeMap::new(), (BTreeMap::new(), Instant::now()));
        let mut writer =
            Self { shared, limits, producer, consumer, partitions, offsets, committed };
        let fillers = hanging::fillers(shared)?;
        if !fillers.is_empty() {
            writer.close_hanging(&fillers, stop)?;
        }
        writer.offsets = match writer.read_offsets() {
            Ok(offsets) => offsets,
            // A transaction that held only offsets shows in no other way that it hangs.
            Err(_) => writer.close_hanging(&[], stop).and_then(|()| writer.read_offsets())?,
        };
        let start = |partition| {
            writer
                .offsets
                .get(&partition)
                .map_or(Offset::Beginning, |at| Offset::Offset(at.acknowledged))
        };
        let starts = (0..partitions).map(|partition| (partition, start(partition)));
        writer.consumer.assign(&list(topic, starts)).doing(format!("read {topic}"))?;
        tracing::info!("this node writes the updates of {topic}");
        Ok(writer)
    }

    fn read_offsets(&self) -> Result<BTreeMap<u32, Offsets>, KafkaError> {
        let topic = &self.shared.connection.topics.updates;
        let all = list(topic, (0..self.partitions).map(|partition| (partition, Offset::Invalid)));
        let committed =
            self.consumer.committed_offsets(all, REQUEST_TIMEOUT).doing("read offsets")?;
        let mut offsets = BTreeMap::new();
        for element in committed.elements() {
            element.error().doing("read offsets")?;
            if let Offset::Offset(acknowledged) = element.offset() {
                let written = element.metadata().parse().unwrap_or(acknowledged);
                offsets.insert(element.partition() as u32, Offsets { acknowledged, written });
            }
        }
        Ok(offsets)
    }

    /// Commits where a transaction [hangs](hanging), which commits that one too.
    fn close_hanging(&self, fillers: &[Encoded], stop: &Stop) -> Result<(), KafkaError> {
        tracing::warn!(shards = fillers.len(), "closing a transaction that the broker left open");
        // The group's offsets share one partition, so one that nobody reads will do.
        let unread = list(&self.shared.connection.topics.collection, [(0, Offset::Offset(0))]);
        self.producer.producer().begin_transaction().doing(COMMIT)?;
        // Offsets first: an abort that takes the hanging graphs must take their offsets too, or
        // they would never be written again.
        self.send_offsets(unread)?;
        let placed = self.send_graphs(fillers)?;
        self.producer.transact(COMMIT, Outbox::commit)?;
        self.await_visible(&placed, stop)
    }

    /// Waits until every query sees these committed records. The next spell ends a wait that lasts.
    fn await_visible(&self, placed: &[Placed], stop: &Stop) -> Result<(), KafkaError> {
        let (fences, mut answering_since) = (&self.shared.fences, Instant::now());
        let gives_up = || {
            if fences.are_answering() {
                return answering_since.elapsed() > HANGING_AFTER;
            }
            answering_since = Instant::now();
            stop.is_raised()
        };
        let is_visible = fences.await_past(placed, gives_up);
        is_visible.then_some(()).ok_or("their commit does not show").doing("acknowledge updates")
    }

    fn run(mut self, stop: &Stop) -> Result<(), KafkaError> {
        let mut looked = Instant::now();
        while !stop.is_raised() && self.shared.writes_updates.load(Ordering::Relaxed) {
            let Some(updater) = self.shared.updater.read().clone() else {
                stop.rest(Duration::from_millis(10));
                continue;
            };
            let group = self.read_group(&updater)?;
            if !group.acks.is_empty() {
                self.write(&group, stop)?;
            } else if self.committed.1.elapsed() >= self.commit_period() {
                self.commit(&[])?;
            }
            if looked.elapsed() >= LOOK_FOR_PARTITIONS_EVERY {
                looked = Instant::now();
                let topic = &self.shared.connection.topics.updates;
                if partition_count(&self.consumer, topic)? != Some(self.partitions) {
                    break;
                }
            }
        }
        // Only saves the next writer from sending some acks again.
        if self.offsets != self.committed.0 && self.shared.fences.are_answering() {
            self.commit(&[])?;
        }
        Ok(())
    }

    fn commit_period(&self) -> Duration {
        if self.offsets == self.committed.0 { RECOMMIT_EVERY } else { Duration::from_secs(1) }
    }

    fn read_group(&mut self, updater: &Updater) -> Result<Group, KafkaError> {
        let mut group = Group::default();
        while group.updates < GROUP_UPDATES && group.bytes < GROUP_BYTES {
            let wait = Duration::from_millis(if group.acks.is_empty() { 100 } else { 0 });
            let record = self.consumer.next_record(wait).doing("read updates")?;
            let Some(record) = record else { break };
            let (partition, offset) = (record.partition() as u32, record.offset());
            let first = Offsets { acknowledged: offset, written: offset };
            let offsets = self.offsets.entry(partition).or_insert(first);
            // The consumer went back, which it does only in a topic that was created again.
            if offset < offsets.acknowledged {
                *offsets = first;
            }
            let is_written = offset < offsets.written;
            offsets.written = offsets.written.max(offset + 1);

            let (envelope, fits) = Envelope::of(&record, self.shared.collection.result_bytes);
            let messages = fits.and_then(|()| messages(&record, &envelope, self.limits));
            let mut acks = Vec::new();
            for message in messages.unwrap_or_else(|failure| vec![Err(failure.into())]) {
                acks.push(match message.and_then(|update| self.encode(updater, update)) {
                    Ok((ack, graph)) => {
                        group.graphs.extend((!is_written).then_some(graph));
                        ack
                    }
                    Err(Refusal { error, .. }) if error.code == ErrorCode::Unavailable => {
                        return Err(error).doing("check an update");
                    }
                    Err(refusal) => Ack { source: Some(envelope.source.clone()), ..refusal.into() },
                });
            }
            group.updates += acks.len().max(1);
            group.bytes += record.payload_len() + envelope.header_bytes;
            group.acks.push((envelope, acks));
        }
        Ok(group)
    }

    fn encode(&self, updater: &Updater, update: Update) -> Result<(Ack, Encoded), Refusal> {
        let change = updater.check(update)?;
        let ack = Ack::new(change.id.clone(), change.op(), Ok(()));
        match Encoded::new(change, self.shared.collection.graph_bytes) {
            Ok(graph) => Ok((ack, graph)),
            Err(failure) => Err(Refusal { id: ack.id, op: ack.op, ..failure.into() }),
        }
    }

    fn write(&mut self, group: &Group, stop: &Stop) -> Result<(), KafkaError> {
        let shared = self.shared;
        let placed = self.commit(&group.graphs)?;
        self.await_visible(&placed, stop)?;
        let topic = &shared.connection.topics.acks;
        let acks: Vec<_> = group
            .acks
            .iter()
            .flat_map(|(envelope, acks)| acks.iter().map(move |ack| (envelope, ack)))
            .collect();
        for acks in acks.chunks(ACKS_AT_ONCE) {
            let values: Vec<_> =
                acks.iter().map(|(envelope, ack)| envelope.encoding.encode(ack)).collect();
            let records = acks.iter().zip(&values);
            let records = records
                .map(|((envelope, ack), value)| envelope.wrap(topic, ack.id.as_deref(), value));
            for delivery in shared.outbox.send_all(records) {
                delivery.doing(format!("write to {topic}"))?;
            }
            acks.iter().for_each(|(_, ack)| Updater::count(ack));
        }
        for (Envelope { source, .. }, _) in &group.acks {
            self.offsets.entry(source.partition as u32).or_default().acknowledged =
                source.offset + 1;
        }
        let positions = self.offsets.iter().map(|(&partition, at)| (partition, at.acknowledged));
        *shared.update_positions.lock() = positions.collect();
        Ok(())
    }

    /// Writes graphs and the offsets in one transaction. Offsets are committed in no other way, or
    /// a writer that was shut out could still move them back.
    fn commit(&mut self, graphs: &[Encoded]) -> Result<Vec<Placed>, KafkaError> {
        if self.offsets.is_empty() {
            self.committed.1 = Instant::now();
            return Ok(Vec::new());
        }
        let acknowledged =
            self.offsets.iter().map(|(&number, at)| (number, Offset::Offset(at.acknowledged)));
        let offsets = list(&self.shared.connection.topics.updates, acknowledged);
        for (mut element, at) in offsets.elements().into_iter().zip(self.offsets.values()) {
            element.set_metadata(at.written.to_string());
        }
        self.producer.producer().begin_transaction().doing(COMMIT)?;
        let placed = self.send_graphs(graphs)?;
        self.send_offsets(offsets)?;
        self.producer.transact(COMMIT, Outbox::commit)?;
        self.committed = (self.offsets.clone(), Instant::now());
        Ok(placed)
    }

    fn send_graphs(&self, graphs: &[Encoded]) -> Result<Vec<Placed>, KafkaError> {
        let topic = &self.shared.connection.topics.graphs;
        let deliveries = self.producer.send_all(graphs.iter().map(|graph| graph.to(topic)));
        deliveries.into_iter().collect::<Result<_, _>>().doing(COMMIT)
    }

    fn send_offsets(&self, offsets: TopicPartitionList) -> Result<(), KafkaError> {
        let group = self.consumer.group_metadata().ok_or("there is no group").doing(COMMIT)?;
        self.producer.transact(COMMIT, move |outbox, timeout| {
            outbox.producer().send_offsets_to_transaction(&offsets, &group, timeout)
        })
    }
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
