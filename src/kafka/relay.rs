//! Carries jobs to the nodes that serve their shards, and the replies back.
//!
//! Every node reads all of `batches`, and one partition of `partials`. Nothing here is reliable,
//! or needs to be: a reducer asks again for the shards that stay silent. A node that serves every
//! shard writes to neither topic.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message as _, Offset};
use serde::{Deserialize, Serialize};

use super::KafkaError;
use super::chunks::{self, Assembler};
use super::connection::introduce;
use super::crew::Stop;
use super::error::{Doing, RecordError};
use super::fence::Fence;
use super::follower::Command;
use super::node::Shared;
use super::outbox::Outgoing;
use super::reader::Reader;
use super::topics::list;
use crate::actors::{Job, Pipeline, Router, ShardReply};

const ASK_AGAIN_AFTER: Duration = Duration::from_millis(500);
const CLAIM_EVERY: Duration = Duration::from_secs(2);
/// A node that stood still for this long skips what it missed, which has been asked again since.
const FROZEN_AFTER: Duration = Duration::from_secs(5);
/// With this many records unwritten, the brokers are not keeping up, and messages are dropped.
const MOST_UNDER_WAY: usize = 50_000;

/// Where a node reads its replies.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Address {
    node: u64,
    partition: u32,
}

impl Address {
    pub fn random(partitions: u32) -> Self {
        Self { node: fastrand::u64(..), partition: fastrand::u32(..partitions) }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Message {
    /// On `batches`, keyed by the node that asks.
    Ask { job: Job, fence: Fence, reply_to: Address },
    /// On `batches`, keyed by the node that owns and serves these shards.
    Claim(Vec<u32>),
    /// On `partials`, keyed by the node that asked.
    Reply(ShardReply),
}

fn send(shared: &Shared, topic: &str, to: Address, message: &Message) {
    if shared.outbox.under_way() > MOST_UNDER_WAY {
        return;
    }
    let bytes = rmp_serde::to_vec_named(message).expect("a message can be written to memory");
    for chunk in chunks::split(&bytes, shared.connection.settings.part_bytes) {
        let (key, partition) = (to.node.to_be_bytes(), Some(to.partition));
        let record =
            Outgoing { topic, partition, key: Some(&key), value: Some(&chunk), headers: None };
        shared.outbox.send(record, |delivery| {
            if let Err(error) = delivery {
                tracing::warn!(%error, "could not write to another node");
            }
        });
    }
}

fn broadcast(shared: &Shared, message: &Message) {
    let from = Address { partition: 0, ..shared.address };
    send(shared, &shared.connection.topics.batches, from, message);
}

/// Fences each job, runs it on the shards that are served here, and sends it on for the others.
pub(super) struct FencingRouter(pub Arc<Shared>);

impl Router for FencingRouter {
    fn route(&self, mut job: Job, pipeline: &Pipeline) {
        let (shared, pipeline) = (self.0.clone(), pipeline.clone());
        self.0.fences.after(move |fence| {
            let holdings = shared.holdings.read();
            let (here, elsewhere): (Vec<_>, Vec<_>) =
                job.shards.iter().partition(|shard| holdings.serving.contains(shard));
            drop(holdings);
            if !elsewhere.is_empty() {
                let mut job = job.clone();
                job.shards = elsewhere;
                broadcast(
                    &shared,
                    &Message::Ask { job, fence: fence.clone(), reply_to: shared.address },
                );
            }
            if !here.is_empty() {
                job.shards = here;
                let deliver = Box::new(move |reply| pipeline.deliver(reply));
                _ = shared.follower.send(Command::Run(job, fence.clone(), deliver));
            }
        });
    }

    fn ask_again_after(&self) -> Option<Duration> {
        Some(ASK_AGAIN_AFTER)
    }
}

pub(super) struct Relay {
    shared: Arc<Shared>,
    pipeline: Pipeline,
    assembler: Assembler,
    /// What was last claimed, and when.
    claim: (Vec<u32>, Instant),
}

impl Relay {
    pub fn new(shared: &Arc<Shared>, pipeline: &Pipeline) -> Self {
        let (shared, pipeline) = (shared.clone(), pipeline.clone());
        Self {
            shared,
            pipeline,
            assembler: Assembler::default(),
            claim: (Vec::new(), Instant::now()),
        }
    }

    pub fn run(mut self, stop: &Stop) -> Result<(), KafkaError> {
        let consumer = self.shared.connection.reader(&[("auto.offset.reset", "latest")])?;
        self.skip_to_the_end(&consumer)?;
        let mut awake = Instant::now();
        while !stop.is_raised() {
            let polled =
                consumer.next_record(Duration::from_millis(50)).doing("hear the other nodes")?;
            if std::mem::replace(&mut awake, Instant::now()).elapsed() > FROZEN_AFTER {
                self.skip_to_the_end(&consumer)?;
            } else if let Some(record) = polled
                && let Err(cause) = self.receive(&record)
            {
                tracing::warn!("skipping a record: {}", cause.at(&record));
            }
            self.claim();
        }
        Ok(())
    }

    fn skip_to_the_end(&self, consumer: &Reader) -> Result<(), KafkaError> {
        let topics = &self.shared.connection.topics;
        introduce(consumer, &topics.batches);
        introduce(consumer, &topics.partials);
        let mut ends = list(&topics.batches, [(0, Offset::End)]);
        let own = self.shared.address.partition as i32;
        let added = ends.add_partition_offset(&topics.partials, own, Offset::End);
        added.and_then(|()| consumer.assign(&ends)).doing(format!("read {}", topics.batches))
    }

    fn receive(&mut self, record: &BorrowedMessage<'_>) -> Result<(), RecordError> {
        let shared = &self.shared;
        let has_own_key = record.key() == Some(&shared.address.node.to_be_bytes());
        let is_reply = record.topic() == shared.connection.topics.partials;
        // Replies to others, and this node's own broadcasts.
        if has_own_key != is_reply {
            return Ok(());
        }
        let Some(bytes) = self.assembler.add(record.payload().unwrap_or_default())? else {
            return Ok(());
        };
        match rmp_serde::from_slice(&bytes).map_err(RecordError::damaged)? {
            Message::Ask { job, fence, reply_to } => {
                let sender = shared.clone();
                let reply = Box::new(move |reply| {
                    send(
                        &sender,
                        &sender.connection.topics.partials,
                        reply_to,
                        &Message::Reply(reply),
                    );
                });
                _ = shared.follower.send(Command::Run(job, fence, reply));
            }
            Message::Claim(shards) => _ = shared.follower.send(Command::ServedElsewhere(shards)),
            Message::Reply(reply) => self.pipeline.deliver(reply),
        }
        Ok(())
    }

    /// Tells the nodes that had this node's shards before that they may drop them.
    fn claim(&mut self) {
        let (shared, holdings) = (&self.shared, self.shared.holdings.read());
        let has_company = (1..shared.collection.shards as usize).contains(&holdings.claimed.len());
        let is_due = holdings.claimed != self.claim.0 || self.claim.1.elapsed() >= CLAIM_EVERY;
        // With one shard, owning it all does not mean being alone.
        let is_only_shard = shared.collection.shards == 1 && !holdings.claimed.is_empty();
        if (has_company || is_only_shard) && is_due && shared.fences.are_answering() {
            self.claim = (holdings.claimed.clone(), Instant::now());
            broadcast(shared, &Message::Claim(holdings.claimed.clone()));
        }
    }
}
