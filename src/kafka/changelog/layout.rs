//! Creates the topics of a collection.

use rdkafka::admin::{NewTopic, TopicReplication};
use rdkafka::error::RDKafkaErrorCode;

use crate::kafka::client::{Admin, Connection, MetadataClient};
use crate::kafka::error::KafkaError;

/// With so many replicas, two of them in sync, one broker may fail without loss or pause.
pub(super) const SAFE_REPLICAS: usize = 3;

/// The caps on a record's size to try, where brokers refuse what the settings ask for.
const COMMON_CAPS: [usize; 3] = [8 << 20, 2 << 20, 1 << 20];

struct TopicPlan<'a> {
    name: &'a str,
    partitions: i32,
    record_bytes: usize,
    /// Without these it would lose data.
    essential: &'a [(&'a str, &'a str)],
    preferred: &'a [(&'a str, &'a str)],
}

/// How much one attempt to create topics asks of the brokers.
#[derive(Clone, Copy)]
enum Demand {
    Everything,
    /// No tuning, and records of at most this size.
    Capped(usize),
    /// The brokers' own record size and, unless the settings name them, their own replicas.
    Essentials,
}

/// Creates the topics that are absent, and leaves the others as they are. Says whether any was.
pub(super) fn create_topics(
    connection: &Connection,
    admin: &Admin,
    metadata: &MetadataClient,
    shards: u32,
) -> Result<bool, KafkaError> {
    // Topics that exist are not asked for, since a user may lack the right to create any.
    let mut absent = Vec::new();
    for plan in plans(connection, shards) {
        if metadata.layout(plan.name)?.is_none() {
            absent.push(plan);
        }
    }
    let Some(first) = absent.first() else { return Ok(false) };
    let names: Vec<_> = absent.iter().map(|plan| plan.name).collect();
    let chosen = usize::from(connection.settings.replication_factor);
    let replicas =
        if chosen > 0 { chosen } else { metadata.brokers(first.name)?.min(SAFE_REPLICAS) };

    // A managed service refuses settings that it does not offer, without saying which.
    let mut lesser = COMMON_CAPS.map(Demand::Capped).into_iter().chain([Demand::Essentials]);
    let mut demand = Demand::Everything;
    loop {
        let replicas = (chosen > 0 || !matches!(demand, Demand::Essentials)).then_some(replicas);
        let refused = attempt(admin, &absent, demand, replicas)?;
        absent.retain(|plan| refused.iter().any(|(name, _)| name == plan.name));
        let Some((&(_, cause), plan)) = refused.first().zip(absent.first()) else { break };
        use RDKafkaErrorCode::{InvalidConfig, InvalidReplicationFactor, PolicyViolation};
        let is_too_much =
            matches!(cause, PolicyViolation | InvalidConfig | InvalidReplicationFactor);
        demand = lesser.next().filter(|_| is_too_much).ok_or_else(|| plan.refusal(cause))?;
    }
    // A broker hears of a new topic a moment after the controller has made it.
    names.iter().try_for_each(|name| metadata.await_topic(name).map(drop))?;
    Ok(true)
}

/// The topics that were refused, and why.
fn attempt(
    admin: &Admin,
    plans: &[TopicPlan<'_>],
    demand: Demand,
    replicas: Option<usize>,
) -> Result<Vec<(String, RDKafkaErrorCode)>, KafkaError> {
    let record_bytes = |plan: &TopicPlan<'_>| match demand {
        Demand::Everything => Some(plan.record_bytes.to_string()),
        Demand::Capped(cap) => Some(plan.record_bytes.min(cap).to_string()),
        Demand::Essentials => None,
    };
    let sizes: Vec<_> = plans.iter().map(record_bytes).collect();
    let mut topics = Vec::new();
    for (plan, size) in plans.iter().zip(&sizes) {
        let mut config = plan.essential.to_vec();
        config.extend(size.as_deref().map(|size| ("max.message.bytes", size)));
        config.extend((replicas >= Some(SAFE_REPLICAS)).then_some(("min.insync.replicas", "2")));
        if matches!(demand, Demand::Everything) {
            config.extend(plan.preferred);
        }
        let replicas = TopicReplication::Fixed(replicas.map_or(-1, |count| count as i32));
        topics.push(NewTopic { config, ..NewTopic::new(plan.name, plan.partitions, replicas) });
    }
    Ok(admin.create(&topics)?.into_iter().filter_map(Result::err).collect())
}

impl TopicPlan<'_> {
    fn refusal(&self, cause: RDKafkaErrorCode) -> KafkaError {
        let config: Vec<_> = self.essential.iter().map(|(key, to)| format!("{key}={to}")).collect();
        KafkaError::CannotCreate {
            topic: self.name.to_owned(),
            cause: cause.to_string(),
            partitions: self.partitions,
            config: if config.is_empty() { "any settings".to_owned() } else { config.join(", ") },
        }
    }
}

fn plans(connection: &Connection, shards: u32) -> [TopicPlan<'_>; 8] {
    const DELETE: (&str, &str) = ("cleanup.policy", "delete");
    const COMPACT: &[(&str, &str)] = &[("cleanup.policy", "compact")];
    const FOR_EVER: &[(&str, &str)] = &[DELETE, ("retention.ms", "-1"), ("retention.bytes", "-1")];
    const CLEAN_ELECTION: &[(&str, &str)] = &[("unclean.leader.election.enable", "false")];
    const FLEETING: &[(&str, &str)] = &[
        ("retention.ms", "300000"),
        ("retention.bytes", "268435456"),
        ("segment.ms", "300000"),
        ("segment.bytes", "134217728"),
    ];
    let Connection { settings, topics, .. } = connection;
    let (large, parts) = (settings.record_bytes, (settings.part_bytes + (128 << 10)).max(1 << 20));
    let spread = i32::from(settings.partitions);
    let plan = |name, partitions, record_bytes, essential, preferred| TopicPlan {
        name,
        partitions,
        record_bytes,
        essential,
        preferred,
    };
    [
        plan(&topics.queries, spread, large, &[], &[]),
        plan(&topics.results, spread, parts, &[], &[]),
        plan(&topics.updates, 1, large, &[], &[]),
        plan(&topics.acks, 1, parts, &[], &[]),
        plan(&topics.graphs, shards as i32, large, COMPACT, CLEAN_ELECTION),
        plan(&topics.collection, 1, parts, FOR_EVER, CLEAN_ELECTION),
        plan(&topics.batches, 1, parts, &[DELETE], FLEETING),
        plan(&topics.partials, spread, parts, &[DELETE], FLEETING),
    ]
}
