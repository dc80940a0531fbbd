//! The slots that a screen has not ruled out yet.

use super::PostingList;
use crate::graph::{BitSet, ones};

#[derive(Clone, Debug)]
pub(crate) enum Slots {
    /// In rising order.
    Few(Vec<u32>),
    /// With their number.
    Many(BitSet, usize),
}

impl Default for Slots {
    fn default() -> Self {
        Self::Few(Vec::new())
    }
}

impl Slots {
    #[inline(always)]
    pub(super) fn of_set(set: BitSet) -> Self {
        let len = set.len();
        Self::Many(set, len)
    }

    #[inline(always)]
    pub(super) fn of_list(list: PostingList<'_>) -> Self {
        if let Some(bits) = list.as_bits() {
            return Self::Many(BitSet::of_words(bits), list.len());
        }
        let mut slots = Vec::with_capacity(list.len());
        list.for_each(|slot| slots.push(slot));
        Self::Few(slots)
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Few(slots) => slots.len(),
            Self::Many(_, len) => *len,
        }
    }

    #[inline]
    pub fn into_set(self) -> BitSet {
        match self {
            Self::Few(slots) => slots.into_iter().rev().collect(),
            Self::Many(set, _) => set,
        }
    }

    /// In rising order.
    #[inline(always)]
    pub fn into_vec(self) -> Vec<u32> {
        match self {
            Self::Few(slots) => slots,
            Self::Many(set, len) => {
                let mut slots = Vec::with_capacity(len);
                for (word, &bits) in set.words().iter().enumerate() {
                    for bit in ones(bits) {
                        slots.push(64 * word as u32 + bit);
                    }
                }
                slots
            }
        }
    }

    /// About what [`Self::intersect`] would take, in probes of a bit.
    #[inline(always)]
    pub(super) fn work_with(&self, list: PostingList<'_>) -> usize {
        match (self, list.as_bits()) {
            (_, None) => list.len(),
            (Self::Few(slots), Some(_)) => slots.len(),
            (Self::Many(set, _), Some(_)) => set.words().len() / 4,
        }
    }

    #[inline(always)]
    pub(super) fn intersect(&mut self, list: PostingList<'_>) {
        match (&mut *self, list.as_bits()) {
            (_, Some(bits)) => self.keep_in(bits),
            (Self::Many(set, _), None) => {
                let mut slots = Self::of_list(list);
                slots.keep_in(set.words());
                *self = slots;
            }
            (Self::Few(slots), None) => {
                let (mut place, mut kept) = (0, 0);
                list.visit_while(|listed| {
                    while slots.get(place).is_some_and(|&slot| slot <= listed) {
                        slots[kept] = slots[place];
                        kept += usize::from(slots[place] == listed);
                        place += 1;
                    }
                    place < slots.len()
                });
                slots.truncate(kept);
            }
        }
    }

    #[inline(always)]
    pub(super) fn keep_in(&mut self, others: &[u64]) {
        match self {
            Self::Few(_) => self.keep(|slot| {
                others.get(slot as usize / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1)
            }),
            Self::Many(set, len) => {
                set.intersect_words(others);
                *len = set.len();
            }
        }
    }

    /// `retain` without a branch, since which slots stay cannot be predicted. A group is tested
    /// before any of it is moved, so that the tests' cache misses overlap.
    #[inline(always)]
    pub(super) fn keep(&mut self, stays: impl Fn(u32) -> bool) {
        let (mut slots, mut kept) = (std::mem::take(self).into_vec(), 0);
        for first in (0..slots.len()).step_by(64) {
            let group = slots[first..].iter().take(64).zip(0..);
            let staying = group.fold(0, |bits, (&slot, bit)| bits | u64::from(stays(slot)) << bit);
            for bit in ones(staying) {
                slots[kept] = slots[first + bit as usize];
                kept += 1;
            }
        }
        slots.truncate(kept);
        *self = Self::Few(slots);
    }
}
