//! The nearest graphs that any shard of this node has found so far, for one query.
//!
//! Once there are enough, the last of them limits every shard's search. Other nodes keep their
//! own standings, which is slower but just as exact, since the merge takes the best of all.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use parking_lot::Mutex;

use crate::engine::compare_ids;

pub(super) struct Standings {
    places: usize,
    best: Mutex<BTreeSet<(u32, Id)>>,
}

#[derive(PartialEq, Eq)]
struct Id(Box<str>);

impl Ord for Id {
    fn cmp(&self, other: &Self) -> Ordering {
        compare_ids(&self.0, &other.0)
    }
}

impl PartialOrd for Id {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Standings {
    pub fn new(places: usize) -> Self {
        Self { places, best: Mutex::default() }
    }

    pub fn enter(&self, distance: u32, id: &str) {
        let mut best = self.best.lock();
        best.insert((distance, Id(id.into())));
        if best.len() > self.places {
            best.pop_last();
        }
    }

    /// The greatest distance at which a graph can still win a place. With an id, ties are settled.
    pub fn limit(&self, id: Option<&str>) -> Option<u32> {
        let best = self.best.lock();
        if best.len() < self.places {
            return Some(u32::MAX);
        }
        let (distance, last) = best.last()?;
        distance.checked_sub(id.is_some_and(|id| compare_ids(id, &last.0).is_gt()).into())
    }
}
