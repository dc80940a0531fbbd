//! Snapshots in the data directory, as a short cut through the `graphs` topic.
//!
//! A snapshot is used only if replaying the topic from its offset must give the right shard.

use std::sync::mpsc;
use std::time::Duration;

use pollster::block_on;

use super::replica::{Mark, Replica, age};
use crate::actors::ShardHost;
use crate::chem::Semantics;
use crate::engine::Shard;
use crate::kafka::changelog::Changelog;
use crate::kafka::error::KafkaError;
use crate::kafka::tasks::TaskGroup;
use crate::kafka::telemetry;
use crate::store::{Position, SnapshotSchedule, Snapshots};

/// A shard is saved only if it was current this recently, so that the age of a snapshot bounds
/// the age of the deletes that it lacks.
const FRESH: Duration = Duration::from_secs(10);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Stale {
    #[error("it was made from another graphs topic, or before an upgrade")]
    OtherTopic,
    #[error("it is ahead of the graphs topic")]
    Ahead,
    #[error("it is so old that the broker may have dropped deletes that it lacks")]
    Old,
}

/// Half of a tombstone's life is left for the time that catching up takes.
pub(super) fn may_lack_deletes(behind: Duration, tombstone_life: Duration) -> bool {
    behind > tombstone_life / 2
}

type Save = Box<dyn FnOnce() + Send>;

pub(in crate::kafka) struct Cache {
    snapshots: Snapshots,
    topic_id: String,
    tombstone_life: Duration,
    saves: mpsc::Sender<Save>,
}

impl Cache {
    /// Its thread writes the files, and ends when the cache is dropped and all are written.
    pub fn start(
        snapshots: Snapshots,
        changelog: &Changelog,
        tasks: &TaskGroup,
    ) -> Result<Self, KafkaError> {
        let (saves, queue) = mpsc::channel::<Save>();
        tasks.spawn("snapshots", |_| {
            queue.into_iter().for_each(|save| save());
            Ok(())
        })?;
        let topic_id = changelog.registry.topic_id.clone();
        Ok(Self {
            snapshots,
            topic_id,
            tombstone_life: changelog.topics.stated_tombstone_life.unwrap_or_default(),
            saves,
        })
    }

    /// Names the log, and the meanings that a copy depends on.
    fn history(&self, semantics: Option<Semantics>) -> String {
        semantics.map_or(self.topic_id.clone(), |it| format!("{} as {it:?}", self.topic_id))
    }

    /// The saved shard and how far it had come, for a partition that now ends at `end`.
    pub(super) fn load(&self, host: &ShardHost, shard: u32, end: Mark) -> Option<(Shard, Replica)> {
        let snapshot = self.snapshots.load(shard)?;
        let unusable = |cause: &dyn std::fmt::Display| self.snapshots.report_unusable(shard, cause);
        let may_lack_deletes =
            may_lack_deletes(age(snapshot.written_at) + FRESH, self.tombstone_life);
        let semantics =
            Some(host.catalog().semantics()).filter(|_| snapshot.position.history != self.topic_id);
        let checked =
            check(&snapshot.position, &self.history(semantics), end.offset, may_lack_deletes);
        let offset = checked.inspect_err(|stale| unusable(stale)).ok()?;
        let restored = Shard::restore(host.catalog().clone(), snapshot.bytes());
        let mut replica = Replica::new(Some(offset), end);
        replica.semantics = semantics;
        Some((restored.inspect_err(|cause| unusable(cause)).ok()?, replica))
    }

    pub fn forget(&self, shard: u32) {
        if let Err(error) = self.snapshots.remove(shard) {
            tracing::warn!(shard, %error, "could not remove a snapshot");
        }
    }

    /// Saves the shard as it is now, if it has changed and its snapshot is older than `interval`.
    pub(super) fn save(
        &self,
        host: &ShardHost,
        shard: u32,
        replica: &mut Replica,
        interval: Duration,
    ) {
        let is_fresh = replica.current_at.is_some_and(|at| age(at) < FRESH);
        if !is_fresh || !replica.snapshots.is_due(interval, false) {
            return;
        }
        replica.snapshots = SnapshotSchedule::saved_now(0);
        let bytes = host.with_shard(shard, |shard| shard.snapshot());
        let position =
            Position { history: self.history(replica.semantics), offset: replica.applied as u64 };
        let snapshots = self.snapshots.clone();
        _ = self.saves.send(Box::new(move || {
            let Ok(bytes) = block_on(bytes) else { return };
            if let Err(error) = snapshots.save(shard, &position, &bytes) {
                metrics::counter!(telemetry::SNAPSHOT_FAILURES).increment(1);
                tracing::warn!(shard, %error, "could not save a snapshot");
            }
        }));
    }
}

fn check(saved: &Position, topic_id: &str, end: i64, may_lack_deletes: bool) -> Result<i64, Stale> {
    match i64::try_from(saved.offset) {
        _ if saved.history != topic_id => Err(Stale::OtherTopic),
        Ok(offset) if offset < end && may_lack_deletes => Err(Stale::Old),
        Ok(offset) if offset <= end => Ok(offset),
        _ => Err(Stale::Ahead),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_snapshot_is_used_only_if_nothing_came_after_it() {
        let saved = Position { history: "topic".to_owned(), offset: 5 };
        assert_eq!(check(&saved, "topic", 9, false), Ok(5));
        assert_eq!(check(&saved, "topic", 5, true), Ok(5));
        assert_eq!(check(&saved, "topic", 9, true), Err(Stale::Old));
        assert_eq!(check(&saved, "topic", 4, false), Err(Stale::Ahead));
        assert_eq!(check(&saved, "another", 5, false), Err(Stale::OtherTopic));
    }
}
