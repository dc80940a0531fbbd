//! The ids that have been seen, in one file and in those before it.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use roaring::RoaringBitmap;
use smol_str::SmolStr;

#[derive(Debug, Default)]
pub(super) struct IdSet {
    /// Most files number their records, and then this is all the memory that ids take.
    numbers: RoaringBitmap,
    names: HashSet<SmolStr>,
}

fn as_number(id: &str) -> Option<u32> {
    id.parse().ok().filter(|_| !id.starts_with(['0', '+']))
}

impl IdSet {
    /// Whether the id is new.
    pub fn insert(&mut self, id: &str) -> bool {
        match as_number(id) {
            Some(number) => self.numbers.insert(number),
            None => self.names.insert(SmolStr::new(id)),
        }
    }

    pub fn contains(&self, id: &str) -> bool {
        as_number(id)
            .map_or_else(|| self.names.contains(id), |number| self.numbers.contains(number))
    }

    pub fn add(&mut self, other: Self) {
        self.numbers |= other.numbers;
        self.names.extend(other.names);
    }
}

#[derive(Debug, Default)]
pub(super) struct SeenIds {
    pub all: IdSet,
    /// Those that are positions, or names that a tool gives every graph.
    pub made_up: IdSet,
    /// For an id that came three times or more, the number after its latest `#`.
    pub repeats: HashMap<String, u64>,
}

/// The ids of the files that one command has read to their end. Clones share them.
#[derive(Clone, Debug, Default)]
pub(crate) struct EarlierIds(pub(super) Arc<Mutex<SeenIds>>);

impl EarlierIds {
    /// For a command that reads this many files. A lone file has none before it.
    pub fn among(files: usize) -> Option<Self> {
        (files > 1).then(Self::default)
    }
}
