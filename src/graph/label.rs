//! Labels as text, and the dictionary that numbers them.

use std::hash::Hash;

use dashmap::DashMap;
use dashmap::mapref::entry::Entry;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

use super::BitSet;

/// The label of a vertex or an edge. Short ones need no allocation.
pub(crate) type Label = smol_str::SmolStr;

/// A label's number in one [`Dictionary`]. It means nothing in another.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct LabelId(pub u32);

/// What a [`Dictionary`] numbers.
pub(crate) trait Word: Clone + Default + Eq + Hash {
    /// The memory that it points to.
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Word for Label {
    fn heap_bytes(&self) -> usize {
        if self.is_heap_allocated() { 2 * size_of::<usize>() + self.len() } else { 0 }
    }
}

/// Numbers values from 0, in order of first appearance. A number never changes.
///
/// One that is [restored](Self::claim) from stored graphs has gaps where they use no number.
#[derive(Debug, Default)]
pub(crate) struct Dictionary<T: Word> {
    numbers: DashMap<T, u32, foldhash::fast::RandomState>,
    values: RwLock<WordsByNumber<T>>,
}

#[derive(Debug, Default)]
struct WordsByNumber<T> {
    /// A gap holds the default.
    list: Vec<T>,
    taken: BitSet,
    count: usize,
    pointed_to_bytes: usize,
}

impl<T: Word> WordsByNumber<T> {
    fn set(&mut self, number: u32, value: &T) {
        self.list.resize(self.list.len().max(number as usize + 1), T::default());
        self.list[number as usize] = value.clone();
        self.taken.insert(number);
        self.count += 1;
        self.pointed_to_bytes += value.heap_bytes();
    }
}

impl<T: Word> Dictionary<T> {
    /// The number of `value`, which is added if it is new.
    pub fn intern(&self, value: &T) -> u32 {
        if let Some(number) = self.find(value) {
            return number;
        }
        *self.numbers.entry(value.clone()).or_insert_with(|| {
            let mut values = self.values.write();
            let number = values.list.len() as u32;
            values.set(number, value);
            number
        })
    }

    /// Gives `value` this number, unless either is in other use. Returns whether it now has it.
    pub fn claim(&self, number: u32, value: &T) -> bool {
        match self.numbers.entry(value.clone()) {
            Entry::Occupied(known) => *known.get() == number,
            Entry::Vacant(place) => {
                let mut values = self.values.write();
                let is_free = !values.taken.contains(number);
                if is_free {
                    values.set(number, value);
                    place.insert(number);
                }
                is_free
            }
        }
    }

    /// Queries look their labels up without adding them, so that they cannot grow the dictionary.
    pub fn find(&self, value: &T) -> Option<u32> {
        self.numbers.get(value).map(|number| *number)
    }

    /// The value behind a number that this dictionary gave out.
    pub fn value(&self, number: u32) -> T {
        self.values.read().list[number as usize].clone()
    }

    /// How many values it holds.
    pub fn count(&self) -> usize {
        self.values.read().count
    }

    /// One more than the highest number.
    pub fn bound(&self) -> usize {
        self.values.read().list.len()
    }

    /// The values numbered `first` and above, in order. A gap has the default.
    pub fn values_from(&self, first: usize) -> Vec<T> {
        self.values.read().list.get(first..).unwrap_or_default().to_vec()
    }

    /// The numbers in `chosen`, or else all, each with its value.
    pub fn entries(&self, chosen: Option<&BitSet>) -> Vec<(u32, T)> {
        let values = self.values.read();
        let numbers = chosen.unwrap_or(&values.taken).iter();
        numbers.map(|number| (number, values.list[number as usize].clone())).collect()
    }

    pub fn heap_bytes(&self) -> usize {
        // A hash table is about two thirds full. Asking this one would lock all its parts.
        let values = self.values.read();
        let table = values.count * (size_of::<(T, u32)>() + 1) * 3 / 2;
        values.list.capacity() * size_of::<T>() + table + values.pointed_to_bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_holds_only_where_it_contradicts_nothing() {
        let (labels, [a, b, c]) = (Dictionary::default(), ["a", "b", "c"].map(Label::new));
        assert!(labels.claim(2, &a) && labels.claim(2, &a));
        assert!(!labels.claim(1, &a) && !labels.claim(2, &b));
        assert_eq!((labels.intern(&b), labels.find(&Label::default())), (3, None));
        assert!(labels.claim(0, &c));
        assert_eq!(labels.entries(None), [(0, c), (2, a), (3, b)]);
    }
}
