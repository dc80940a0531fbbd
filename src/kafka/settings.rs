//! The `[kafka]` table of the settings.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

use super::error::KafkaError;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct KafkaSettings {
    /// Bootstrap addresses, separated by commas. Empty means that Kafka is not used.
    pub brokers: String,
    pub topic_prefix: String,
    /// Of `queries`, `results` and `partials`, when they are created.
    pub partitions: u16,
    /// Of every topic that is created. 0 takes three, or as many as there are brokers.
    pub replication_factor: u16,
    /// How many nodes keep each shard.
    pub copies: u16,
    /// How long a node may be silent before its shards go to the others.
    pub session_timeout_ms: u32,
    /// How long to try to reach the brokers at the start, and before a write is refused.
    pub connect_timeout_ms: u32,
    /// The largest record on `queries`, `updates` and `graphs`, when they are created.
    pub record_bytes: usize,
    /// Results and messages between nodes are cut into records of this size.
    pub part_bytes: usize,
    pub snapshot_interval_ms: u64,
    pub properties: Properties,
}

impl Default for KafkaSettings {
    fn default() -> Self {
        Self {
            brokers: String::new(),
            topic_prefix: "graphsieve".to_owned(),
            partitions: 4,
            replication_factor: 0,
            copies: 1,
            session_timeout_ms: 6_000,
            connect_timeout_ms: 30_000,
            record_bytes: 32 << 20,
            part_bytes: 900_000,
            snapshot_interval_ms: 300_000,
            properties: Properties::default(),
        }
    }
}

impl KafkaSettings {
    pub(super) fn check(&self) -> Result<(), KafkaError> {
        let require = |holds: bool, setting, rule| match holds {
            true => Ok(()),
            false => Err(KafkaError::Setting { setting, rule }),
        };
        let prefix = &self.topic_prefix;
        require(!self.brokers.trim().is_empty(), "brokers", "must name a broker")?;
        require(
            is_topic_name(prefix) && prefix.len() <= 200,
            "topic_prefix",
            "must be 1 to 200 letters, digits, dots, hyphens and underscores",
        )?;
        require(self.partitions > 0, "partitions", "must be 1 or more")?;
        require(self.copies > 0, "copies", "must be 1 or more")?;
        require(self.session_timeout_ms >= 1_000, "session_timeout_ms", "must be 1000 or more")?;
        require(
            (4_096..=self.record_bytes).contains(&self.part_bytes),
            "part_bytes",
            "must be from 4096 to kafka.record_bytes",
        )?;
        require(self.record_bytes <= 90_000_000, "record_bytes", "must be 90000000 or less")
    }
}

/// Whether a broker would take this as the name of a topic.
pub(super) fn is_topic_name(name: &str) -> bool {
    let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    (1..=249).contains(&name.len()) && name.bytes().all(is_legal)
}

/// librdkafka properties. Any value may be a secret, so `Debug` shows the names alone.
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Properties(BTreeMap<String, String>);

impl Properties {
    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// TOML reads an unquoted `sasl.username = "x"` as nested tables, which are joined again here.
    fn add(&mut self, name: String, value: toml::Value) {
        match value {
            toml::Value::Table(table) => {
                table.into_iter().for_each(|(key, value)| self.add(format!("{name}.{key}"), value));
            }
            toml::Value::String(text) => drop(self.0.insert(name, text)),
            other => drop(self.0.insert(name, other.to_string())),
        }
    }
}

impl fmt::Debug for Properties {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}

impl<'de> Deserialize<'de> for Properties {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Serde's own message would quote the value.
        let toml::Value::Table(table) = toml::Value::deserialize(deserializer)? else {
            return Err(serde::de::Error::custom("kafka.properties must be a table"));
        };
        let mut properties = Self::default();
        table.into_iter().for_each(|(name, value)| properties.add(name, value));
        Ok(properties)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn properties_may_be_quoted_or_dotted_and_stay_out_of_debug() {
        let text = "[properties]\n'linger.ms' = 3\nsasl.password = 'hunter2'";
        let settings: KafkaSettings = toml::from_str(text).unwrap();
        let properties: Vec<_> = settings.properties.iter().collect();
        assert_eq!(properties, [("linger.ms", "3"), ("sasl.password", "hunter2")]);
        assert!(!format!("{settings:?}").contains("hunter2"));
    }

    #[test]
    fn a_prefix_that_no_broker_takes_is_refused() {
        let settings = |prefix: &str| KafkaSettings {
            brokers: "127.0.0.1:9092".to_owned(),
            topic_prefix: prefix.to_owned(),
            ..KafkaSettings::default()
        };
        assert!(settings("team-a.graphs_1").check().is_ok());
        for prefix in ["", "a b", "^.*", "é"] {
            assert!(settings(prefix).check().unwrap_err().to_string().contains("topic_prefix"));
        }
    }
}
