//! The transactions of the writer of updates.
//!
//! All nodes use one transactional id, so the broker fences every writer but the last to begin,
//! even one that was frozen in mid-write.
//!
//! A commit that succeeds does not prove that its records are there. If a partition has no leader
//! at that moment, a broker may never write its marker (KAFKA-20734). The transaction then hangs:
//! the partition shows nothing more, and the records share the fate of the next transaction there.

use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::producer::Producer as _;
use rdkafka::{Offset, TopicPartitionList};

use crate::kafka::changelog::{Changelog, Entry, ReadBarrier};
use crate::kafka::client::{
    Connection, Consumer, MetadataClient, Placed, Producer, discard, is_too_large, partition_list,
};
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::tasks::StopSignal;
use crate::kafka::version::FormatVersion;

const COMMIT: &str = "commit updates";
const TRANSACTION_TIMEOUT_MS: u32 = 30_000;
/// A commit that does not show in this time, while the brokers answer, is taken to hang.
const HANGING_AFTER: Duration = Duration::from_secs(5);

/// Refuses, at the start, properties with which no node could ever become the writer.
pub(in crate::kafka) fn check_properties(connection: &Connection) -> Result<(), KafkaError> {
    producer(connection, 1).map(discard)
}

fn producer(connection: &Connection, batch_bytes: usize) -> Result<Producer, KafkaError> {
    let timeout = TRANSACTION_TIMEOUT_MS.to_string();
    // librdkafka wants this shorter than the transaction's.
    let socket = connection.property("socket.timeout.ms").and_then(|text| text.parse().ok());
    let socket = socket.unwrap_or(u32::MAX).min(TRANSACTION_TIMEOUT_MS - 100).to_string();
    let own = [
        ("transactional.id", connection.topics.updates.as_str()),
        ("transaction.timeout.ms", &timeout),
        ("message.timeout.ms", &timeout),
        ("socket.timeout.ms", &socket),
        // Bootstrapping again after an outage leaves librdkafka with a dead handle on the group's
        // coordinator, where the next commit hangs. A writer that fails is replaced, and so finds
        // brokers that have moved all the same.
        ("metadata.recovery.strategy", "none"),
    ];
    Producer::new(connection, batch_bytes, &own)
}

/// The right to write, until an error ends it.
pub(super) struct Transactions<'a> {
    changelog: &'a Changelog,
    producer: Producer,
    /// Of the group whose offsets the transactions commit.
    pub consumer: Consumer,
    stop: &'a StopSignal,
}

impl<'a> Transactions<'a> {
    /// Fences the last writer, and ends whatever it left open in `graphs`.
    pub fn begin(
        changelog: &'a Changelog,
        batch_bytes: usize,
        stop: &'a StopSignal,
    ) -> Result<Self, KafkaError> {
        let connection = &changelog.connection;
        let producer = producer(connection, batch_bytes)?;
        producer.transact("become the writer", |producer, timeout| {
            producer.native().init_transactions(timeout)
        })?;
        let own =
            [("group.id", connection.topics.updates.as_str()), ("auto.offset.reset", "error")];
        let transactions =
            Self { changelog, producer, consumer: Consumer::new(connection, &own)?, stop };
        let hanging = transactions.hanging_shards()?;
        if !hanging.is_empty() {
            transactions.close_hanging(&hanging)?;
        }
        Ok(transactions)
    }

    /// Commits graphs, and waits until every query sees them. They are safe only once a later
    /// transaction has committed too: until then, what shows may be another writer's abort.
    pub fn commit_graphs(&self, entries: &[Entry]) -> Result<ReadBarrier, KafkaError> {
        self.producer.native().begin_transaction().doing(COMMIT)?;
        self.finish_with(entries)
    }

    /// Offsets are committed in no other way, or a writer that is fenced could still move them.
    pub fn commit_offsets(&self, offsets: TopicPartitionList) -> Result<(), KafkaError> {
        self.producer.native().begin_transaction().doing(COMMIT)?;
        self.send_offsets(offsets)?;
        self.producer.transact(COMMIT, Producer::commit)
    }

    /// Commits where a transaction hangs, in the group's offsets and in these shards, which commits
    /// that one too.
    pub fn close_hanging(&self, shards: &[u32]) -> Result<(), KafkaError> {
        tracing::warn!(shards = shards.len(), "closing a transaction that the broker left open");
        // All of a group's offsets lie in one partition of Kafka's own topic, so committing any
        // offset reaches it. That of `collection` is used for nothing else.
        let topics = &self.changelog.connection.topics;
        let unread = partition_list(&topics.collection, [(0, Offset::Offset(0))]);
        self.producer.native().begin_transaction().doing(COMMIT)?;
        // Offsets first. The first release commits graphs and offsets together, and an abort that
        // takes its hanging graphs must take their offsets too, or they would never be written again.
        self.send_offsets(unread)?;
        let filler = |&shard| {
            Entry::bookkeeping("filler", shard, self.changelog.shards, FormatVersion::FIRST)
        };
        self.finish_with(&shards.iter().map(filler).collect::<Vec<_>>()).map(drop)
    }

    /// The shards with an open transaction. The other writers are fenced, so it hangs.
    fn hanging_shards(&self) -> Result<Vec<u32>, KafkaError> {
        let Changelog { connection, shards, barriers, .. } = self.changelog;
        let metadata = MetadataClient::uncommitted(connection)?;
        // In this order, so that a write in between cannot look like an open transaction.
        let written = metadata.ends(&connection.topics.graphs, *shards);
        discard(metadata);
        let written = written?;
        let stable = barriers.read().ok_or("no broker answers").doing("find the ends of graphs")?;
        Ok((0..*shards).filter(|&shard| stable.of(shard) < written[shard as usize]).collect())
    }

    fn finish_with(&self, entries: &[Entry]) -> Result<ReadBarrier, KafkaError> {
        let topic = &self.changelog.connection.topics.graphs;
        let deliveries = self.producer.send_all(entries.iter().map(|entry| entry.to(topic)));
        let refused = entries
            .iter()
            .zip(&deliveries)
            .filter(|(_, sent)| sent.as_ref().is_err_and(is_too_large));
        if let Some(bytes) = refused.map(|(entry, _)| entry.bytes()).min() {
            return Err(KafkaError::TooLarge { topic: topic.clone(), bytes });
        }
        let placed = deliveries.into_iter().collect::<Result<Vec<_>, _>>().doing(COMMIT)?;
        self.producer.transact(COMMIT, Producer::commit)?;
        self.await_visible(&placed)
    }

    fn await_visible(&self, placed: &[Placed]) -> Result<ReadBarrier, KafkaError> {
        let (barriers, mut answering_since) = (&self.changelog.barriers, Instant::now());
        let gives_up = || {
            if barriers.are_answering() {
                return answering_since.elapsed() > HANGING_AFTER;
            }
            answering_since = Instant::now();
            self.stop.is_raised()
        };
        let barrier = barriers.await_past(placed, gives_up);
        barrier.ok_or("their commit does not show").doing("acknowledge updates")
    }

    fn send_offsets(&self, offsets: TopicPartitionList) -> Result<(), KafkaError> {
        let group = self.consumer.group_metadata().ok_or("there is no group").doing(COMMIT)?;
        self.producer.transact(COMMIT, move |producer, timeout| {
            producer.native().send_offsets_to_transaction(&offsets, &group, timeout)
        })
    }
}
