//! `graphsieve upgrade`: raises a collection to the latest format.

use std::collections::BTreeSet;
use std::fmt;
use std::time::SystemTime;

use super::changelog::{Facts, Registry};
use super::client::{Connection, MetadataClient, Producer, speaks};
use super::error::KafkaError;
use super::settings::KafkaSettings;
use super::version::FormatVersion;

/// The format that the collection had.
pub(crate) struct Upgraded(FormatVersion);

impl fmt::Display for Upgraded {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0, FormatVersion::LATEST) {
            (from, to) if from == to => write!(formatter, "The collection already has format {to}"),
            (from, to) => write!(formatter, "Upgraded the collection from format {from} to {to}"),
        }
    }
}

/// Refuses while a node that reads only earlier formats is alive. It may be run again at any time.
pub(crate) fn upgrade(settings: &KafkaSettings) -> Result<Upgraded, KafkaError> {
    let connection = Connection::new(settings)?;
    let metadata = MetadataClient::reach(&connection)?;
    let registry = Registry::existing(&connection, &metadata)?;
    let before = registry.facts();
    // Its records are few, so each may be a batch of its own.
    let producer = Producer::new(&connection, 1, &[("message.timeout.ms", "60000")])?;
    if before.format < FormatVersion::LATEST {
        refuse_older_nodes(&connection, &metadata)?;
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let upgraded_at = Some(now.as_millis() as i64);
        let news = Facts { format: FormatVersion::LATEST, upgraded_at, ..Facts::default() };
        registry.propose(&producer, news)?;
    }
    // An older node that was frozen, and so in no group, must read one of these before it can answer
    // anything. It then exits, naming the format.
    registry.write_backups(&producer, 0..before.shards.unwrap_or(1))?;
    Ok(Upgraded(before.format))
}

fn refuse_older_nodes(
    connection: &Connection,
    metadata: &MetadataClient,
) -> Result<(), KafkaError> {
    // A node that is starting is only in the first group, and one that is stopping only in the second.
    for group in [&connection.topics.shards_group, &connection.topics.queries] {
        let mut older = metadata.members(group)?;
        older.retain(|(_, instance)| !speaks(instance, FormatVersion::LATEST));
        if !older.is_empty() {
            let hosts = older.iter().map(|(host, _)| host.trim_start_matches('/'));
            let hosts = Vec::from_iter(hosts.collect::<BTreeSet<_>>()).join(", ");
            return Err(KafkaError::OlderNodes { count: older.len(), hosts });
        }
    }
    Ok(())
}
