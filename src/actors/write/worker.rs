//! The committing thread: it groups commits, and saves the snapshots that are due.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use metrics::{counter, histogram};
use tokio::sync::oneshot;

use pollster::block_on;

use crate::actors::budget::MemoryBudget;
use crate::actors::{Change, Pipeline, ShardHost, telemetry};
use crate::protocol::{ErrorCode, Failure};
use crate::store::{CommitEntry, Restored, SnapshotSchedule, Store};

/// A commit stops gathering at this many changes, which bounds what its first writer waits.
const GROUP_CHANGES: usize = 16_384;
/// A commit costs as much as a query or two, so beside queries commits are at least this far apart.
const SPACING_BESIDE_QUERIES: Duration = Duration::from_millis(8);
/// How long without a write counts as the end of a burst.
const LULL: Duration = Duration::from_secs(1);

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
    schedules: Vec<SnapshotSchedule>,
    snapshot_interval: Duration,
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
        let mut schedules = Vec::new();
        for Restored { shard, replayed, rebuilt } in restored {
            let mut schedule = SnapshotSchedule::saved_now(shard.len());
            schedule.note_changes(replayed.max(rebuilt.into()));
            schedules.push(schedule);
            pipeline.shards.install(shard);
        }
        Self {
            store,
            shards: pipeline.shards.clone(),
            budget: pipeline.queries.budget().clone(),
            schedules,
            snapshot_interval,
            last: None,
            last_began: Instant::now(),
            pause: None,
        }
    }

    pub fn run(mut self, messages: &Receiver<CommitCommand>) {
        let mut pending = None;
        loop {
            let message = pending.take().map_or_else(|| messages.recv_timeout(LULL), Ok);
            let in_lull = matches!(message, Err(RecvTimeoutError::Timeout));
            match message {
                // Its writer has left, and its memory is no longer charged to anybody.
                Ok(CommitCommand::Append(_, reply)) if reply.is_closed() => {}
                Ok(CommitCommand::Append(changes, reply)) => {
                    pending = self.commit_group(changes, reply, messages);
                }
                Ok(CommitCommand::Run(work)) => work(&mut self),
                Ok(CommitCommand::Close) | Err(RecvTimeoutError::Disconnected) => {
                    return self.save_all();
                }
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
        entries.iter().for_each(|entry| self.schedules[entry.shard as usize].note_changes(1));
        Ok(())
    }

    /// The shards apply one commit while the next is written, and never fall further behind.
    fn make_visible(&mut self, changes: Vec<Change>) -> Visible {
        if let Some(last) = self.last.take() {
            // A failure reaches the writers of that commit through their own copies.
            block_on(last).ok();
        }
        self.last.insert(self.shards.apply(changes).boxed().shared()).clone()
    }

    pub fn save_one_that_is_due(&mut self, in_lull: bool) -> bool {
        let is_due = |schedule: &SnapshotSchedule| schedule.is_due(self.snapshot_interval, in_lull);
        self.schedules.iter().position(is_due).map(|shard| self.save(shard as u32)).is_some()
    }

    fn save_all(&mut self) {
        for shard in 0..self.schedules.len() {
            if self.schedules[shard].has_changes() {
                self.save(shard as u32);
            }
        }
    }

    fn save(&mut self, shard: u32) {
        let outcome = self.try_save(shard);
        let schedule = &mut self.schedules[shard as usize];
        match outcome {
            Ok(graphs) => *schedule = SnapshotSchedule::saved_now(graphs),
            Err(cause) => {
                counter!(telemetry::SNAPSHOT_FAILURES).increment(1);
                tracing::warn!(shard, %cause, "snapshot not saved; the next start will be slower");
                schedule.note_failure();
            }
        }
    }

    fn try_save(&mut self, shard: u32) -> Result<usize, Box<dyn std::error::Error>> {
        let taken = self.shards.with_shard(shard, |shard| (shard.len(), shard.snapshot()));
        let (graphs, bytes) = block_on(taken)?;
        self.store.snapshots().save(shard, &self.store.position(shard), &bytes)?;
        self.store.trim_journal(shard)?;
        Ok(graphs)
    }
}
