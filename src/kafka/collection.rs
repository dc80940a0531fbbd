//! Opens the collection under a topic prefix, creating it if need be.

use std::time::Duration;

use rdkafka::consumer::BaseConsumer;
use serde::Serialize;

use super::KafkaError;
use super::connection::{Connection, REQUEST_TIMEOUT, discard};
use super::error::Doing;
use super::outbox::Outbox;
use super::registry::{Facts, Registry};
use super::reporter::Reporter;
use super::topics::{Admin, await_topic, end_offsets, persist, topic_id};
use crate::actors::DEFAULT_SHARDS;
use crate::graph::{Contents, Direction};

/// What a node's settings say of the collection. What they leave open is taken from Kafka.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wanted {
    pub direction: Option<Direction>,
    pub shards: Option<u32>,
    pub contents: Option<Contents>,
}

pub(super) struct Collection {
    pub shards: u32,
    pub direction: Direction,
    pub registry: Registry,
    /// How long the broker keeps the record of a delete.
    pub tombstone_life: Duration,
    /// The largest record that may be written to `graphs`.
    pub graph_bytes: usize,
    /// The largest record that may be written to `results`.
    pub result_bytes: usize,
    pub partials_partitions: u32,
}

impl Collection {
    pub fn open(
        connection: &Connection,
        inquirer: &BaseConsumer<Reporter>,
        outbox: &Outbox,
        wanted: Wanted,
    ) -> Result<Self, KafkaError> {
        let Connection { settings, topics, .. } = connection;
        let graphs = &topics.graphs;
        let admin = Admin::new(connection)?;
        admin.create_topics(connection, inquirer, wanted.shards.unwrap_or(DEFAULT_SHARDS))?;
        let shards = await_topic(inquirer, graphs)?;
        agree(graphs, "shards", Some(shards), wanted.shards)?;

        let config = persist(|| admin.config(graphs))?;
        let results = persist(|| admin.config(&topics.results))?;
        discard(admin);
        if let Some(policy) = config.get("cleanup.policy").filter(|policy| *policy != "compact") {
            return Err(KafkaError::NotCompacted { topic: graphs.clone(), policy: policy.clone() });
        }
        let id =
            persist(|| topic_id(inquirer, graphs)?.ok_or(KafkaError::Replaced(graphs.clone())))?;
        let registry = Registry::new(connection, id);
        let mut facts = registry.refresh(inquirer)?;
        if facts.shards.is_none() {
            let ends = persist(|| end_offsets(inquirer, graphs, shards, REQUEST_TIMEOUT));
            if ends.doing(format!("find the end of {graphs}"))?.iter().any(|&end| end > 0) {
                tracing::warn!(
                    "{graphs} has graphs but no recorded settings; recording this node's"
                );
            }
            let direction = Some(wanted.direction.unwrap_or_default());
            let proposal = Facts {
                shards: Some(shards),
                direction,
                contents: wanted.contents,
                ..Facts::default()
            };
            facts = registry.propose(outbox, proposal)?;
        }
        // Adding partitions to the topic would move ids away from their graphs.
        agree(graphs, "shards", facts.shards, Some(shards))?;
        agree(graphs, "direction", facts.direction, wanted.direction)?;
        if facts.contents.is_none() && wanted.contents.is_some_and(|wanted| facts.can_hold(wanted))
        {
            facts = registry
                .propose(outbox, Facts { contents: wanted.contents, ..Facts::default() })?;
        }
        agree(graphs, "contents", facts.contents, wanted.contents)?;

        let number = |value: Option<&String>| value.and_then(|text| text.parse::<u64>().ok());
        let largest = |value| number(value).map_or(1_000_000, |bytes| bytes as usize);
        // Leaves room for what the protocol wraps around a record.
        let usable = |bytes: usize| bytes.min(settings.record_bytes).saturating_sub(1_024);
        Ok(Self {
            shards,
            direction: facts.direction.unwrap_or_default(),
            registry,
            tombstone_life: Duration::from_millis(
                number(config.get("delete.retention.ms")).unwrap_or(0),
            ),
            graph_bytes: usable(largest(config.get("max.message.bytes"))),
            result_bytes: usable(largest(results.get("max.message.bytes")))
                .min(settings.part_bytes),
            partials_partitions: await_topic(inquirer, &topics.partials)?,
        })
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
