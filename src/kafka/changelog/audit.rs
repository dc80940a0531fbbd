//! Checks the topics against what the guarantees need, since others may have made or changed them.
//!
//! A problem is logged when it appears, and shows in a metric for as long as it lasts.

use std::collections::BTreeSet;
use std::time::Duration;

use strum::{EnumMessage, IntoStaticStr};

use super::layout::SAFE_REPLICAS;
use crate::kafka::client::{Admin, Connection, MetadataClient, TopicConfig};
use crate::kafka::error::KafkaError;
use crate::kafka::settings::KafkaSettings;
use crate::kafka::telemetry;

/// Leaves room for what the protocol wraps around a record.
const RECORD_OVERHEAD: usize = 1_024;
/// Kafka's default for `max.message.bytes`, rounded down.
const USUAL_RECORD_BYTES: usize = 1_000_000;
/// The Java producer's default, which every cluster takes.
const CAUTIOUS_BATCH_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumMessage, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
enum Problem {
    /// does not exist; a node creates it when it starts
    Missing,
    /// cannot be verified, so check its cleanup.policy and retention, or grant DescribeConfigs
    Unverified,
    /// has a cleanup.policy other than compact, which loses graphs
    NotCompacted,
    /// has lost its first records, which compaction alone does not do
    Truncated,
    /// expires its records; set retention.ms and retention.bytes to -1
    Expires,
    /// has fewer than three replicas, though there are more brokers than it has replicas
    FewReplicas,
    /// has min.insync.replicas below 2, so one broker's failure can lose acknowledged records
    FewInSync,
    /// has unclean.leader.election.enable on, so an election can lose acknowledged records
    UncleanElection,
}

/// What one topic takes.
#[derive(Clone, Copy, Debug)]
pub(in crate::kafka) struct RecordLimits {
    pub record_bytes: usize,
    pub batch_bytes: usize,
}

impl RecordLimits {
    /// Where the brokers will not say, they must refuse a record that is too large themselves.
    pub fn of(config: &TopicConfig, settings: &KafkaSettings) -> Self {
        let stated = config.number("max.message.bytes").map(|bytes| bytes as usize);
        let usable =
            |bytes: usize| bytes.min(settings.record_bytes).saturating_sub(RECORD_OVERHEAD);
        Self {
            record_bytes: usable(stated.unwrap_or(usize::MAX)),
            batch_bytes: stated.map_or(CAUTIOUS_BATCH_BYTES, usable),
        }
    }
}

/// What the brokers say that a node must work with.
pub(in crate::kafka) struct TopicSettings {
    pub graphs: RecordLimits,
    /// The largest part of a result or an ack.
    pub result_bytes: usize,
    /// The largest chunk of a message between nodes.
    pub chunk_bytes: usize,
    /// The largest batch that every topic takes.
    pub batch_bytes: usize,
    /// How long the broker keeps the record of a delete, if it will say.
    pub stated_tombstone_life: Option<Duration>,
    /// The same, or else Kafka's default.
    pub tombstone_life: Duration,
    /// The `cleanup.policy` of `graphs`, if it is known to be wrong.
    pub wrong_policy: Option<String>,
    pub is_verified: bool,
}

#[derive(Default)]
pub(in crate::kafka) struct Auditor {
    reported: BTreeSet<(&'static str, Problem)>,
}

impl Auditor {
    /// Looks at every topic, and reports the problems that have come or gone.
    pub fn audit(
        &mut self,
        connection: &Connection,
        admin: &Admin,
        metadata: &MetadataClient,
    ) -> Result<TopicSettings, KafkaError> {
        let (topics, brokers) = (topics(connection), metadata.brokers(&connection.topics.graphs)?);
        let configs = admin.configs(&topics.map(|(_, name)| name))?;
        let mut found = BTreeSet::new();
        for ((role, name), config) in topics.into_iter().zip(&configs) {
            let problems = match metadata.layout(name)? {
                None => vec![Problem::Missing],
                Some(layout) => {
                    let is_truncated = role == "graphs"
                        && metadata.starts(name, layout.partitions)?.iter().any(|&at| at > 0);
                    let mut problems = problems(role, config, layout.replicas, brokers);
                    problems.extend(is_truncated.then_some(Problem::Truncated));
                    problems
                }
            };
            found.extend(problems.into_iter().map(|problem| (role, problem)));
        }
        for &(role, problem) in self.reported.symmetric_difference(&found) {
            let (is_new, name): (_, &str) = (found.contains(&(role, problem)), problem.into());
            telemetry::problem(role, name).set(u8::from(is_new));
            if is_new {
                let (prefix, cause) =
                    (&connection.settings.topic_prefix, problem.get_documentation());
                tracing::warn!(problem = name, "{prefix}.{role} {}", cause.unwrap_or(name));
            }
        }
        self.reported = found;
        Ok(TopicSettings::new(&configs, &connection.settings))
    }
}

/// The settings as they are now, with no report.
pub(super) fn read_settings(
    connection: &Connection,
    admin: &Admin,
) -> Result<TopicSettings, KafkaError> {
    let configs = admin.configs(&topics(connection).map(|(_, name)| name))?;
    Ok(TopicSettings::new(&configs, &connection.settings))
}

/// Each with its name in metrics. [`TopicSettings::new`] relies on the order.
fn topics(Connection { topics, .. }: &Connection) -> [(&'static str, &str); 8] {
    [
        ("graphs", &topics.graphs),
        ("collection", &topics.collection),
        ("results", &topics.results),
        ("acks", &topics.acks),
        ("batches", &topics.batches),
        ("partials", &topics.partials),
        ("queries", &topics.queries),
        ("updates", &topics.updates),
    ]
}

impl TopicSettings {
    fn new(configs: &[TopicConfig], settings: &KafkaSettings) -> Self {
        let limits = |config| RecordLimits::of(config, settings);
        let part_bytes = |configs: &[TopicConfig]| {
            let usable = |config: &TopicConfig| match config.is_known() {
                true => RecordLimits::of(config, settings).record_bytes,
                false => USUAL_RECORD_BYTES - RECORD_OVERHEAD,
            };
            configs.iter().map(usable).fold(settings.part_bytes, usize::min)
        };
        let (graphs, written) = (&configs[0], &configs[..6]);
        let policy = graphs.text("cleanup.policy").filter(|policy| *policy != "compact");
        let stated_tombstone_life =
            graphs.number("delete.retention.ms").map(|ms| Duration::from_millis(ms as u64));
        Self {
            graphs: limits(graphs),
            result_bytes: part_bytes(&configs[2..4]),
            chunk_bytes: part_bytes(&configs[4..6]).max(1),
            batch_bytes: written
                .iter()
                .map(|it| limits(it).batch_bytes)
                .fold(usize::MAX, usize::min),
            stated_tombstone_life,
            tombstone_life: stated_tombstone_life.unwrap_or(Duration::from_secs(24 * 3_600)),
            wrong_policy: policy.map(str::to_owned),
            is_verified: configs.iter().all(TopicConfig::is_known),
        }
    }
}

/// The other topics hold only what can be asked for again, so they may have any settings.
fn problems(role: &str, config: &TopicConfig, replicas: usize, brokers: usize) -> Vec<Problem> {
    if !matches!(role, "graphs" | "collection" | "updates") {
        return Vec::new();
    }
    let policy = config.text("cleanup.policy");
    let deletes = policy.is_some_and(|policy| policy != "compact");
    let is_limited = |name| config.number(name).is_some_and(|limit| limit >= 0);
    let has_retention = is_limited("retention.ms") || is_limited("retention.bytes");
    let in_sync = config.number("min.insync.replicas");
    let is_unclean = config.text("unclean.leader.election.enable") == Some("true");
    let checks = [
        (Problem::Unverified, !config.is_known()),
        (Problem::NotCompacted, role == "graphs" && deletes),
        (Problem::Expires, role == "collection" && deletes && has_retention),
        (Problem::FewReplicas, replicas < brokers.min(SAFE_REPLICAS)),
        (Problem::FewInSync, replicas >= SAFE_REPLICAS && in_sync.is_some_and(|least| least < 2)),
        (Problem::UncleanElection, replicas > 1 && is_unclean),
    ];
    checks.into_iter().filter_map(|(problem, holds)| holds.then_some(problem)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(role: &str, config: &[(&str, &str)], replicas: usize, brokers: usize) -> Vec<Problem> {
        let entries = config.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        problems(role, &TopicConfig(entries.collect()), replicas, brokers)
    }

    #[test]
    fn a_topic_is_held_to_what_its_brokers_allow() {
        use Problem::*;
        let compact = ("cleanup.policy", "compact");
        let lax =
            [compact, ("min.insync.replicas", "1"), ("unclean.leader.election.enable", "true")];
        assert_eq!(found("graphs", &lax, 1, 1), []);
        assert_eq!(found("graphs", &lax, 1, 3), [FewReplicas]);
        assert_eq!(found("graphs", &lax, 3, 5), [FewInSync, UncleanElection]);
        assert_eq!(found("graphs", &[compact, ("min.insync.replicas", "2")], 3, 5), []);
        assert_eq!(found("graphs", &[("cleanup.policy", "compact,delete")], 1, 1), [NotCompacted]);
        assert_eq!(found("graphs", &[], 1, 1), [Unverified]);
        let weekly = ("retention.ms", "604800000");
        assert_eq!(found("collection", &[("cleanup.policy", "delete"), weekly], 1, 1), [Expires]);
        assert_eq!(found("collection", &[compact, weekly], 1, 1), []);
    }
}
