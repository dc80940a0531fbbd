//! Read barriers: the ends of the `graphs` partitions, read after a request was made.
//!
//! An update is acknowledged only once it lies before the end of its partition. So a copy of a
//! shard that has applied up to a barrier holds every update acknowledged before the request,
//! whichever node has the copy and whatever that node believes about owning it.
//!
//! All requests that wait at one time share a single round trip to the brokers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rdkafka::Offset;
use serde::{Deserialize, Serialize};

use crate::kafka::client::{Connection, MetadataClient, Placed};
use crate::kafka::error::KafkaError;
use crate::kafka::tasks::{StopSignal, TaskGroup};

const READ_TIMEOUT: Duration = Duration::from_secs(3);
/// In an outage most attempts are this short, so that a new leader is found soon after its election.
const PROBE_TIMEOUT: Duration = Duration::from_millis(400);
/// A broker that has been silent for this long may have been replaced without knowing it yet.
const LONG_SILENCE: Duration = Duration::from_secs(4);
/// The time that such a broker gets to hear from the controller.
const SETTLING: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::kafka) struct ReadBarrier(Arc<[i64]>);

impl ReadBarrier {
    /// The offset that a copy of `shard` must reach. None can, for a shard that does not exist.
    pub fn of(&self, shard: u32) -> i64 {
        self.0.get(shard as usize).copied().unwrap_or(i64::MAX)
    }

    pub fn offsets(&self) -> &[i64] {
        &self.0
    }
}

type Waiter = Box<dyn FnOnce(&ReadBarrier) + Send>;

pub(in crate::kafka) struct ReadBarriers {
    waiters: mpsc::Sender<Waiter>,
    answering: Arc<AtomicBool>,
}

impl ReadBarriers {
    pub fn start(
        connection: &Connection,
        shards: u32,
        tasks: &TaskGroup,
    ) -> Result<Self, KafkaError> {
        let (waiters, queue) = mpsc::channel();
        let answering = Arc::new(AtomicBool::new(true));
        let reader = BarrierReader {
            metadata: MetadataClient::new(connection)?,
            topic: connection.topics.graphs.clone(),
            shards,
            answering: answering.clone(),
            answered_at: Instant::now(),
            failures: 0,
        };
        tasks.spawn("barriers", move |stop| {
            reader.run(&queue, stop);
            Ok(())
        })?;
        Ok(Self { waiters, answering })
    }

    /// Calls `waiter`, which must not block, with a barrier read after this call. If the brokers do
    /// not answer it is dropped instead, so nothing piles up during an outage.
    pub fn after(&self, waiter: impl FnOnce(&ReadBarrier) + Send + 'static) {
        _ = self.waiters.send(Box::new(waiter));
    }

    /// One attempt, which blocks.
    pub fn read(&self) -> Option<ReadBarrier> {
        let (give, take) = mpsc::channel();
        self.after(move |barrier| _ = give.send(barrier.clone()));
        take.recv().ok()
    }

    /// Whether the last attempt succeeded.
    pub fn are_answering(&self) -> bool {
        self.answering.load(Ordering::Relaxed)
    }

    /// Waits for a barrier past these records of `graphs`, as every later one then is. That takes a
    /// moment when a transaction is open before them.
    pub fn await_past(
        &self,
        records: &[Placed],
        mut gives_up: impl FnMut() -> bool,
    ) -> Option<ReadBarrier> {
        let started = Instant::now();
        let is_past =
            |barrier: &ReadBarrier| records.iter().all(|at| barrier.of(at.partition) > at.offset);
        loop {
            let barrier = self.read().filter(is_past);
            if barrier.is_some() || gives_up() {
                return barrier;
            }
            let pause = started.elapsed() / 2;
            std::thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(100)));
        }
    }
}

struct BarrierReader {
    metadata: MetadataClient,
    topic: String,
    shards: u32,
    answering: Arc<AtomicBool>,
    answered_at: Instant,
    failures: u32,
}

impl BarrierReader {
    fn run(mut self, queue: &mpsc::Receiver<Waiter>, stop: &StopSignal) {
        while !stop.is_raised() {
            self.metadata.serve_events();
            let first = match queue.recv_timeout(Duration::from_millis(50)) {
                Ok(first) => Some(first),
                // Reading unasked notices an outage, and its end.
                Err(RecvTimeoutError::Timeout) if self.answered_at.elapsed().as_secs() > 1 => None,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            let mut waiters: Vec<_> = first.into_iter().chain(queue.try_iter()).collect();
            let mut barrier = self.attempt();
            if barrier.is_some() && self.answered_at.elapsed() > LONG_SILENCE {
                // A leader that wakes from a freeze answers with old offsets for a moment.
                stop.rest(SETTLING);
                self.metadata.refresh(&self.topic, PROBE_TIMEOUT);
                waiters.extend(queue.try_iter());
                barrier = self.attempt();
            }
            self.answering.store(barrier.is_some(), Ordering::Relaxed);
            if let Some(barrier) = barrier {
                (self.answered_at, self.failures) = (Instant::now(), 0);
                waiters.into_iter().for_each(|waiter| waiter(&barrier));
            } else {
                self.failures += 1;
                stop.rest(Duration::from_millis(50));
            }
        }
    }

    fn attempt(&self) -> Option<ReadBarrier> {
        // Each run of short attempts ends with a longer one, for brokers that are only slow.
        let timeout = match self.failures {
            0 => READ_TIMEOUT,
            failures if failures % 16 == 0 => READ_TIMEOUT,
            _ => PROBE_TIMEOUT,
        };
        let ends = self.metadata.offsets(&self.topic, self.shards, Offset::End, timeout);
        ends.ok().map(|ends| ReadBarrier(ends.into()))
    }
}
