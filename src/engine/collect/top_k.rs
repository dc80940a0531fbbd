//! The best graphs that any shard of this node has found so far, for one query.
//!
//! Once there are k, the last of them limits every shard's search. Other nodes keep a threshold of
//! their own, which is slower but just as exact, since the merge takes the best of all.

use std::collections::BTreeSet;

use parking_lot::Mutex;

use super::Rank;
use crate::engine::compare_ids;

pub(crate) struct TopKThreshold {
    k: usize,
    /// The length of an id comes before its text, which is how ids are ordered.
    best: Mutex<BTreeSet<(Rank, usize, Box<str>)>>,
}

impl TopKThreshold {
    pub fn new(k: usize) -> Self {
        Self { k, best: Mutex::default() }
    }

    pub fn enter(&self, rank: Rank, id: &str) {
        let mut best = self.best.lock();
        best.insert((rank, id.len(), id.into()));
        if best.len() > self.k {
            best.pop_last();
        }
    }

    /// The greatest distance at which a graph can still be among the best. An id settles ties.
    pub fn limit(&self, id: Option<&str>) -> Option<u32> {
        let best = self.best.lock();
        if best.len() < self.k {
            return Some(u32::MAX);
        }
        let (rank, _, last) = best.last()?;
        rank.distance().checked_sub(id.is_some_and(|id| compare_ids(id, last).is_gt()).into())
    }
}
