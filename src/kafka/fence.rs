//! Fences: the ends of the `graphs` partitions, read after a request was made.
//!
//! An update is acknowledged only once it lies before the end of its partition. So a copy of a
//! shard that has applied up to a fence holds every update acknowledged before the request,
//! whichever node has the copy and whatever that node believes about owning it.
//!
//! All requests that wait at one time share a single round trip to the brokers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::KafkaError;
use super::connection::Connection;
use super::crew::Crew;
use super::outbox::Placed;
use super::reporter::serve_events;
use super::topics::end_offsets;

const READ_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Fence(Arc<[i64]>);

impl Fence {
    /// The offset that a copy of `shard` must reach. None can, for a shard that does not exist.
    pub fn of(&self, shard: u32) -> i64 {
        self.0.get(shard as usize).copied().unwrap_or(i64::MAX)
    }
}

type Waiter = Box<dyn FnOnce(&Fence) + Send>;

#[derive(Clone)]
pub(super) struct Fences {
    waiters: mpsc::Sender<Waiter>,
    answering: Arc<AtomicBool>,
}

impl Fences {
    pub fn start(connection: &Connection, shards: u32, crew: &Crew) -> Result<Self, KafkaError> {
        let (waiters, queue) = mpsc::channel::<Waiter>();
        let fences = Self { waiters, answering: Arc::new(AtomicBool::new(true)) };
        let (client, topic) = (connection.inquirer()?, connection.topics.graphs.clone());
        let answering = fences.answering.clone();
        crew.spawn("fences", move |stop| {
            while !stop.is_raised() {
                serve_events(&client);
                let waiters: Vec<_> = match queue.recv_timeout(Duration::from_millis(100)) {
                    Ok(first) => [first].into_iter().chain(queue.try_iter()).collect(),
                    Err(RecvTimeoutError::Timeout) => continue,
                    Err(RecvTimeoutError::Disconnected) => break,
                };
                let ends = end_offsets(&client, &topic, shards, READ_TIMEOUT);
                answering.store(ends.is_ok(), Ordering::Relaxed);
                if let Ok(fence) = ends.map(|ends| Fence(ends.into())) {
                    waiters.into_iter().for_each(|waiter| waiter(&fence));
                } else {
                    stop.rest(Duration::from_millis(50));
                }
            }
            Ok(())
        })?;
        Ok(fences)
    }

    /// Calls `waiter`, which must not block, with a fence read after this call. If the brokers do
    /// not answer it is dropped instead, so nothing piles up during an outage.
    pub fn after(&self, waiter: impl FnOnce(&Fence) + Send + 'static) {
        _ = self.waiters.send(Box::new(waiter));
    }

    /// One attempt, which blocks.
    pub fn read(&self) -> Option<Fence> {
        let (give, take) = mpsc::channel();
        self.after(move |fence| _ = give.send(fence.clone()));
        take.recv().ok()
    }

    /// Whether the last attempt succeeded.
    pub fn are_answering(&self) -> bool {
        self.answering.load(Ordering::Relaxed)
    }

    /// Waits until every later fence lies past these records of `graphs`. That takes a moment
    /// when a transaction is open before them. False if `stop` says to give up.
    pub fn await_past(&self, records: &[Placed], mut stop: impl FnMut() -> bool) -> bool {
        let started = Instant::now();
        while !records.is_empty() {
            let is_past =
                |fence: Fence| records.iter().all(|at| fence.of(at.partition) > at.offset);
            if self.read().is_some_and(is_past) {
                break;
            }
            if stop() {
                return false;
            }
            let pause = started.elapsed() / 2;
            std::thread::sleep(pause.clamp(Duration::from_millis(1), Duration::from_millis(100)));
        }
        true
    }
}
