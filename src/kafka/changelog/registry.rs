//! Reads and writes the [`Facts`] of a collection.
//!
//! They live in the `collection` topic. It has one partition, so all nodes read its records in one
//! order: a node writes what it proposes, and then reads what won. A topic that somebody else made
//! may expire its records, so the facts are also backed up in `graphs`, beside what they describe.

use std::ops::Range;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::Message;
use xxhash_rust::xxh3::xxh3_64;

use super::facts::Facts;
use super::record::{Entry, is_bookkeeping};
use crate::kafka::client::{Connection, MetadataClient, Outgoing, Producer, header, scan};
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::version::FormatVersion;

const BACKUP: &str = "facts";
/// In the first format a backup is a tombstone, which the broker drops after a while.
const BACK_UP_EVERY: Duration = Duration::from_secs(3_600);

pub(in crate::kafka) struct Registry {
    connection: Connection,
    /// Of the `graphs` topic.
    pub topic_id: String,
    known: Mutex<Facts>,
    /// The offsets of `collection` that were last read, and what they state.
    read: Mutex<(Range<i64>, Facts)>,
    backed_up: Mutex<Option<(Facts, Instant)>>,
}

impl Registry {
    pub fn new(connection: &Connection, topic_id: String) -> Self {
        let (known, read, backed_up) = Default::default();
        Self { connection: connection.clone(), topic_id, known, read, backed_up }
    }

    /// The registry of a collection that a node has made.
    pub fn existing(
        connection: &Connection,
        metadata: &MetadataClient,
    ) -> Result<Self, KafkaError> {
        let absent = || KafkaError::NoCollection(connection.settings.topic_prefix.clone());
        let graphs = &connection.topics.graphs;
        let registry = Self::new(connection, metadata.topic_id(graphs)?.ok_or_else(absent)?);
        if !registry.refresh(metadata)?.has_schema() {
            registry.read_backup(metadata)?;
        }
        if registry.facts().has_schema() { Ok(registry) } else { Err(absent()) }
    }

    /// All that has ever been read, whether or not the topic still holds it.
    pub fn facts(&self) -> Facts {
        self.known.lock().clone()
    }

    pub fn format(&self) -> FormatVersion {
        self.known.lock().format
    }

    /// Reads the topic again if it has changed, and gives what it states now.
    pub fn refresh(&self, metadata: &MetadataClient) -> Result<Facts, KafkaError> {
        let topic = &self.connection.topics.collection;
        let offsets = metadata.starts(topic, 1)?[0]..metadata.ends(topic, 1)?[0];
        let (read, stated) = self.read.lock().clone();
        if read == offsets {
            return Ok(stated);
        }
        let stated = self.read_to(offsets.end)?;
        *self.read.lock() = (offsets, stated.clone());
        Ok(stated)
    }

    /// Whether retention had dropped records when the topic was last refreshed.
    pub fn has_lost_records(&self) -> bool {
        self.read.lock().0.start > 0
    }

    /// Records all that is known with `news`, and gives what holds afterwards.
    pub fn propose(&self, producer: &Producer, news: Facts) -> Result<Facts, KafkaError> {
        let (topic, mut facts) = (&self.connection.topics.collection, self.facts());
        facts.learn(news);
        let value = facts.encode(Some(&self.topic_id));
        // With keys that differ, a topic that was made compacted keeps every record too.
        let key = format!("{:016x}", fastrand::u64(..));
        let (key, value) = (Some(key.as_bytes()), Some(value.as_slice()));
        let record = Outgoing { topic, partition: Some(0), key, value, headers: None };
        let placed = producer.send_all([record]).remove(0).doing(format!("write to {topic}"))?;
        self.read_to(placed.offset + 1)?;
        Ok(self.facts())
    }

    /// Copies the facts into the first partition of `graphs`, unless it has lately done so.
    pub fn back_up(&self, producer: &Producer) -> Result<(), KafkaError> {
        let facts = self.facts();
        let is_recent =
            |(saved, at): &(Facts, Instant)| *saved == facts && at.elapsed() < BACK_UP_EVERY;
        if !self.backed_up.lock().as_ref().is_some_and(is_recent) {
            self.write_backups(producer, 0..1)?;
            *self.backed_up.lock() = Some((facts, Instant::now()));
        }
        Ok(())
    }

    pub fn write_backups(&self, producer: &Producer, shards: Range<u32>) -> Result<(), KafkaError> {
        let (topic, facts) = (&self.connection.topics.graphs, self.facts());
        let value = facts.encode(None);
        // Named by its content, so that a node that knows less cannot replace it.
        let name = format!("{BACKUP}-{:016x}", xxh3_64(&value));
        let entry = |shard| {
            Entry::bookkeeping(&name, shard, facts.shards.unwrap_or(1), facts.format)
                .with_header(BACKUP, value.clone())
        };
        let entries: Vec<_> = shards.map(entry).collect();
        let deliveries = producer.send_all(entries.iter().map(|entry| entry.to(topic)));
        deliveries
            .into_iter()
            .try_for_each(|sent| sent.map(drop))
            .doing(format!("write to {topic}"))
    }

    /// Learns what the backups state. That reads a whole partition of `graphs`.
    pub fn read_backup(&self, metadata: &MetadataClient) -> Result<(), KafkaError> {
        let topic = &self.connection.topics.graphs;
        scan(&self.connection, topic, [(0, 0..metadata.ends(topic, 1)?[0])], |record| {
            if let Some(value) = header(record, BACKUP).filter(|_| is_bookkeeping(record)) {
                self.known.lock().learn(Facts::decode(value, &self.topic_id)?);
            }
            Ok(())
        })
    }

    fn read_to(&self, end: i64) -> Result<Facts, KafkaError> {
        let mut stated = Facts::default();
        scan(&self.connection, &self.connection.topics.collection, [(0, 0..end)], |record| {
            stated.learn(Facts::decode(record.payload().unwrap_or_default(), &self.topic_id)?);
            Ok(())
        })?;
        self.known.lock().learn(stated.clone());
        Ok(stated)
    }
}
