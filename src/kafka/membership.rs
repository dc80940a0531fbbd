//! This node's place in the consumer group that shares the shards out.
//!
//! The member reads nothing. It has a thread and a consumer of its own so that no restore, however
//! long, can hold up a rebalance.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, Rebalance};
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::{ClientContext, TopicPartitionList};

use super::crew::Stop;
use super::error::Doing;
use super::follower::{Command, Ends};
use super::node::Shared;
use super::reader::Reader;
use super::reporter::{Reporter, Reporting};
use super::{KafkaError, telemetry};

/// A difference to a consumer's partitions.
pub(super) enum Moved {
    In(Vec<u32>),
    Out(Vec<u32>),
}

/// Turns rebalances, which happen inside `poll`, into messages.
pub(super) struct Member {
    reporter: Reporter,
    moves: mpsc::Sender<Moved>,
}

impl Member {
    pub fn new() -> (Self, mpsc::Receiver<Moved>) {
        let (moves, receiver) = mpsc::channel();
        (Self { reporter: Reporter::default(), moves }, receiver)
    }
}

impl Reporting for Member {
    fn reporter(&self) -> &Reporter {
        &self.reporter
    }
}

impl ClientContext for Member {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.reporter.log(level, facility, message);
    }

    fn stats_raw(&self, statistics: &[u8]) {
        self.reporter.stats_raw(statistics);
    }

    fn error(&self, error: LibraryError, reason: &str) {
        self.reporter.error(error, reason);
    }
}

impl ConsumerContext for Member {
    fn post_rebalance(&self, _: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        let numbers = |list: &TopicPartitionList| {
            list.elements().iter().map(|element| element.partition() as u32).collect()
        };
        _ = self.moves.send(match rebalance {
            Rebalance::Assign(list) => Moved::In(numbers(list)),
            Rebalance::Revoke(list) => Moved::Out(numbers(list)),
            Rebalance::Error(_) => return,
        });
    }
}

pub(super) fn run(shared: &Arc<Shared>, stop: &Stop) -> Result<(), KafkaError> {
    let connection = &shared.connection;
    let group = format!("{}.shards", connection.settings.topic_prefix);
    let (member, moves) = Member::new();
    let own = [("group.id", group.as_str()), ("auto.offset.reset", "latest")];
    let consumer: Reader<Member> = Reader::new(connection.consumer(&own, member)?);
    consumer.subscribe(&[&connection.topics.graphs]).doing(format!("join {group}"))?;
    let (mut owned, mut is_news) = (BTreeSet::new(), false);
    while !stop.is_raised() {
        consumer.next_record(Duration::from_millis(100)).doing(format!("stay in {group}"))?;
        for moved in moves.try_iter() {
            match moved {
                Moved::In(shards) => owned.extend(shards),
                Moved::Out(shards) => owned.retain(|shard| !shards.contains(shard)),
            }
            consumer.assignment().and_then(|all| consumer.pause(&all)).doing("pause a consumer")?;
            metrics::counter!(telemetry::REBALANCES).increment(1);
            tracing::info!(shards = ?owned, "the group gave this node its shards");
            shared.writes_updates.store(owned.contains(&0), Ordering::Relaxed);
            is_news = true;
        }
        let at = SystemTime::now();
        if is_news && let Some(fence) = shared.fences.read() {
            _ = shared.follower.send(Command::Own(owned.clone(), Ends { fence, at }));
            is_news = false;
        }
    }
    Ok(())
}
