//! The `graphs` topic as the [`Log`] of updates that come by HTTP or from `--load`.
//!
//! One thread writes all that is waiting as a group. A group is refused, with nothing written, if
//! the brokers cannot be reached. Once it is sent it waits for its outcome however long that takes,
//! since a write that is given up may still land, on top of a newer one.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use tokio::sync::oneshot;

use super::crew::Stop;
use super::node::Shared;
use super::outbox::{Outgoing, Placed};
use super::registry::Facts;
use super::{KafkaError, record};
use crate::actors::{Change, Log};
use crate::graph::{Contents, Graph};
use crate::protocol::{ErrorCode, Failure};

type Outcomes = Vec<Result<(), Failure>>;

/// A change as a record of `graphs`.
pub(super) struct Encoded {
    id: String,
    value: Option<Vec<u8>>,
}

impl Encoded {
    pub fn new(Change { id, graph }: Change, most_bytes: usize) -> Result<Self, Failure> {
        let value = graph.as_ref().map(record::encode);
        let bytes = id.len() + value.as_ref().map_or(0, Vec::len);
        if bytes > most_bytes {
            let message = format!(
                "{bytes} bytes in a stored graph is past the limit of {most_bytes} \
                 (setting kafka.record_bytes, and max.message.bytes of the graphs topic)"
            );
            return Err(Failure::new(ErrorCode::LimitExceeded, message));
        }
        Ok(Self { id, value })
    }

    pub fn delete(id: String) -> Self {
        Self { id, value: None }
    }

    /// The producer's murmur2 partitioner sends it to the partition of its shard.
    pub fn to<'a>(&'a self, topic: &'a str) -> Outgoing<'a> {
        let (key, value) = (Some(self.id.as_bytes()), self.value.as_deref());
        Outgoing { topic, key, value, ..Outgoing::default() }
    }
}

pub(super) struct Append {
    changes: Vec<Result<Encoded, Failure>>,
    done: oneshot::Sender<Outcomes>,
}

pub(super) struct TopicLog {
    pub shared: Arc<Shared>,
    pub appends: mpsc::Sender<Append>,
}

impl Log for TopicLog {
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Outcomes> {
        let (count, most_bytes) = (changes.len(), self.shared.collection.graph_bytes);
        let changes = changes.into_iter().map(|change| Encoded::new(change, most_bytes)).collect();
        let (done, outcomes) = oneshot::channel();
        _ = self.appends.send(Append { changes, done });
        let stopped = move |_| vec![Err(unavailable("the node is stopping")); count];
        Box::pin(async move { outcomes.await.unwrap_or_else(stopped) })
    }

    /// Several nodes write, so they must agree before the first graph is written.
    fn settle_contents(&self, id: &str, first: &Graph) -> Result<Option<Contents>, Failure> {
        let Shared { collection, outbox, fences, .. } = &*self.shared;
        let change = Change { id: id.to_owned(), graph: Some(first.clone()) };
        Encoded::new(change, collection.graph_bytes)?;
        fences.read().ok_or_else(|| unavailable(NO_BROKER))?;
        let proposal = Facts { contents: Some(first.contents()), ..Facts::default() };
        let facts = collection.registry.propose(outbox, proposal).map_err(unavailable)?;
        Ok(Some(facts.contents.unwrap_or(first.contents())))
    }
}

const NO_BROKER: &str = "Kafka cannot be reached, so nothing was written";

fn unavailable(cause: impl std::fmt::Display) -> Failure {
    Failure::new(ErrorCode::Unavailable, cause)
}

pub(super) fn run(
    shared: &Shared,
    appends: &mpsc::Receiver<Append>,
    stop: &Stop,
) -> Result<(), KafkaError> {
    while !stop.is_raised() {
        let Ok(first) = appends.recv_timeout(Duration::from_millis(100)) else { continue };
        let is_reachable = await_brokers(shared, stop);
        let group: Vec<_> = [first].into_iter().chain(appends.try_iter()).collect();
        let records = || group.iter().flat_map(|append| append.changes.iter().flatten());
        let written = match is_reachable {
            true => write(shared, records(), stop),
            false => records().map(|_| Err(unavailable(NO_BROKER))).collect(),
        };
        // A node that stops in mid-write cannot say what became of it.
        if stop.is_raised() {
            break;
        }
        let mut written = written.into_iter();
        for Append { changes, done } in group {
            let outcome =
                |change: Result<_, _>| change.and_then(|_| written.next().expect("one each"));
            _ = done.send(changes.into_iter().map(outcome).collect());
        }
    }
    Ok(())
}

fn await_brokers(shared: &Shared, stop: &Stop) -> bool {
    let started = Instant::now();
    while !shared.fences.are_answering() {
        if started.elapsed() > shared.connection.connect_timeout()
            || !stop.rest(Duration::from_millis(50))
        {
            return false;
        }
    }
    true
}

fn write<'a>(
    shared: &'a Shared,
    records: impl Iterator<Item = &'a Encoded>,
    stop: &Stop,
) -> Outcomes {
    let topic = &shared.connection.topics.graphs;
    let deliveries = shared.outbox.send_all(records.map(|record| record.to(topic)));
    let placed: Vec<Placed> = deliveries.iter().flatten().copied().collect();
    shared.fences.await_past(&placed, || stop.is_raised());
    let refused =
        |error| Failure::new(ErrorCode::Storage, format_args!("{topic} refused it: {error}"));
    deliveries.into_iter().map(|delivery| delivery.map(drop).map_err(refused)).collect()
}
