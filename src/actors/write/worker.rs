//! The committing thread: it groups commits, and trims the journal behind snapshots.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use metrics::{counter, histogram};
use tokio::sync::oneshot;

use pollster::block_on;

use crate::actors::budget::MemoryBudget;
use crate::actors::{Change, Health, Merging, Pipeline, ShardHost, telemetry};
use crate::engine::Occasion;
use crate::protocol::{ErrorCode, Failure};
use crate::store::{CommitEntry, Restored, Store, StoreError};

/// A commit stops gathering at this many changes, which bounds what its first writer waits.
const GROUP_CHANGES: usize = 16_384;
/// A commit costs as much as a query or two, so beside queries commits are at least this far apart.
const SPACING_BESIDE_QUERIES: Duration = Duration::from_millis(8);
/// How often an idle thread looks for new snapshots and for damaged shards.
const REST: Duration = Duration::from_millis(250);

/// Resolves when a commit's changes are visible.
pub(super) type Visible = Shared<BoxFuture<'static, Result<(), Failure>>>;

pub(super) enum CommitCommand {
    Append(Vec<Change>, oneshot::Sender<Result<Visible, Failure>>),
    Run(Box<dyn FnOnce(&mut CommitWorker) + Send>),
    Close,
}

pub(super) struct CommitWorker {
    pub store: Store,
    shards: ShardHost,
    budget: MemoryBudget,
    health: Health,
    /// The latest commit, which the shards may still be applying.
    last: Option<Visible>,
    last_began: Instant,
    /// After a failed commit: until when, and how, to refuse the next without trying.
    pause: Option<(Instant, Failure)>,
}

impl CommitWorker {
    pub fn new(
        store: Store,
        restored: Vec<Restored>,
        pipeline: &Pipeline,
        snapshot_interval: Duration,
    ) -> Self {
        pipeline.shards.set_merging(Merging::OnDisk(store.snapshots(), snapshot_interval));
        restored.into_iter().for_each(|restored| pipeline.shards.install(restored.shard));
        Self {
            store,
            shards: pipeline.shards.clone(),
            budget: pipeline.queries.budget().clone(),
            health: pipeline.health.clone(),
            last: None,
            last_began: Instant::now(),
            pause: None,
        }
    }

    pub fn run(mut self, messages: &Receiver<CommitCommand>) {
        let mut pending = None;
        loop {
            let message = pending.take().map_or_else(|| messages.recv_timeout(REST), Ok);
            match message {
                // Its writer has left, and its memory is no longer charged to anybody.
                Ok(CommitCommand::Append(_, reply)) if reply.is_closed() => {}
                Ok(CommitCommand::Append(changes, reply)) => {
                    pending = self.commit_group(changes, reply, messages);
                }
                Ok(CommitCommand::Run(work)) => work(&mut self),
                Ok(CommitCommand::Close) | Err(RecvTimeoutError::Disconnected) => {
                    return self.close();
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            self.trim_journal();
            self.rebuild_damaged_shards();
        }
    }

    /// Commits these changes with those queued behind them. Returns a message of another kind.
    fn commit_group(
        &mut self,
        mut changes: Vec<Change>,
        reply: oneshot::Sender<Result<Visible, Failure>>,
        messages: &Receiver<CommitCommand>,
    ) -> Option<CommitCommand> {
        if self.budget.used().queries > 0 {
            std::thread::sleep(SPACING_BESIDE_QUERIES.saturating_sub(self.last_began.elapsed()));
        }
        self.last_began = Instant::now();
        let (mut replies, mut other) = (vec![reply], None);
        while changes.len() < GROUP_CHANGES && other.is_none() {
            match messages.try_recv() {
                Ok(CommitCommand::Append(_, reply)) if reply.is_closed() => {}
                Ok(CommitCommand::Append(more, reply)) => {
                    changes.extend(more);
                    replies.push(reply);
                }
                Ok(message) => other = Some(message),
                Err(_) => break,
            }
        }
        let outcome = self.make_durable(&changes).map(|()| self.make_visible(changes));
        for reply in replies {
            // The writer may have stopped waiting.
            reply.send(outcome.clone()).ok();
        }
        other
    }

    fn make_durable(&mut self, changes: &[Change]) -> Result<(), Failure> {
        let start = Instant::now();
        if let Some((_, failure)) = self.pause.as_ref().filter(|(until, _)| start < *until) {
            return Err(failure.clone());
        }
        let catalog = Arc::clone(self.shards.catalog());
        let entries = changes.iter().map(|Change { id, graph }| CommitEntry {
            shard: catalog.shard_of(id),
            id,
            graph: graph.as_ref(),
        });
        let entries: Vec<_> = entries.collect();
        if let Err(cause) = self.store.commit(&entries) {
            counter!(telemetry::COMMIT_FAILURES).increment(1);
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
        histogram!(telemetry::COMMIT_DURATION).record(start.elapsed());
        histogram!(telemetry::COMMIT_SIZE).record(changes.len() as f64);
        Ok(())
    }

    /// The shards apply one commit while the next is written, and never fall further behind.
    fn make_visible(&mut self, changes: Vec<Change>) -> Visible {
        if let Some(last) = self.last.take() {
            // A failure reaches the writers of that commit through their own copies.
            block_on(last).ok();
        }
        self.shards.await_merges();
        let applied = self.shards.apply(changes, |shard| Some(self.store.position(shard)));
        self.last.insert(applied.shared()).clone()
    }

    fn trim_journal(&mut self) {
        let saved = self.shards.take_saved();
        // While commits fail, another try would read the whole file. The next snapshot trims more.
        if !saved.is_empty()
            && self.pause.is_none()
            && let Err(cause) = self.store.trim_journal(&saved)
        {
            tracing::warn!(%cause, "the journal was not trimmed");
        }
    }

    /// Updates wait meanwhile, so the store and the shard agree when it is done.
    fn rebuild_damaged_shards(&mut self) {
        for number in self.shards.take_damaged() {
            let rebuilt = self.store.rebuild(self.shards.catalog(), number, &|_| {});
            let fail = |cause: &StoreError| {
                self.health.fail(format_args!("shard {number} is lost: {cause}"))
            };
            self.shards
                .repair(number, rebuilt.inspect_err(fail).map_err(|cause| cause.to_string()));
        }
    }

    fn close(mut self) {
        self.shards.merge_all(Occasion::Snapshot);
        self.shards.set_merging(Merging::Never);
        self.trim_journal();
        self.store.close();
    }
}
