//! The [`Log`] of the embedded store: one thread that makes changes durable, then visible.
//!
//! What arrives during one commit goes into the next, so many writers share a sync and a lone one
//! waits only while queries are running. Shards get changes in the order of the commits, and only
//! committed ones. The same thread takes snapshots, between commits, so each matches a position.

#[cfg(test)]
mod tests;
mod worker;

use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared, ready};
use metrics::{counter, describe_counter, describe_histogram};
use tokio::sync::{oneshot, watch};
use worker::Worker;

use super::{Change, Log, Pipeline, block_on};
use crate::graph::{Contents, Graph};
use crate::protocol::{ErrorCode, Failure};
use crate::store::{Restored, Store, StoreError};

/// Appends that may wait for a commit. More are refused as overload.
const QUEUE_LENGTH: usize = 4_096;

/// Resolves when a commit's changes are visible.
type Visible = Shared<BoxFuture<'static, Result<(), Failure>>>;

enum Message {
    Append(Vec<Change>, oneshot::Sender<Result<Visible, Failure>>),
    Run(Box<dyn FnOnce(&mut Worker) + Send>),
    Close,
}

/// A handle on the committing thread.
#[derive(Clone)]
pub(crate) struct Committer {
    queue: SyncSender<Message>,
    /// Closes when the thread ends, by a panic too.
    running: watch::Receiver<()>,
}

impl Committer {
    /// Gives the restored shards to the pipeline, and takes over the store.
    pub fn start(
        store: Store,
        restored: Vec<Restored>,
        pipeline: &Pipeline,
        snapshot_interval: Duration,
    ) -> std::io::Result<Self> {
        let worker = Worker::new(store, restored, pipeline.clone(), snapshot_interval);
        let (queue, messages) = mpsc::sync_channel(QUEUE_LENGTH);
        let (alive, running) = watch::channel(());
        std::thread::Builder::new().name("committer".into()).spawn(move || {
            let _alive = alive;
            worker.run(&messages);
        })?;
        Ok(Self { queue, running })
    }

    pub fn was_loaded(&self, fingerprint: &str) -> Result<bool, Failure> {
        let fingerprint = fingerprint.to_owned();
        self.call(move |worker| worker.store.was_loaded(&fingerprint))
    }

    pub fn mark_loaded(&self, fingerprint: &str) -> Result<(), Failure> {
        let fingerprint = fingerprint.to_owned();
        self.call(move |worker| worker.store.mark_loaded(&fingerprint))
    }

    /// Saves the snapshots that a lull would, as after a load. It blocks.
    pub fn save_large_backlogs(&self) {
        let save = |worker: &mut Worker| {
            while worker.save_one_that_is_due(true) {}
            Ok(())
        };
        // A thread that has died is reported by `ended`.
        self.call(save).ok();
    }

    /// Commits what is queued, saves the snapshots and closes the store. It blocks.
    pub fn close(&self) {
        // If the thread has already gone, there is nothing left to close.
        self.queue.send(Message::Close).ok();
        block_on(self.ended());
    }

    /// Resolves once no append can succeed any more.
    pub fn ended(&self) -> impl Future<Output = ()> + Send + use<> {
        let mut running = self.running.clone();
        async move { while running.changed().await.is_ok() {} }
    }

    pub fn describe_metrics() {
        describe_histogram!("graphsieve_commit_duration_seconds", "Time to make a commit durable.");
        describe_histogram!("graphsieve_commit_size", "Updates that shared one commit.");
        describe_counter!("graphsieve_commit_failures_total", "Commits that the disk refused.");
        describe_counter!("graphsieve_snapshot_failures_total", "Snapshots that were not saved.");
        counter!("graphsieve_commit_failures_total").increment(0);
        counter!("graphsieve_snapshot_failures_total").increment(0);
    }

    fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Worker) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Failure> {
        let (reply, outcome) = mpsc::channel();
        let run = Box::new(move |worker: &mut Worker| drop(reply.send(work(worker))));
        self.queue.send(Message::Run(run)).map_err(|_| closed())?;
        outcome.recv().map_err(|_| closed())?.map_err(|e| Failure::new(ErrorCode::Storage, e))
    }
}

impl Log for Committer {
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Vec<Result<(), Failure>>> {
        let count = changes.len();
        if count == 0 {
            return ready(Vec::new()).boxed();
        }
        let (reply, committed) = oneshot::channel();
        let queued = self.queue.try_send(Message::Append(changes, reply)).map_err(|e| match e {
            TrySendError::Full(_) => {
                Failure::new(ErrorCode::Overloaded, "too many updates are waiting for the disk")
            }
            TrySendError::Disconnected(_) => closed(),
        });
        let visible = async move {
            queued?;
            committed.await.map_err(|_| closed())??.await
        };
        visible.map(move |outcome| vec![outcome; count]).boxed()
    }

    /// The disk may refuse any commit, so the store records the contents with its first graph.
    fn settle_contents(&self, _: &str, _: &Graph) -> Result<Option<Contents>, Failure> {
        Ok(None)
    }
}

fn closed() -> Failure {
    Failure::new(ErrorCode::Unavailable, "the store is closed")
}
