//! Opens the collection under a topic prefix, creating it if need be.

use std::time::Duration;

use serde::Serialize;

use super::audit::{Auditor, TopicSettings, read_settings};
use super::barrier::ReadBarriers;
use super::facts::Facts;
use super::layout::create_topics;
use super::registry::Registry;
use crate::graph::Contents;
use crate::kafka::client::{Admin, Connection, MetadataClient, Producer, discard};
use crate::kafka::error::KafkaError;
use crate::kafka::tasks::TaskGroup;
use crate::kafka::version::FormatVersion;
use crate::store::{DEFAULT_SHARDS, Requested};

/// A node's hold on the topics of one collection.
pub(in crate::kafka) struct Changelog {
    pub connection: Connection,
    pub shards: u32,
    pub partials_partitions: u32,
    /// As they were when the node started.
    pub topics: TopicSettings,
    pub registry: Registry,
    pub barriers: ReadBarriers,
    /// For all that is not a graph.
    pub producer: Producer,
}

impl Changelog {
    pub fn open(
        connection: Connection,
        metadata: &MetadataClient,
        auditor: &mut Auditor,
        wanted: Requested,
        tasks: &TaskGroup,
    ) -> Result<Self, KafkaError> {
        let (admin, graphs) = (Admin::new(&connection)?, &connection.topics.graphs);
        if create_topics(&connection, &admin, metadata, wanted.shards.unwrap_or(DEFAULT_SHARDS))? {
            // A broker that has not heard of a new topic looks like one that refuses to describe it.
            for _ in 0..20 {
                if read_settings(&connection, &admin)?.is_verified {
                    break;
                }
                std::thread::sleep(Duration::from_millis(100));
            }
        }
        let shards = metadata.await_topic(graphs)?;
        agree(graphs, "shards", Some(shards), wanted.shards)?;
        let topics = auditor.audit(&connection, &admin, metadata)?;
        discard(admin);
        if let Some(policy) = topics.wrong_policy {
            return Err(KafkaError::NotCompacted { topic: graphs.clone(), policy });
        }
        let changelog = Self {
            shards,
            partials_partitions: metadata.await_topic(&connection.topics.partials)?,
            registry: Registry::new(&connection, metadata.await_topic_id(graphs)?),
            barriers: ReadBarriers::start(&connection, shards, tasks)?,
            producer: Producer::new(&connection, topics.batch_bytes, &[])?,
            topics,
            connection,
        };
        changelog.settle_facts(metadata, wanted)?;
        Ok(changelog)
    }

    pub fn format(&self) -> FormatVersion {
        self.registry.format()
    }

    /// Records what is news about a collection that has graphs, or is about to. Gives what holds.
    pub fn record(&self, news: Facts) -> Result<Facts, KafkaError> {
        let facts = self.registry.propose(&self.producer, news)?;
        self.registry.back_up(&self.producer).map(|()| facts)
    }

    /// Learns new facts, and writes again those that the `collection` topic has lost.
    pub fn keep_facts(&self, metadata: &MetadataClient) -> Result<Facts, KafkaError> {
        let known = self.registry.facts();
        let stated = self.registry.refresh(metadata)?;
        agree(&self.connection.topics.graphs, "direction", stated.direction, known.direction)?;
        let mut whole = stated.clone();
        whole.learn(known);
        if whole != stated {
            tracing::warn!(
                "{} has lost records; writing them again",
                self.connection.topics.collection
            );
            return self.registry.propose(&self.producer, whole);
        }
        Ok(self.registry.facts())
    }

    fn settle_facts(&self, metadata: &MetadataClient, wanted: Requested) -> Result<(), KafkaError> {
        let graphs = &self.connection.topics.graphs;
        let mut facts = self.registry.refresh(metadata)?;
        if !facts.has_schema() {
            facts = self.registry.propose(&self.producer, self.first_facts(metadata, wanted)?)?;
        }
        // Adding partitions to the topic would move ids away from their graphs.
        agree(graphs, "shards", facts.shards, Some(self.shards))?;
        agree(graphs, "direction", facts.direction, wanted.direction)?;
        if facts.contents.is_none() && wanted.contents.is_some_and(|wanted| facts.can_hold(wanted))
        {
            let news = Facts { contents: wanted.contents, ..Facts::default() };
            facts = self.registry.propose(&self.producer, news)?;
        }
        if facts.loads_forgotten {
            tracing::warn!(
                "which files {graphs} has loaded is not known, so --load skips every file, lest it \
                 bring deleted graphs back; use `graphsieve load`"
            );
        }
        agree(graphs, "contents", facts.contents, wanted.contents)
    }

    /// What to record when the `collection` topic says nothing of this `graphs` topic.
    fn first_facts(
        &self,
        metadata: &MetadataClient,
        wanted: Requested,
    ) -> Result<Facts, KafkaError> {
        let topics = &self.connection.topics;
        let own = Facts {
            shards: Some(self.shards),
            direction: Some(wanted.direction.unwrap_or_default()),
            contents: wanted.contents,
            ..Facts::default()
        };
        if metadata.ends(&topics.graphs, self.shards)?.iter().all(|&end| end == 0) {
            return Ok(Facts { format: FormatVersion::LATEST, ..own });
        }
        // Another node may have made the collection, and written to it, since the last look.
        if !self.registry.refresh(metadata)?.has_schema() {
            self.registry.read_backup(metadata)?;
        }
        let recovered = self.registry.facts();
        if recovered.has_schema() {
            return Ok(recovered);
        }
        let is_certain = wanted.direction.is_some()
            || wanted.contents.or(recovered.contents) == Some(Contents::Molecules);
        if self.registry.has_lost_records() && !is_certain {
            let topic = topics.collection.clone();
            return Err(KafkaError::SettingsLost { topic, shards: self.shards });
        }
        tracing::warn!(
            "{} has graphs but no recorded settings; recording this node's",
            topics.graphs
        );
        Ok(Facts { loads_forgotten: true, ..own })
    }
}

fn agree<T: PartialEq + Serialize>(
    topic: &str,
    setting: &'static str,
    recorded: Option<T>,
    wanted: Option<T>,
) -> Result<(), KafkaError> {
    let spell = |value: T| serde_json::to_string(&value).unwrap_or_default();
    match recorded.zip(wanted) {
        Some((recorded, wanted)) if recorded != wanted => Err(KafkaError::Disagrees {
            topic: topic.to_owned(),
            setting,
            recorded: spell(recorded),
            wanted: spell(wanted),
        }),
        _ => Ok(()),
    }
}
