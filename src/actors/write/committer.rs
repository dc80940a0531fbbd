//! The [`Log`] of the embedded store: one thread that makes changes durable, then visible.
//!
//! What arrives during one commit goes into the next, so many writers share a sync and a lone one
//! waits only while queries are running. Shards get changes in the order of the commits, and only
//! committed ones.

use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::thread::JoinHandle;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, ready};
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::Log;
use super::worker::{CommitCommand, CommitWorker};
use crate::actors::{Change, Pipeline};
use crate::graph::{Contents, Graph};
use crate::protocol::{ErrorCode, Failure};
use crate::store::{Restored, Store, StoreError};

/// Appends that may wait for a commit. More are refused as overload.
const QUEUE_LENGTH: usize = 4_096;

/// A handle on the committing thread.
pub(crate) struct Committer {
    queue: SyncSender<CommitCommand>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Committer {
    /// Gives the restored shards to the pipeline, and takes over the store.
    pub fn start(
        store: Store,
        restored: Vec<Restored>,
        pipeline: &Pipeline,
        snapshot_interval: Duration,
    ) -> std::io::Result<Self> {
        let worker = CommitWorker::new(store, restored, pipeline, snapshot_interval);
        let (queue, messages) = mpsc::sync_channel(QUEUE_LENGTH);
        let thread =
            pipeline.health.spawn("committer", "commits updates", move || worker.run(&messages))?;
        Ok(Self { queue, thread: Mutex::new(Some(thread)) })
    }

    pub fn was_loaded(&self, fingerprint: &str) -> Result<bool, Failure> {
        let fingerprint = fingerprint.to_owned();
        self.call(move |worker| worker.store.was_loaded(&fingerprint))
    }

    pub fn mark_loaded(&self, fingerprint: &str) -> Result<(), Failure> {
        let fingerprint = fingerprint.to_owned();
        self.call(move |worker| worker.store.mark_loaded(&fingerprint))
    }

    /// Commits what is queued, saves the snapshots and closes the store. It blocks.
    pub fn close(&self) {
        // If the thread has already gone, there is nothing left to close.
        self.queue.send(CommitCommand::Close).ok();
        if let Some(thread) = self.thread.lock().take() {
            thread.join().ok();
        }
    }

    pub(super) fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut CommitWorker) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Failure> {
        let (reply, outcome) = mpsc::channel();
        let run = Box::new(move |worker: &mut CommitWorker| drop(reply.send(work(worker))));
        self.queue.send(CommitCommand::Run(run)).map_err(|_| closed())?;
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
        let queued =
            self.queue.try_send(CommitCommand::Append(changes, reply)).map_err(|e| match e {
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
