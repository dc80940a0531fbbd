//! The slots that have a feature: a sorted list while they are few, and a bit for each slot after.
//!
//! Both forms are flat arrays, so an intersection is one vectorised pass or a probe for each
//! candidate, and appending a slot is a store.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::graph::BitSet;

/// A list becomes a bit set once one slot in this many is on it.
const DENSE_FROM: usize = 48;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Postings {
    Sparse(SmallVec<[u32; 4]>),
    Dense { slots: BitSet, len: u32 },
}

impl Default for Postings {
    fn default() -> Self {
        Self::Sparse(SmallVec::new())
    }
}

impl Postings {
    pub(super) fn dense(slots: BitSet) -> Self {
        Self::Dense { len: slots.len() as u32, slots }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Sparse(slots) => slots.len(),
            Self::Dense { len, .. } => *len as usize,
        }
    }

    /// Appends a slot above all that it holds.
    #[inline]
    pub(super) fn push(&mut self, slot: u32) {
        match self {
            Self::Dense { slots, len } if *len as usize * DENSE_FROM * 2 > slot as usize => {
                slots.insert(slot);
                *len += 1;
            }
            Self::Sparse(slots) if slots.len() < slots.capacity() => slots.push(slot),
            _ => self.push_and_choose_form(slot),
        }
    }

    #[cold]
    fn push_and_choose_form(&mut self, slot: u32) {
        let len = self.len() + 1;
        *self = if len * DENSE_FROM > slot as usize {
            let mut slots = self.to_set();
            slots.insert(slot);
            Self::Dense { slots, len: len as u32 }
        } else {
            let mut slots = SmallVec::with_capacity(len + len / 2);
            self.for_each(|slot| slots.push(slot));
            slots.push(slot);
            Self::Sparse(slots)
        };
    }

    /// Visits the slots in rising order.
    #[inline]
    pub fn for_each(&self, visit: impl FnMut(u32)) {
        match self {
            Self::Sparse(slots) => slots.iter().copied().for_each(visit),
            Self::Dense { slots, .. } => slots.iter().for_each(visit),
        }
    }

    #[inline]
    pub fn add_to(&self, set: &mut BitSet) {
        match self {
            Self::Sparse(slots) => slots.iter().rev().for_each(|&slot| set.insert(slot)),
            Self::Dense { slots, .. } => set.unite(slots),
        }
    }

    #[inline]
    pub fn to_set(&self) -> BitSet {
        let mut set = BitSet::default();
        self.add_to(&mut set);
        set
    }

    #[inline]
    pub(super) fn into_set(self) -> BitSet {
        match self {
            Self::Sparse(_) => self.to_set(),
            Self::Dense { slots, .. } => slots,
        }
    }

    /// Keeps the slots that `other` has too. Returns whether any may be left.
    #[inline(always)]
    pub(super) fn intersect(&mut self, other: &Self) -> bool {
        match (&mut *self, other) {
            (Self::Sparse(slots), Self::Dense { slots: others, .. }) => {
                keep(slots, |slot| others.contains(slot));
            }
            (Self::Sparse(slots), Self::Sparse(others)) => {
                keep(slots, |slot| others.binary_search(&slot).is_ok());
            }
            // The length stays an upper bound: counting would cost as much as intersecting.
            (Self::Dense { slots, .. }, Self::Dense { slots: others, .. }) => {
                slots.intersect(others)
            }
            (Self::Dense { slots, .. }, Self::Sparse(others)) => {
                *self = Self::Sparse(
                    others.iter().copied().filter(|&slot| slots.contains(slot)).collect(),
                );
            }
        }
        self.len() > 0
    }

    pub(super) fn renumbered(&self, renumber: impl Fn(u32) -> Option<u32>) -> Self {
        match self {
            Self::Sparse(slots) => {
                let mut slots: SmallVec<_> =
                    slots.iter().filter_map(|&slot| renumber(slot)).collect();
                slots.sort_unstable();
                Self::Sparse(slots)
            }
            Self::Dense { slots, .. } => Self::dense(slots.iter().filter_map(renumber).collect()),
        }
    }

    #[inline]
    pub(super) fn heap_bytes(&self) -> usize {
        match self {
            Self::Sparse(slots) => {
                usize::from(slots.spilled()) * slots.capacity() * size_of::<u32>()
            }
            Self::Dense { slots, .. } => slots.heap_bytes(),
        }
    }
}

/// `retain` without a branch, since which slots stay cannot be predicted.
#[inline(always)]
fn keep(slots: &mut SmallVec<[u32; 4]>, stays: impl Fn(u32) -> bool) {
    let all = slots.as_mut_slice();
    let mut kept = 0;
    for place in 0..all.len() {
        all[kept] = all[place];
        kept += usize::from(stays(all[place]));
    }
    slots.truncate(kept);
}
