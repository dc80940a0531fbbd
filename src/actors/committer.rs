//! The [`Log`] of the embedded store: one thread that makes changes durable, then visible.
//!
//! What arrives during one commit goes into the next, so many writers share a sync and a lone one
//! waits for nobody. Shards get changes in the order of the commits, and only committed ones. The
//! same thread takes snapshots, between commits, so each matches a position exactly.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TrySendError};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared, ready};
use metrics::{counter, describe_counter, describe_histogram, histogram};
use tokio::sync::{oneshot, watch};

use super::{Change, Log, Pipeline, block_on};
use crate::protocol::{ErrorCode, Failure};
use crate::store::{Entry, Restored, Store, StoreError};

/// Appends that may wait for a commit. More are refused as overload.
const QUEUE_LENGTH: usize = 4_096;
/// A commit stops gathering at this many changes, which bounds what its first writer waits.
const GROUP_CHANGES: usize = 16_384;
/// How long without a write counts as the end of a burst.
const LULL: Duration = Duration::from_secs(1);
/// Fewer changes than this are replayed in no time, however small the shard.
const FEW_CHANGES: usize = 1_000;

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
        let mut backlogs = Vec::new();
        for Restored { shard, replayed, rebuilt } in restored {
            let changes = replayed.max(rebuilt.into());
            backlogs.push(Backlog { changes, graphs: shard.len(), ..Backlog::new() });
            pipeline.install(shard);
        }
        let pipeline = pipeline.clone();
        let worker =
            Worker { store, pipeline, backlogs, snapshot_interval, last: None, pause: None };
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
}

fn closed() -> Failure {
    Failure::new(ErrorCode::Unavailable, "the store is closed")
}

/// What a restart would have to replay for one shard.
struct Backlog {
    changes: usize,
    /// The shard's size at its last snapshot.
    graphs: usize,
    since: Instant,
    /// The last snapshot failed, so the next waits out the interval.
    failed: bool,
}

impl Backlog {
    fn new() -> Self {
        Self { changes: 0, graphs: 0, since: Instant::now(), failed: false }
    }

    /// A snapshot costs in proportion to the shard, so early ones wait for as many changes.
    fn is_due(&self, interval: Duration, in_lull: bool) -> bool {
        let is_large = self.changes >= FEW_CHANGES.max(self.graphs / 16);
        self.changes > 0
            && (self.since.elapsed() >= interval || in_lull && is_large && !self.failed)
    }
}

struct Worker {
    store: Store,
    pipeline: Pipeline,
    backlogs: Vec<Backlog>,
    snapshot_interval: Duration,
    /// The latest commit, which the shards may still be applying.
    last: Option<Visible>,
    /// After a failed commit: until when, and how, to refuse the next without trying.
    pause: Option<(Instant, Failure)>,
}

impl Worker {
    fn run(mut self, messages: &Receiver<Message>) {
        let mut pending = None;
        loop {
            let message = pending.take().map_or_else(|| messages.recv_timeout(LULL), Ok);
            let in_lull = matches!(message, Err(RecvTimeoutError::Timeout));
            match message {
                Ok(Message::Append(changes, reply)) => {
                    pending = self.commit_group(changes, reply, messages);
                }
                Ok(Message::Run(work)) => work(&mut self),
                Ok(Message::Close) | Err(RecvTimeoutError::Disconnected) => return self.save_all(),
                Err(RecvTimeoutError::Timeout) => {}
            }
            // One shard at a time, so that writers wait for one snapshot at most.
            while self.save_one_that_is_due(in_lull) {
                pending = pending.or_else(|| messages.try_recv().ok());
                if pending.is_some() {
                    break;
                }
            }
        }
    }

    /// Commits these changes with those queued behind them. Returns a message of another kind.
    fn commit_group(
        &mut self,
        mut changes: Vec<Change>,
        reply: oneshot::Sender<Result<Visible, Failure>>,
        messages: &Receiver<Message>,
    ) -> Option<Message> {
        let (mut replies, mut other) = (vec![reply], None);
        while changes.len() < GROUP_CHANGES && other.is_none() {
            match messages.try_recv() {
                Ok(Message::Append(more, reply)) => {
                    changes.extend(more);
                    replies.push(reply);
                }
                Ok(message) => other = Some(message),
                Err(_) => break,
            }
        }
        let outcome = self.make_durable(&changes).map(|()| self.make_visible(changes));
        for reply in replies {
            // A writer that has gone away is owed nothing.
            reply.send(outcome.clone()).ok();
        }
        other
    }

    fn make_durable(&mut self, changes: &[Change]) -> Result<(), Failure> {
        let start = Instant::now();
        if let Some((_, failure)) = self.pause.as_ref().filter(|(until, _)| start < *until) {
            return Err(failure.clone());
        }
        let catalog = Arc::clone(self.pipeline.catalog());
        let entries = changes.iter().map(|Change { id, graph }| Entry {
            shard: catalog.shard_of(id),
            id,
            graph: graph.as_ref(),
        });
        let entries: Vec<_> = entries.collect();
        if let Err(cause) = self.store.commit(&entries) {
            counter!("graphsieve_commit_failures_total").increment(1);
            let failure = Failure::new(ErrorCode::Storage, &cause);
            // Another try reads the whole file first, so tries get a fifth of the time at most.
            let until = Instant::now() + start.elapsed() * 4;
            if self.pause.replace((until, failure.clone())).is_none() {
                tracing::error!(%cause, "refusing updates until a commit succeeds");
            }
            return Err(failure);
        }
        if self.pause.take().is_some() {
            tracing::info!("taking updates again");
        }
        histogram!("graphsieve_commit_duration_seconds").record(start.elapsed());
        histogram!("graphsieve_commit_size").record(changes.len() as f64);
        entries.iter().for_each(|entry| self.backlogs[entry.shard as usize].changes += 1);
        Ok(())
    }

    /// The shards apply one commit while the next is written, and never fall further behind.
    fn make_visible(&mut self, changes: Vec<Change>) -> Visible {
        if let Some(last) = self.last.take() {
            // Its own writers hear of a failure.
            block_on(last).ok();
        }
        self.last.insert(self.pipeline.apply(changes).boxed().shared()).clone()
    }

    fn save_one_that_is_due(&mut self, in_lull: bool) -> bool {
        let is_due = |backlog: &Backlog| backlog.is_due(self.snapshot_interval, in_lull);
        self.backlogs.iter().position(is_due).map(|shard| self.save(shard as u32)).is_some()
    }

    fn save_all(&mut self) {
        for shard in 0..self.backlogs.len() {
            if self.backlogs[shard].changes > 0 {
                self.save(shard as u32);
            }
        }
    }

    fn save(&mut self, shard: u32) {
        let outcome = self.try_save(shard);
        let backlog = &mut self.backlogs[shard as usize];
        match outcome {
            Ok(graphs) => *backlog = Backlog { graphs, ..Backlog::new() },
            Err(cause) => {
                counter!("graphsieve_snapshot_failures_total").increment(1);
                tracing::warn!(shard, %cause, "snapshot not saved; the next start will be slower");
                (backlog.failed, backlog.since) = (true, Instant::now());
            }
        }
    }

    fn try_save(&mut self, shard: u32) -> Result<usize, Box<dyn std::error::Error>> {
        let taken = self.pipeline.with_shard(shard, |shard| (shard.len(), shard.snapshot()));
        let (graphs, bytes) = block_on(taken)?;
        self.store.snapshots().save(shard, &self.store.position(shard), &bytes)?;
        self.store.trim_journal(shard)?;
        Ok(graphs)
    }
}
