//! Labels as text, and the dictionary that numbers them.

use std::hash::Hash;

use dashmap::DashMap;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

/// The label of a vertex or an edge. Short ones need no allocation.
pub(crate) type Label = smol_str::SmolStr;

/// A label's number in one process's [`Dictionary`]. It means nothing to another process.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct LabelId(pub u32);

/// Numbers values densely from 0, in order of first appearance. A number never changes.
#[derive(Debug)]
pub(crate) struct Dictionary<T: Eq + Hash> {
    numbers: DashMap<T, u32, foldhash::fast::RandomState>,
    values: RwLock<Vec<T>>,
}

impl<T: Eq + Hash> Default for Dictionary<T> {
    fn default() -> Self {
        Self { numbers: DashMap::default(), values: RwLock::default() }
    }
}

impl<T: Clone + Eq + Hash> Dictionary<T> {
    /// The number of `value`, which is added if it is new.
    pub fn intern(&self, value: &T) -> u32 {
        if let Some(number) = self.find(value) {
            return number;
        }
        *self.numbers.entry(value.clone()).or_insert_with(|| {
            let mut values = self.values.write();
            values.push(value.clone());
            (values.len() - 1) as u32
        })
    }

    /// Queries look their labels up without adding them, so that they cannot grow the dictionary.
    pub fn find(&self, value: &T) -> Option<u32> {
        self.numbers.get(value).map(|number| *number)
    }

    /// The value behind a number that this dictionary gave out.
    pub fn value(&self, number: u32) -> T {
        self.values.read()[number as usize].clone()
    }

    /// How many numbers have been given out.
    pub fn count(&self) -> usize {
        self.values.read().len()
    }

    /// The values numbered `first` and above, in order.
    pub fn values_from(&self, first: usize) -> Vec<T> {
        self.values.read().get(first..).unwrap_or_default().to_vec()
    }
}
