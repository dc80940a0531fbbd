//! Snapshots in the data directory, as a short cut through the `graphs` topic.
//!
//! A snapshot is used only if replaying the topic from its offset must give the right shard.

use std::time::Duration;

use super::replica::{Mark, Replica, age};
use crate::actors::{Merging, ShardHost};
use crate::chem::Semantics;
use crate::engine::{Position, Shard};
use crate::kafka::changelog::Changelog;
use crate::store::Snapshots;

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

pub(in crate::kafka) struct Cache {
    snapshots: Snapshots,
    topic_id: String,
    tombstone_life: Duration,
}

impl Cache {
    /// From now on `host` keeps its segments in the directory, and saves snapshots there.
    pub fn new(snapshots: Snapshots, changelog: &Changelog, host: &ShardHost) -> Self {
        let interval = Duration::from_millis(changelog.connection.settings.snapshot_interval_ms);
        host.set_merging(Merging::OnDisk(snapshots.clone(), interval));
        Self {
            snapshots,
            topic_id: changelog.registry.topic_id.clone(),
            tombstone_life: changelog.topics.stated_tombstone_life.unwrap_or_default(),
        }
    }

    /// Names the log, and the meanings that a copy depends on.
    fn history(&self, semantics: Option<Semantics>) -> String {
        semantics.map_or(self.topic_id.clone(), |it| format!("{} as {it:?}", self.topic_id))
    }

    /// The saved shard and how far it had come, for a partition that now ends at `end`.
    pub(super) fn load(&self, host: &ShardHost, shard: u32, end: Mark) -> Option<(Shard, Replica)> {
        let snapshot = self.snapshots.load(shard)?;
        let unusable = |cause: &dyn std::fmt::Display| self.snapshots.report_unusable(shard, cause);
        let behind = snapshot.position.current_at.map_or(Duration::MAX, age);
        let may_lack_deletes = may_lack_deletes(behind, self.tombstone_life);
        let semantics =
            Some(host.catalog().semantics()).filter(|_| snapshot.position.history != self.topic_id);
        let checked =
            check(&snapshot.position, &self.history(semantics), end.offset, may_lack_deletes);
        let offset = checked.inspect_err(|stale| unusable(stale)).ok()?;
        let mut replica = Replica::new(Some(offset), end);
        replica.semantics = semantics;
        Some((self.snapshots.restore(host.catalog(), shard, &snapshot)?, replica))
    }

    pub fn forget(&self, shard: u32) {
        if let Err(error) = self.snapshots.remove(shard) {
            tracing::warn!(shard, %error, "could not remove a snapshot");
        }
    }

    /// Where a copy stands once it has all before `offset`. One that is still being restored is not
    /// saved, since nothing bounds the age of the deletes that it lacks.
    pub(super) fn position(&self, replica: &Replica, offset: i64) -> Option<Position> {
        let (history, current_at) = (self.history(replica.semantics), Some(replica.current_at?));
        Some(Position { history, offset: offset as u64, current_at })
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
        let saved = Position { history: "topic".to_owned(), offset: 5, current_at: None };
        assert_eq!(check(&saved, "topic", 9, false), Ok(5));
        assert_eq!(check(&saved, "topic", 5, true), Ok(5));
        assert_eq!(check(&saved, "topic", 9, true), Err(Stale::Old));
        assert_eq!(check(&saved, "topic", 4, false), Err(Stale::Ahead));
        assert_eq!(check(&saved, "another", 5, false), Err(Stale::OtherTopic));
    }
}
