//! How far the `updates` topic has been written to `graphs`, and acknowledged.
//!
//! The truth is in `graphs`: each record names its [`Source`], and each transaction ends with a
//! checkpoint that repeats the last source under a key that compaction keeps. The offsets of the
//! group only say where to start looking, so they may lag, expire or be deleted.
//!
//! | the group's offset for | means | its metadata |
//! | --- | --- | --- |
//! | a partition of `updates` | all before it is acknowledged | the offset before which all is written |
//! | a partition of `graphs` | the offsets above cover every source before it | the id of `updates` |

use std::collections::{BTreeMap, HashMap};

use rdkafka::consumer::Consumer as _;
use rdkafka::{Message, Offset, TopicPartitionList};
use xxhash_rust::xxh3::xxh3_64;

use crate::kafka::changelog::{Changelog, ReadBarrier, Source, is_bookkeeping};
use crate::kafka::client::{Consumer, MetadataClient, REQUEST_TIMEOUT, partition_list, scan};
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::version::FormatVersion;

/// Offsets of `graphs` that lag by fewer records than this are not worth a commit of their own.
const SHORT_SCAN: i64 = 100_000;

/// What to do with an update that has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    New,
    Written,
    /// It may have been written and replaced since, or not.
    InDoubt,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct PartitionProgress {
    acknowledged: i64,
    written: i64,
    /// The records before this offset that no source accounts for are in doubt.
    doubt_ends: i64,
    /// The partition has lost records that `graphs` has, and their offsets may have been used again.
    is_truncated: bool,
    /// Earlier writers may have come as far as this offset.
    recovery_ends: i64,
}

/// The group's offset for one partition, with its metadata.
type Committed = Option<(i64, String)>;

/// What the group has committed, for the partitions of `updates` and those of `graphs`.
pub(super) struct GroupOffsets {
    updates: Vec<Committed>,
    graphs: Vec<Committed>,
}

impl GroupOffsets {
    pub fn read(
        changelog: &Changelog,
        consumer: &Consumer,
        partitions: u32,
    ) -> Result<Self, KafkaError> {
        let read = |topic: &str, count: u32| {
            let all =
                partition_list(topic, (0..count).map(|partition| (partition, Offset::Invalid)));
            let mut offsets = vec![None; count as usize];
            for element in consumer.committed_offsets(all, REQUEST_TIMEOUT)?.elements() {
                element.error()?;
                if let Offset::Offset(offset) = element.offset() {
                    offsets[element.partition() as usize] =
                        Some((offset, element.metadata().to_owned()));
                }
            }
            Ok::<_, rdkafka::error::KafkaError>(offsets)
        };
        let topics = &changelog.connection.topics;
        Ok(Self {
            updates: read(&topics.updates, partitions).doing("read offsets")?,
            graphs: read(&topics.graphs, changelog.shards).doing("read offsets")?,
        })
    }

    /// For each partition of `updates`, the first offset that is not acknowledged, if that is known.
    pub fn acknowledged(&self) -> impl Iterator<Item = Option<i64>> {
        self.updates.iter().map(|committed| committed.as_ref().map(|(offset, _)| *offset))
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct WriterOffsets {
    /// The id of the `updates` topic.
    pub topic_id: String,
    partitions: Vec<PartitionProgress>,
    /// Whether the group's offsets were this topic's, and a writer's own.
    were_kept: bool,
    /// The last source that earlier writers left in `graphs`, by shard and partition of `updates`.
    last_sources: HashMap<(u32, u32), Source>,
    /// Every source in `graphs` before these offsets is in `last_sources` or before `written`.
    examined: Vec<i64>,
}

impl WriterOffsets {
    /// Finds out what earlier writers did. They must be fenced, with no transaction left open.
    pub fn recover(
        changelog: &Changelog,
        metadata: &MetadataClient,
        group: &GroupOffsets,
    ) -> Result<Self, KafkaError> {
        let (topics, count) = (&changelog.connection.topics, group.updates.len() as u32);
        let topic_id = metadata.await_topic_id(&topics.updates)?;
        let (starts, ends) =
            (metadata.starts(&topics.updates, count)?, metadata.ends(&topics.updates, count)?);
        let is_same_topic =
            group.graphs.iter().flatten().all(|(_, id)| id.is_empty() || *id == topic_id);
        let mut were_kept = is_same_topic && group.updates.iter().any(Option::is_some);
        let mut partitions = Vec::new();
        for ((committed, &start), &end) in group.updates.iter().zip(&starts).zip(&ends) {
            let usable = committed.as_ref().filter(|(offset, _)| is_same_topic && *offset <= end);
            let written = usable.and_then(|(_, text)| text.parse().ok()).filter(|at| *at <= end);
            were_kept &= written.is_some() || committed.is_none() && start == end;
            if let Some(expired) = written.map(|written| start - written).filter(|count| *count > 0)
            {
                tracing::error!("{expired} records left {} before they were read", topics.updates);
            }
            let acknowledged = usable.map_or(start, |(offset, _)| start.max(*offset));
            let written = acknowledged.max(written.unwrap_or(0));
            partitions.push(PartitionProgress { acknowledged, written, ..Default::default() });
        }

        let examined = metadata.ends(&topics.graphs, changelog.shards)?;
        let mut offsets =
            Self { topic_id, partitions, were_kept, last_sources: HashMap::new(), examined };
        if offsets.partitions.iter().zip(&ends).any(|(progress, &end)| progress.written < end) {
            let last_write = offsets.examine(changelog, group)?;
            for (progress, &end) in offsets.partitions.iter_mut().zip(&ends) {
                if progress.recovery_ends > end {
                    tracing::error!(
                        "{} has lost its last records, so updates in doubt are refused",
                        topics.updates
                    );
                    (progress.is_truncated, progress.recovery_ends) = (true, end);
                }
            }
            if !were_kept && let Some(last_write) = last_write {
                offsets.find_doubtful(changelog, metadata, last_write, &ends)?;
            }
        }
        Ok(offsets)
    }

    /// Reads the sources that the group's offsets do not cover. Gives the time of the last change.
    fn examine(
        &mut self,
        changelog: &Changelog,
        group: &GroupOffsets,
    ) -> Result<Option<i64>, KafkaError> {
        let stretch = |((committed, &end), shard): ((&Committed, &i64), u32)| {
            let trusted = committed
                .as_ref()
                .filter(|(at, id)| self.were_kept && !id.is_empty() && *at <= end);
            (shard, trusted.map_or(0, |(offset, _)| *offset)..end)
        };
        let stretches: Vec<_> =
            group.graphs.iter().zip(&self.examined).zip(0..).map(stretch).collect();
        let (topic, mut last_write) = (self.source(0, 0, 0).topic, None);
        scan(&changelog.connection, &changelog.connection.topics.graphs, stretches, |record| {
            if !is_bookkeeping(record) {
                last_write = last_write.max(record.timestamp().to_millis());
            }
            if let Some(source) = Source::of(record).filter(|source| source.topic == topic) {
                let place = (record.partition() as u32, source.partition);
                self.last_sources.insert(place, source);
            }
            Ok(())
        })?;
        for source in self.last_sources.values() {
            if let Some(progress) = self.partitions.get_mut(source.partition as usize) {
                progress.recovery_ends = progress.recovery_ends.max(source.offset + 1);
            }
        }
        Ok(last_write)
    }

    /// The first release writes no sources, and in its format checkpoints expire. So with the offsets
    /// lost, an update from that time is in doubt, unless it is newer than every graph.
    fn find_doubtful(
        &mut self,
        changelog: &Changelog,
        metadata: &MetadataClient,
        last_write: i64,
        ends: &[i64],
    ) -> Result<(), KafkaError> {
        let (topics, facts) = (&changelog.connection.topics, changelog.registry.facts());
        let untraced_until = match facts.upgraded_at {
            _ if facts.format == FormatVersion::FIRST => last_write,
            Some(upgraded_at) => last_write.min(upgraded_at),
            None => return Ok(()),
        };
        let acks = metadata.ends(&topics.acks, metadata.await_topic(&topics.acks)?)?;
        if acks.iter().all(|&end| end == 0) {
            return Ok(());
        }
        tracing::warn!(
            "the offsets of {} are lost, so updates in doubt are refused",
            topics.updates
        );
        let later = metadata.first_after(&topics.updates, ends.len() as u32, untraced_until)?;
        for ((progress, later), &end) in self.partitions.iter_mut().zip(later).zip(ends) {
            progress.doubt_ends = later.unwrap_or(end).min(end);
            progress.recovery_ends = progress.recovery_ends.max(progress.doubt_ends);
        }
        Ok(())
    }

    pub fn source(&self, partition: u32, offset: i64, index: u32) -> Source {
        Source { topic: xxh3_64(self.topic_id.as_bytes()), partition, offset, index }
    }

    pub fn standing(&self, source: Source, shard: u32) -> Standing {
        let progress = &self.partitions[source.partition as usize];
        let last = self.last_sources.get(&(shard, source.partition));
        let is_traced =
            source.offset < progress.recovery_ends && last.is_some_and(|last| source <= *last);
        if source.offset < progress.written || is_traced && !progress.is_truncated {
            Standing::Written
        } else if source.offset < progress.doubt_ends || is_traced {
            Standing::InDoubt
        } else {
            Standing::New
        }
    }

    pub fn note_written(&mut self, partition: u32, offset: i64) {
        let written = &mut self.partitions[partition as usize].written;
        *written = (offset + 1).max(*written);
    }

    pub fn note_acknowledged(&mut self, partition: u32, offset: i64) {
        self.partitions[partition as usize].acknowledged = offset + 1;
    }

    /// `barrier` must have been read with no transaction of this writer open.
    pub fn note_examined(&mut self, barrier: &ReadBarrier) {
        self.examined = barrier.offsets().to_vec();
    }

    /// Whether other writes have made the stretch that the next writer would examine a long one.
    pub fn is_far_behind(&self, barrier: &ReadBarrier) -> bool {
        barrier.offsets().iter().sum::<i64>() - self.examined.iter().sum::<i64>() > SHORT_SCAN
    }

    pub fn positions(&self) -> BTreeMap<u32, i64> {
        (0..).zip(self.partitions.iter().map(|progress| progress.acknowledged)).collect()
    }

    /// What to commit. Until this writer has acknowledged all that it recovered, the next one must be
    /// left to recover the same.
    pub fn to_commit(&self, changelog: &Changelog) -> TopicPartitionList {
        let topics = &changelog.connection.topics;
        let has_passed = self.partitions.iter().all(|it| it.acknowledged >= it.recovery_ends);
        let mut list = TopicPartitionList::new();
        let mut add = |topic: &str, partition: i32, offset: i64, metadata: String| {
            let mut element = list.add_partition(topic, partition);
            element.set_offset(Offset::Offset(offset)).expect("offsets are not negative");
            element.set_metadata(metadata);
        };
        for (progress, partition) in self.partitions.iter().zip(0..) {
            let written = (has_passed || self.were_kept).then(|| progress.written.to_string());
            add(&topics.updates, partition, progress.acknowledged, written.unwrap_or_default());
        }
        for (&offset, shard) in self.examined.iter().zip(0..).filter(|_| has_passed) {
            add(&topics.graphs, shard, offset, self.topic_id.clone());
        }
        list
    }
}
