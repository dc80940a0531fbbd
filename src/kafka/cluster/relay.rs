//! Carries jobs to the nodes that serve their shards, and the replies back.
//!
//! Every node reads all of `batches`, and one partition of `partials`. Nothing here is reliable,
//! or needs to be: a reducer asks again for the shards that stay silent. A node that serves every
//! shard sends no job and no reply.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message as _, Offset};
use serde::{Deserialize, Serialize};

use super::chunks::{self, Assembler};
use super::command::Command;
use super::peers::{Presence, QUICK_BEAT, SLOW_BEAT};
use super::state::{NodeAddress, NodeState};
use crate::actors::query::Router;
use crate::actors::{Job, QueryCoordinator, ReplySink, ShardReply};
use crate::kafka::changelog::ReadBarrier;
use crate::kafka::client::{Consumer, Outgoing, header, one_header, partition_list};
use crate::kafka::error::{Doing, KafkaError, RecordError};
use crate::kafka::tasks::StopSignal;

const ASK_AGAIN_AFTER: Duration = Duration::from_millis(500);
/// A node that stood still for this long skips what it missed, which has been asked again since.
const FROZEN_AFTER: Duration = Duration::from_secs(5);
/// With this many records unwritten, the brokers are not keeping up, and messages are dropped.
const MOST_UNDER_WAY: usize = 50_000;
/// The header of a claim that holds a [`Presence`]. The first release does not look at headers.
const PRESENCE: &str = "presence";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum PeerMessage {
    /// On `batches`, keyed by the node that asks.
    Ask {
        job: Job,
        #[serde(rename = "fence")]
        barrier: ReadBarrier,
        reply_to: NodeAddress,
        /// Places of the earlier job with this id that nobody waits for any more. The job is then
        /// empty, since the first release skips an unknown field but warns of an unknown message.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        cancelled: Vec<u32>,
    },
    /// On `batches`, keyed by the node that owns and serves these shards.
    Claim(Vec<u32>),
    /// On `partials`, keyed by the node that asked.
    Reply(ShardReply),
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("a message can be written to memory")
}

fn send(
    state: &NodeState,
    topic: &str,
    to: NodeAddress,
    message: &PeerMessage,
    presence: Option<&Presence>,
) {
    let changelog = &state.changelog;
    if changelog.producer.under_way() > MOST_UNDER_WAY {
        return;
    }
    for chunk in chunks::split(&encode(message), changelog.topics.chunk_bytes) {
        let (key, partition) = (to.node.to_be_bytes(), Some(to.partition));
        let headers = presence.map(|presence| one_header(PRESENCE, &encode(presence)));
        let record = Outgoing { topic, partition, key: Some(&key), value: Some(&chunk), headers };
        changelog.producer.send(record, |delivery| {
            if let Err(error) = delivery {
                tracing::warn!(%error, "could not write to another node");
            }
        });
    }
}

fn broadcast(state: &NodeState, message: &PeerMessage, presence: Option<&Presence>) {
    let from = NodeAddress { partition: 0, ..state.address };
    send(state, &state.changelog.connection.topics.batches, from, message, presence);
}

/// Gives each job a read barrier, runs it on the shards that this node answers for, and sends it on
/// for the others.
pub(in crate::kafka) struct BarrierRouter(pub Arc<NodeState>);

impl Router for BarrierRouter {
    fn route(&self, mut job: Job, sink: ReplySink) {
        let state = self.0.clone();
        self.0.changelog.barriers.after(move |barrier| {
            let holdings = state.holdings.read();
            let (here, elsewhere): (Vec<_>, Vec<_>) =
                job.shards.iter().partition(|shard| holdings.answering.contains(shard));
            drop(holdings);
            if !elsewhere.is_empty() {
                let (mut job, barrier) = (job.clone(), barrier.clone());
                job.shards = elsewhere;
                let (reply_to, cancelled) = (state.address, Vec::new());
                broadcast(&state, &PeerMessage::Ask { job, barrier, reply_to, cancelled }, None);
            }
            if !here.is_empty() {
                job.shards = here;
                _ = state.follower.send(Command::Run(job, barrier.clone(), sink));
            }
        });
    }

    fn ask_again_after(&self) -> Option<Duration> {
        Some(ASK_AGAIN_AFTER)
    }

    fn is_local(&self) -> bool {
        self.0.holdings.read().answering.len() == self.0.changelog.shards as usize
    }

    fn cancel(&self, job: u64, cancelled: Vec<u32>) {
        if self.is_local() {
            return;
        }
        // The job may still wait for its barrier, and must not be overtaken.
        let state = self.0.clone();
        self.0.changelog.barriers.after(move |barrier| {
            let (job, barrier, reply_to) = (Job::empty(job), barrier.clone(), state.address);
            broadcast(&state, &PeerMessage::Ask { job, barrier, reply_to, cancelled }, None);
        });
    }
}

pub(in crate::kafka) struct Relay {
    state: Arc<NodeState>,
    queries: QueryCoordinator,
    assembler: Assembler,
    announced: (Vec<u32>, Presence),
    announced_at: Instant,
}

impl Relay {
    pub fn new(state: &Arc<NodeState>, queries: &QueryCoordinator) -> Self {
        Self {
            state: state.clone(),
            queries: queries.clone(),
            assembler: Assembler::default(),
            announced: (Vec::new(), Presence { copies: 1, ..Presence::default() }),
            announced_at: Instant::now(),
        }
    }

    pub fn run(mut self, stop: &StopSignal) -> Result<(), KafkaError> {
        let own = [("auto.offset.reset", "latest")];
        let consumer = Consumer::new(&self.state.changelog.connection, &own)?;
        self.skip_to_the_end(&consumer)?;
        let mut awake = Instant::now();
        while !stop.is_raised() {
            let polled = consumer.next_record(QUICK_BEAT / 10).doing("hear the other nodes")?;
            if std::mem::replace(&mut awake, Instant::now()).elapsed() > FROZEN_AFTER {
                self.skip_to_the_end(&consumer)?;
            } else if let Some(record) = polled
                && let Err(cause) = self.receive(&record)
            {
                tracing::warn!("skipping a record: {}", cause.at(&record));
            }
            self.announce();
        }
        Ok(())
    }

    fn skip_to_the_end(&self, consumer: &Consumer) -> Result<(), KafkaError> {
        let topics = &self.state.changelog.connection.topics;
        consumer.look_up(&topics.batches);
        consumer.look_up(&topics.partials);
        let mut ends = partition_list(&topics.batches, [(0, Offset::End)]);
        let own = self.state.address.partition as i32;
        let added = ends.add_partition_offset(&topics.partials, own, Offset::End);
        added.and_then(|()| consumer.assign(&ends)).doing(format!("read {}", topics.batches))
    }

    fn receive(&mut self, record: &BorrowedMessage<'_>) -> Result<(), RecordError> {
        let state = &self.state;
        let key = record.key().and_then(|key| key.try_into().ok());
        let node = u64::from_be_bytes(key.ok_or_else(|| RecordError::damaged("it names no node"))?);
        let is_reply = record.topic() == state.changelog.connection.topics.partials;
        if node == state.address.node && header(record, PRESENCE).is_some() {
            state.peers.lock().hear_echo();
            _ = state.follower.send(Command::Wake);
        }
        // Replies to others, and this node's own broadcasts.
        if (node == state.address.node) != is_reply {
            return Ok(());
        }
        let Some(bytes) = self.assembler.add(record.payload().unwrap_or_default())? else {
            return Ok(());
        };
        match rmp_serde::from_slice(&bytes).map_err(RecordError::damaged)? {
            PeerMessage::Ask { job, cancelled, .. } if !cancelled.is_empty() => {
                _ = state.follower.send(Command::Cancel(job.id, cancelled));
            }
            PeerMessage::Ask { job, barrier, reply_to, .. } => {
                let sender = state.clone();
                let reply = Arc::new(move |reply| {
                    let partials = &sender.changelog.connection.topics.partials;
                    send(&sender, partials, reply_to, &PeerMessage::Reply(reply), None);
                });
                _ = state.follower.send(Command::Run(job, barrier, reply));
            }
            PeerMessage::Claim(shards) => {
                let presence = header(record, PRESENCE).map(rmp_serde::from_slice);
                let presence = presence.transpose().map_err(RecordError::damaged)?;
                state.peers.lock().hear(node, shards, presence, Instant::now());
                _ = state.follower.send(Command::Wake);
            }
            PeerMessage::Reply(reply) => self.queries.deliver(reply),
        }
        Ok(())
    }

    /// Tells the others what this node owns and serves, and that it is alive.
    fn announce(&mut self) {
        let (state, holdings) = (&self.state, self.state.holdings.read());
        let (shards, copies) = (state.changelog.shards as usize, state.copies());
        let (claimed, presence) = &self.announced;
        let is_news = holdings.claimed != *claimed
            || holdings.serving != presence.serving
            || copies != presence.copies;
        let is_quick = copies > 1 && !state.peers.lock().is_alone();
        // A node that owns every shard is alone, unless there is only one or others stand by.
        let has_company = holdings.claimed.len() < shards || shards == 1 || copies > 1;
        let is_due = self.announced_at.elapsed() >= if is_quick { QUICK_BEAT } else { SLOW_BEAT };
        if (is_news || has_company && is_due) && state.changelog.barriers.are_answering() {
            let presence = Presence { copies, serving: holdings.serving.clone() };
            broadcast(state, &PeerMessage::Claim(holdings.claimed.clone()), Some(&presence));
            (self.announced, self.announced_at) =
                ((holdings.claimed.clone(), presence), Instant::now());
        }
    }
}
