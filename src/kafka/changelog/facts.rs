//! What is fixed about a collection, and the records that state it.
//!
//! The first record to state a fact settles it. Records name the `graphs` topic by its id, so a
//! topic that is created again starts with no facts.

use std::collections::BTreeSet;
use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::graph::{Contents, Direction};
use crate::kafka::error::RecordError;
use crate::kafka::version::FormatVersion;

/// One record, or all of them folded together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::kafka) struct Facts {
    /// The highest that any record has.
    #[serde(rename = "version")]
    pub format: FormatVersion,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shards: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contents: Option<Contents>,
    /// Fingerprints of the files that `--load` has finished.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub loaded: BTreeSet<String>,
    /// Some fingerprints may be missing, so any file may have been loaded.
    #[serde(skip_serializing_if = "Not::not")]
    pub loads_forgotten: bool,
    /// When the collection left the first format, in milliseconds of Unix time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upgraded_at: Option<i64>,
}

/// What the records of every version have.
#[derive(Deserialize)]
struct Heading {
    version: u64,
    /// Absent from a record that holds for any `graphs` topic, as in a copy of a collection.
    graphs_topic_id: Option<String>,
}

impl Facts {
    pub fn can_hold(&self, contents: Contents) -> bool {
        contents != Contents::Molecules || self.direction != Some(Direction::Directed)
    }

    pub fn has_schema(&self) -> bool {
        self.shards.is_some() && self.direction.is_some()
    }

    pub fn learn(&mut self, later: Self) {
        self.format = self.format.max(later.format);
        self.shards = self.shards.or(later.shards);
        self.direction = self.direction.or(later.direction);
        // A directed collection may have a record of molecules, though it never took one.
        let contents = later.contents.filter(|&contents| self.can_hold(contents));
        self.contents = self.contents.or(contents);
        self.loaded.extend(later.loaded);
        self.loads_forgotten |= later.loads_forgotten;
        self.upgraded_at = self.upgraded_at.or(later.upgraded_at);
    }

    pub fn encode(&self, topic_id: Option<&str>) -> Vec<u8> {
        let mut record = serde_json::to_value(self).expect("facts are plain data");
        if let Some(id) = topic_id {
            record["graphs_topic_id"] = id.into();
        }
        record.to_string().into_bytes()
    }

    /// A record about another `graphs` topic states nothing.
    pub fn decode(value: &[u8], topic_id: &str) -> Result<Self, RecordError> {
        let heading: Heading = serde_json::from_slice(value).map_err(RecordError::damaged)?;
        if heading.graphs_topic_id.is_some_and(|id| id != topic_id) {
            return Ok(Self::default());
        }
        if !(1..=FormatVersion::LATEST.0.into()).contains(&heading.version) {
            return Err(RecordError::Version(heading.version));
        }
        let facts: Self = serde_json::from_slice(value).map_err(RecordError::damaged)?;
        // Later records each stand alone, so losing the earlier ones loses nothing.
        if facts.format > FormatVersion::FIRST && !facts.has_schema() {
            let format = facts.format;
            let rule = format!("a record of format version {format} states shards and direction");
            return Err(RecordError::Damaged(rule));
        }
        Ok(facts)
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
            facts.learn(Facts::decode(record.as_bytes(), "new").unwrap());
        }
        let expected = Facts {
            shards: Some(4),
            direction: Some(Direction::Undirected),
            contents: Some(Contents::Molecules),
            loaded: ["f".to_owned()].into(),
            ..Facts::default()
        };
        assert_eq!(facts, expected);
        assert_eq!(Facts::decode(&facts.encode(Some("new")), "new"), Ok(expected));
    }

    #[test]
    fn molecules_settle_nothing_in_a_directed_collection() {
        let mut facts = Facts::default();
        for (record, contents) in [
            (r#"{"version":1,"direction":"directed","contents":"molecules"}"#, None),
            (r#"{"version":1,"contents":"molecules"}"#, None),
            (r#"{"version":1,"contents":"graphs"}"#, Some(Contents::Graphs)),
        ] {
            facts.learn(Facts::decode(record.as_bytes(), "any").unwrap());
            assert_eq!((facts.direction, facts.contents), (Some(Direction::Directed), contents));
        }
    }

    #[test]
    fn a_later_format_is_refused() {
        assert_eq!(Facts::decode(br#"{"version":3}"#, "any"), Err(RecordError::Version(3)));
    }
}
