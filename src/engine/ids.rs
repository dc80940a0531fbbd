//! The ids of a segment's slots, and their order.
//!
//! A leading run of slots is in id order. Slots that arrived out of order are listed apart, each
//! with its place in that run, so walking matches in id order never compares ids.

use std::borrow::Cow;
use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::IdList;
use super::id_list::{read_entry, write_entry};
use crate::graph::BitSet;

/// Shorter ids first, so that numbers sort as numbers.
pub(crate) fn compare_ids(a: &str, b: &str) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// Entries up to this long are copied by one move of this many bytes.
const SHORT_ENTRY: usize = 16;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Ids {
    entries: Vec<u8>,
    /// Where each slot's entry starts, and where the last one ends.
    bounds: Vec<usize>,
    in_order: u32,
    /// By id; among equal ids, the newest first.
    stragglers: Vec<Straggler>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Straggler {
    slot: u32,
    /// The first slot of the ordered run whose id is not smaller.
    before: u32,
}

impl Default for Ids {
    fn default() -> Self {
        Self { entries: Vec::new(), bounds: vec![0], in_order: 0, stragglers: Vec::new() }
    }
}

impl Ids {
    pub fn get(&self, slot: u32) -> Cow<'_, str> {
        read_entry(&self.entries[self.bounds[slot as usize]..self.bounds[slot as usize + 1]])
    }

    pub fn stragglers(&self) -> usize {
        self.stragglers.len()
    }

    /// Gives the next slot this id.
    pub fn push(&mut self, id: &str) {
        if self.extends_run(id) {
            self.in_order += 1;
        } else {
            let (before, place) = self.place(id, Ordering::is_lt);
            self.stragglers.insert(place, Straggler { slot: self.bounds.len() as u32 - 1, before });
        }
        write_entry(id, &mut self.entries);
        self.bounds.push(self.entries.len());
    }

    /// The last slot that was given this id.
    pub fn newest(&self, id: &str) -> Option<u32> {
        if self.extends_run(id) {
            return None;
        }
        let (slot, place) = self.place(id, Ordering::is_lt);
        let straggler = self.stragglers.get(place).map(|straggler| straggler.slot);
        let ordered = (slot < self.in_order).then_some(slot);
        straggler.into_iter().chain(ordered).find(|&slot| self.get(slot) == id)
    }

    fn extends_run(&self, id: &str) -> bool {
        self.stragglers.is_empty()
            && (self.in_order == 0 || compare_ids(&self.get(self.in_order - 1), id).is_lt())
    }

    /// How many ordered slots, and how many stragglers, compare to `id` as `precedes` asks.
    fn place(&self, id: &str, precedes: fn(Ordering) -> bool) -> (u32, usize) {
        let precedes = |slot: u32| precedes(compare_ids(&self.get(slot), id));
        let (mut low, mut high) = (0, self.in_order);
        while low < high {
            let middle = low.midpoint(high);
            if precedes(middle) { low = middle + 1 } else { high = middle }
        }
        (low, self.stragglers.partition_point(|straggler| precedes(straggler.slot)))
    }

    /// The slots in `chosen` whose ids come after `after`, in id order.
    pub fn ordered<'a>(
        &'a self,
        chosen: &'a BitSet,
        after: Option<&str>,
    ) -> impl Iterator<Item = u32> + use<'a> {
        let (first, place) = after.map_or((0, 0), |id| self.place(id, Ordering::is_le));
        let mut run = chosen.iter_from(first).take_while(|&slot| slot < self.in_order).peekable();
        let stragglers = self.stragglers[place..].iter();
        let mut stragglers = stragglers.filter(|late| chosen.contains(late.slot)).peekable();
        std::iter::from_fn(move || {
            let due = stragglers.next_if(|late| run.peek().is_none_or(|&slot| late.before <= slot));
            due.map(|late| late.slot).or_else(|| run.next())
        })
    }

    /// The ids of the first `count` slots that [`Self::ordered`] gives; it must give that many.
    pub fn list(&self, chosen: &BitSet, after: Option<&str>, count: usize) -> IdList {
        if self.stragglers.is_empty() && after.is_none() {
            self.copy_entries(chosen.iter(), count)
        } else {
            self.copy_entries(self.ordered(chosen, after), count)
        }
    }

    fn copy_entries(&self, slots: impl Iterator<Item = u32>, count: usize) -> IdList {
        let typical = self.entries.len().div_ceil((self.bounds.len() - 1).max(1));
        let mut listed = Vec::with_capacity(count * typical + SHORT_ENTRY);
        for slot in slots.take(count) {
            let (start, end) = (self.bounds[slot as usize], self.bounds[slot as usize + 1]);
            match self.entries[start..].first_chunk::<SHORT_ENTRY>() {
                Some(padded) if end - start <= SHORT_ENTRY => {
                    let length = listed.len() + end - start;
                    listed.extend_from_slice(padded);
                    listed.truncate(length);
                }
                _ => listed.extend_from_slice(&self.entries[start..end]),
            }
        }
        IdList::from_entries(listed, count)
    }

    pub fn heap_bytes(&self) -> usize {
        self.entries.len() + size_of_val(&*self.bounds) + size_of_val(&*self.stragglers)
    }
}
