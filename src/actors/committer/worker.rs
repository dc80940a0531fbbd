//! The committing thread: it groups commits, and decides when a snapshot is worth its cost.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use metrics::{counter, histogram};
use tokio::sync::oneshot;

use super::{Message, Visible};
use crate::actors::{Change, Pipeline, block_on};
use crate::protocol::{ErrorCode, Failure};
use crate::store::{Entry, Restored, Store};

/// A commit stops gathering at this many changes, which bounds what its first writer waits.
const GROUP_CHANGES: usize = 16_384;
/// A commit costs as much as a query or two, so beside queries commits are at least this far apart.
const SPACING_BESIDE_QUERIES: Duration = Duration::from_millis(8);
/// How long without a write counts as the end of a burst.
const LULL: Duration = Duration::from_secs(1);
/// Fewer changes than this are replayed in no time, however small the shard.
const FEW_CHANGES: usize = 1_000;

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

pub(super) struct Worker {
    pub store: Store,
    pipeline: Pipeline,
    backlogs: Vec<Backlog>,
    snapshot_interval: Duration,
    /// The latest commit, which the shards may still be applying.
    last: Option<Visible>,
    last_began: Instant,
    /// After a failed commit: until when, and how, to refuse the next without trying.
    pause: Option<(Instant, Failure)>,
}

impl Worker {
    pub fn new(
        store: Store,
        restored: Vec<Restored>,
        pipeline: Pipeline,
        snapshot_interval: Duration,
    ) -> Self {
        let mut backlogs = Vec::new();
        for Restored { shard, replayed, rebuilt } in restored {
            let changes = replayed.max(rebuilt.into());
            backlogs.push(Backlog { changes, graphs: shard.len(), ..Backlog::new() });
            pipeline.install(shard);
        }

        let last_began = Instant::now();
        Self { store, pipeline, backlogs, snapshot_interval, last: None, last_began, pause: None }
    }

    pub fn run(mut self, messages: &Receiver<Message>) {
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
        if self.pipeline.free_credits() < self.pipeline.settings().max_in_flight {
            std::thread::sleep(SPACING_BESIDE_QUERIES.saturating_sub(self.last_began.elapsed()));
        }
        self.last_began = Instant::now();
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

    pub fn save_one_that_is_due(&mut self, in_lull: bool) -> bool {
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
