//! How far one copy of a shard has come in its partition of `graphs`.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, SystemTime};

use crate::chem::Semantics;

/// The end of a partition, and when it was asked for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub offset: i64,
    /// By the wall clock, which goes on while a machine sleeps.
    pub at: SystemTime,
}

pub(super) fn age(time: SystemTime) -> Duration {
    time.elapsed().unwrap_or_default()
}

#[derive(Debug)]
pub(super) struct Replica {
    /// Every record before this offset is in the shard.
    pub applied: i64,
    /// The shard has every update acknowledged before this time. `None` while it is restored.
    pub current_at: Option<SystemTime>,
    /// The mark that it is trying to reach.
    target: Option<Mark>,
    /// What its molecules were read with, if any of them would differ under other meanings.
    pub semantics: Option<Semantics>,
    /// What [`ReadyCopies`] watch.
    life: Arc<()>,
}

impl Replica {
    /// A copy that starts at its snapshot's offset, or empty, and serves once it has reached `end`.
    pub fn new(snapshot: Option<i64>, end: Mark) -> Self {
        Self {
            applied: snapshot.unwrap_or(0),
            current_at: None,
            target: Some(end),
            semantics: None,
            life: Arc::default(),
        }
    }

    pub fn is_serving(&self) -> bool {
        self.current_at.is_some()
    }

    pub fn agrees_with(&self, semantics: Semantics) -> bool {
        self.semantics.is_none_or(|own| own == semantics)
    }

    pub fn aim_at(&mut self, mark: Mark) {
        self.target.get_or_insert(mark);
    }

    /// Notes the consumer's position, once the records before it are applied.
    pub fn advance(&mut self, position: i64) {
        self.applied = self.applied.max(position);
        if let Some(reached) = self.target.take_if(|target| target.offset <= self.applied) {
            self.current_at = Some(reached.at);
        }
    }

    /// The consumer has met the end of the partition. The last offsets may have been compacted
    /// away, so this is the only sign that a restore is done. It proves nothing about later marks,
    /// which may have been read after the fetch.
    pub fn met_end(&mut self, offset: i64) {
        if let Some(end) = self.target.filter(|end| !self.is_serving() && end.offset <= offset) {
            self.advance(end.offset);
        }
    }

    /// How long it has been short of its mark.
    pub fn lag(&self) -> Duration {
        self.target.map_or(Duration::ZERO, |target| age(target.at))
    }
}

/// The copies that had reached a job's read barrier.
///
/// A job names its shards by number, and takes a while to get to them. If a shard is dropped and
/// restored meanwhile, the job meets a copy that lacks graphs, and must not answer from it.
pub(super) struct ReadyCopies(BTreeMap<u32, Weak<()>>);

impl ReadyCopies {
    pub fn of(shards: &[u32], replicas: &BTreeMap<u32, Replica>) -> Self {
        Self(shards.iter().map(|&shard| (shard, Arc::downgrade(&replicas[&shard].life))).collect())
    }

    pub fn still_has(&self, shard: u32) -> bool {
        self.0.get(&shard).is_some_and(|life| life.strong_count() > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_restore_trusts_the_end_of_the_partition() {
        let mark = |offset| Mark { offset, at: SystemTime::now() };
        let mut replica = Replica::new(None, mark(10));
        replica.aim_at(mark(20));
        replica.advance(8);
        replica.met_end(9);
        assert!(!replica.is_serving());
        replica.met_end(10);
        assert!(replica.is_serving());
        replica.aim_at(mark(20));
        replica.met_end(20);
        assert_eq!(replica.applied, 10);
    }

    #[test]
    fn a_shard_that_is_restored_again_is_another_copy() {
        let replica = || Replica::new(None, Mark { offset: 0, at: SystemTime::now() });
        let mut replicas = BTreeMap::from([(0, replica()), (1, replica()), (2, replica())]);
        let copies = ReadyCopies::of(&[0, 1], &replicas);
        replicas.insert(1, replica());
        assert_eq!([0, 1, 2].map(|shard| copies.still_has(shard)), [true, false, false]);
    }
}
