//! The `graphs` topic as the [`Log`] of updates that come by HTTP or from `--load`.
//!
//! One thread writes all that is waiting as a group. A write that lands after its client has given
//! up could replace a newer one. So a write is dropped if its client has left or the node has been
//! frozen, and one that has been sent waits for its outcome however long that takes.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use futures_util::future::BoxFuture;
use tokio::sync::oneshot;

use super::facts::Facts;
use super::freeze::{FreezeDetector, TICK};
use super::open::Changelog;
use super::record::Entry;
use crate::actors::{Change, Log};
use crate::graph::{Contents, Graph};
use crate::kafka::client::{Delivery, Placed, Producer, discard, is_too_large};
use crate::kafka::error::KafkaError;
use crate::kafka::tasks::{StopSignal, TaskGroup};
use crate::protocol::{ErrorCode, Failure};

const NO_BROKER: &str = "Kafka cannot be reached, so nothing was written";
const FROZEN_BEFORE: &str = "the node was frozen while this waited, so nothing was written";
const FROZEN_DURING: &str = "the node was frozen in mid-write, so this may have been written";

type Outcomes = Vec<Result<(), Failure>>;

struct Append {
    entries: Vec<Result<Entry, Failure>>,
    received: SystemTime,
    done: oneshot::Sender<Outcomes>,
}

impl Append {
    fn refuse(self, cause: &str) {
        let refuse = |entry: Result<_, _>| entry.and(Err(unavailable(cause)));
        _ = self.done.send(self.entries.into_iter().map(refuse).collect());
    }
}

pub(in crate::kafka) struct TopicLog {
    changelog: Arc<Changelog>,
    appends: mpsc::Sender<Append>,
}

impl TopicLog {
    pub fn start(changelog: &Arc<Changelog>, tasks: &TaskGroup) -> Result<Self, KafkaError> {
        let freezes = Arc::new(FreezeDetector::new(SystemTime::now()));
        let appender = Appender {
            producer: Appender::producer(changelog)?,
            changelog: changelog.clone(),
            freezes: freezes.clone(),
        };
        tasks.spawn("clock", move |stop| {
            while stop.rest(TICK) {
                freezes.tick(SystemTime::now);
            }
            Ok(())
        })?;
        let (appends, queue) = mpsc::channel();
        tasks.spawn("log", move |stop| appender.run(&queue, stop))?;
        Ok(Self { changelog: changelog.clone(), appends })
    }

    fn entry(&self, change: Change) -> Result<Entry, Failure> {
        Entry::new(change, self.changelog.topics.graphs.record_bytes, self.changelog.format())
    }
}

impl Log for TopicLog {
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Outcomes> {
        let (count, received) = (changes.len(), SystemTime::now());
        let entries = changes.into_iter().map(|change| self.entry(change)).collect();
        let (done, outcomes) = oneshot::channel();
        _ = self.appends.send(Append { entries, received, done });
        let stopped = move |_| vec![Err(unavailable("the node is stopping")); count];
        Box::pin(async move { outcomes.await.unwrap_or_else(stopped) })
    }

    /// Several nodes write, so they must agree before the first graph is written.
    fn settle_contents(&self, id: &str, first: &Graph) -> Result<Option<Contents>, Failure> {
        self.entry(Change { id: id.to_owned(), graph: Some(first.clone()) })?;
        self.changelog.barriers.read().ok_or_else(|| unavailable(NO_BROKER))?;
        let proposal = Facts { contents: Some(first.contents()), ..Facts::default() };
        let facts = self.changelog.record(proposal).map_err(unavailable)?;
        Ok(Some(facts.contents.unwrap_or(first.contents())))
    }
}

fn unavailable(cause: impl std::fmt::Display) -> Failure {
    Failure::new(ErrorCode::Unavailable, cause)
}

struct Appender {
    changelog: Arc<Changelog>,
    /// Its own, so that what it has under way can be dropped.
    producer: Producer,
    freezes: Arc<FreezeDetector>,
}

impl Appender {
    fn producer(changelog: &Changelog) -> Result<Producer, KafkaError> {
        // A record that lingered could be sent after a freeze, before anything has noticed it.
        let own = [("linger.ms", "0")];
        Producer::new(&changelog.connection, changelog.topics.graphs.batch_bytes, &own)
    }

    fn run(mut self, queue: &mpsc::Receiver<Append>, stop: &StopSignal) -> Result<(), KafkaError> {
        while !stop.is_raised() {
            self.producer.check()?;
            let Ok(first) = queue.recv_timeout(Duration::from_millis(100)) else { continue };
            let is_reachable = self.await_brokers(stop);
            let mut group = Vec::new();
            for append in [first].into_iter().chain(queue.try_iter()) {
                if !is_reachable {
                    append.refuse(NO_BROKER);
                } else if self.may_be_abandoned(&append) {
                    append.refuse(FROZEN_BEFORE);
                } else if !append.done.is_closed() {
                    group.push(append);
                }
            }
            self.write(group, stop)?;
        }
        Ok(())
    }

    fn may_be_abandoned(&self, append: &Append) -> bool {
        self.freezes.may_have_waited(append.received, SystemTime::now)
    }

    fn await_brokers(&self, stop: &StopSignal) -> bool {
        let started = Instant::now();
        while !self.changelog.barriers.are_answering() {
            if started.elapsed() > self.changelog.connection.connect_timeout()
                || !stop.rest(Duration::from_millis(50))
            {
                return false;
            }
        }
        true
    }

    fn write(&mut self, group: Vec<Append>, stop: &StopSignal) -> Result<(), KafkaError> {
        let Some(oldest) = group.first() else { return Ok(()) };
        let topic = &self.changelog.connection.topics.graphs;
        let entries = group.iter().flat_map(|append| append.entries.iter().flatten());
        let records = entries.map(|entry| entry.to(topic));
        let is_abandoned =
            || self.may_be_abandoned(oldest) || group.iter().all(|it| it.done.is_closed());
        let deliveries = self.producer.send_all_unless(records, is_abandoned);
        let was_frozen = self.may_be_abandoned(oldest);
        if is_abandoned() && deliveries.iter().any(Result::is_err) {
            discard(std::mem::replace(&mut self.producer, Self::producer(&self.changelog)?));
        }
        let placed: Vec<Placed> = deliveries.iter().flatten().copied().collect();
        // A node that stops in mid-write cannot say what became of it.
        if !placed.is_empty()
            && self.changelog.barriers.await_past(&placed, || stop.is_raised()).is_none()
        {
            return Ok(());
        }
        let outcome = |delivery: Delivery| match delivery {
            Ok(_) => Ok(()),
            Err(_) if was_frozen => Err(unavailable(FROZEN_DURING)),
            Err(error) => {
                let code = if is_too_large(&error) {
                    ErrorCode::LimitExceeded
                } else {
                    ErrorCode::Storage
                };
                Err(Failure::new(code, format_args!("{topic} refused it: {error}")))
            }
        };
        let mut outcomes = deliveries.into_iter().map(outcome);
        for Append { entries, done, .. } in group {
            let next = |entry: Result<_, _>| entry.and_then(|_| outcomes.next().expect("one each"));
            _ = done.send(entries.into_iter().map(next).collect());
        }
        Ok(())
    }
}
