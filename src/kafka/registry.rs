//! What is fixed about a collection, as recorded in the `collection` topic.
//!
//! The topic has one partition, so all nodes read its records in one order, and the first record
//! to state a fact settles it. A node writes what it proposes and then reads what won. Records
//! name the `graphs` topic by its id, so a topic that is created again starts with no facts.

use std::collections::BTreeSet;

use parking_lot::Mutex;
use rdkafka::Message;
use rdkafka::consumer::BaseConsumer;
use serde::{Deserialize, Serialize};

use super::connection::{Connection, REQUEST_TIMEOUT};
use super::error::{Doing, RecordError};
use super::outbox::{Outbox, Outgoing};
use super::reporter::Reporter;
use super::scan::scan;
use super::topics::{end_offsets, persist};
use super::{FORMAT_VERSION, KafkaError};
use crate::graph::{Contents, Direction};

/// One record, or all of them folded together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Facts {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shards: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contents: Option<Contents>,
    /// Fingerprints of the files that `--load` has finished.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub loaded: BTreeSet<String>,
}

impl Facts {
    pub fn can_hold(&self, contents: Contents) -> bool {
        contents != Contents::Molecules || self.direction != Some(Direction::Directed)
    }

    fn learn(&mut self, later: Self) {
        self.shards = self.shards.or(later.shards);
        self.direction = self.direction.or(later.direction);
        // A directed collection may have a record of molecules, though it never took one.
        let contents = later.contents.filter(|&contents| self.can_hold(contents));
        self.contents = self.contents.or(contents);
        self.loaded.extend(later.loaded);
    }
}

/// What the records of every version have.
#[derive(Serialize, Deserialize)]
struct Heading {
    version: u64,
    /// Absent from a record that holds for any `graphs` topic, as in a copy of a collection.
    graphs_topic_id: Option<String>,
}

#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    heading: Heading,
    #[serde(flatten)]
    facts: Facts,
}

fn decode(value: &[u8], topic_id: &str) -> Result<Facts, RecordError> {
    let heading: Heading = serde_json::from_slice(value).map_err(RecordError::damaged)?;
    if heading.graphs_topic_id.is_some_and(|id| id != topic_id) {
        return Ok(Facts::default());
    }
    if heading.version != u64::from(FORMAT_VERSION) {
        return Err(RecordError::Version(heading.version));
    }
    serde_json::from_slice(value).map_err(RecordError::damaged)
}

pub(super) struct Registry {
    connection: Connection,
    pub topic_id: String,
    /// The facts, and the offset that they were read up to.
    known: Mutex<(Facts, i64)>,
}

impl Registry {
    pub fn new(connection: &Connection, topic_id: String) -> Self {
        Self { connection: connection.clone(), topic_id, known: Mutex::default() }
    }

    /// As last read.
    pub fn facts(&self) -> Facts {
        self.known.lock().0.clone()
    }

    /// Reads the topic again if it has grown.
    pub fn refresh(&self, inquirer: &BaseConsumer<Reporter>) -> Result<Facts, KafkaError> {
        let topic = &self.connection.topics.collection;
        let ends = persist(|| end_offsets(inquirer, topic, 1, REQUEST_TIMEOUT));
        self.read_to(ends.doing(format!("find the end of {topic}"))?[0])
    }

    /// Records `facts`, and gives what holds afterwards.
    pub fn propose(&self, outbox: &Outbox, facts: Facts) -> Result<Facts, KafkaError> {
        let topic = &self.connection.topics.collection;
        let graphs_topic_id = Some(self.topic_id.clone());
        let heading = Heading { version: FORMAT_VERSION.into(), graphs_topic_id };
        let value = serde_json::to_vec(&Entry { heading, facts }).expect("facts are plain data");
        let record =
            Outgoing { topic, partition: Some(0), value: Some(&value), ..Outgoing::default() };
        let placed = outbox.send_all([record]).remove(0).doing(format!("write to {topic}"))?;
        self.read_to(placed.offset + 1)
    }

    fn read_to(&self, end: i64) -> Result<Facts, KafkaError> {
        if self.known.lock().1 < end {
            let mut facts = Facts::default();
            scan(&self.connection, &self.connection.topics.collection, 0, end, |record| {
                let stated = decode(record.payload().unwrap_or_default(), &self.topic_id);
                stated.map(|stated| facts.learn(stated)).map_err(|cause| cause.at(record))
            })?;
            let (known, read_to) = &mut *self.known.lock();
            known.learn(facts);
            *read_to = end.max(*read_to);
        }
        Ok(self.facts())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_record_about_this_topic_settles_each_fact() {
        let mut facts = Facts::default();
        for record in [
            r#"{"version":7,"graphs_topic_id":"old","shards":"many"}"#,
            r#"{"version":1,"graphs_topic_id":"new","shards":4,"direction":"undirected"}"#,
            r#"{"version":1,"graphs_topic_id":"new","shards":2,"contents":"molecules"}"#,
            r#"{"version":1,"direction":"directed","contents":"graphs","loaded":["f"]}"#,
        ] {
            facts.learn(decode(record.as_bytes(), "new").unwrap());
        }
        let expected = Facts {
            shards: Some(4),
            direction: Some(Direction::Undirected),
            contents: Some(Contents::Molecules),
            loaded: ["f".to_owned()].into(),
        };
        assert_eq!(facts, expected);
    }

    #[test]
    fn molecules_settle_nothing_in_a_directed_collection() {
        let mut facts = Facts::default();
        for (record, contents) in [
            (r#"{"version":1,"direction":"directed","contents":"molecules"}"#, None),
            (r#"{"version":1,"contents":"molecules"}"#, None),
            (r#"{"version":1,"contents":"graphs"}"#, Some(Contents::Graphs)),
        ] {
            facts.learn(decode(record.as_bytes(), "any").unwrap());
            assert_eq!((facts.direction, facts.contents), (Some(Direction::Directed), contents));
        }
    }
}
