//! When a shard's next snapshot is worth its cost.

use std::time::{Duration, Instant};

/// Fewer changes than this are replayed in no time, however small the shard.
const FEW_CHANGES: usize = 1_000;

/// The default is for a shard that has never been saved: it is due at its first change.
#[derive(Debug, Default)]
pub(crate) struct SnapshotSchedule {
    /// What a restart would have to replay.
    changes: usize,
    /// The shard's size at its last snapshot.
    graphs: usize,
    last_attempt: Option<Instant>,
    /// The last attempt failed, so the next waits out the interval.
    failed: bool,
}

impl SnapshotSchedule {
    /// For a shard of so many graphs that has just been saved or restored.
    pub fn saved_now(graphs: usize) -> Self {
        Self { graphs, last_attempt: Some(Instant::now()), ..Self::default() }
    }

    pub fn note_changes(&mut self, changes: usize) {
        self.changes += changes;
    }

    pub fn note_failure(&mut self) {
        (self.failed, self.last_attempt) = (true, Some(Instant::now()));
    }

    pub fn has_changes(&self) -> bool {
        self.changes > 0
    }

    /// A changed shard is due after `interval`. While writes pause it is due sooner, if a sixteenth
    /// of it has changed, since a snapshot costs in proportion to the shard.
    pub fn is_due(&self, interval: Duration, in_lull: bool) -> bool {
        let is_old = self.last_attempt.is_none_or(|attempt| attempt.elapsed() >= interval);
        let is_large = self.changes >= FEW_CHANGES.max(self.graphs / 16);
        self.has_changes() && (is_old || in_lull && is_large && !self.failed)
    }
}
