//! Names numbered densely from 0, each stored once.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use crate::graph::Label;

#[derive(Default)]
pub(super) struct Names {
    names: Vec<Label>,
    numbers: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
}

impl Names {
    /// Numbers `names`, which must be distinct, in the order given.
    pub fn from_distinct(names: Vec<Label>) -> Self {
        let hasher = foldhash::fast::RandomState::default();
        let mut numbers = HashTable::with_capacity(names.len());
        let hash = |&number: &u32| hasher.hash_one(names[number as usize].as_str());
        for number in 0..names.len() as u32 {
            numbers.insert_unique(hash(&number), number, hash);
        }
        Self { names, numbers, hasher }
    }

    /// The number of `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        let Self { names, numbers, hasher } = self;
        let entry = numbers.entry(
            hasher.hash_one(name),
            |&number| names[number as usize] == name,
            |&number| hasher.hash_one(names[number as usize].as_str()),
        );
        let add = || {
            names.push(name.into());
            (names.len() - 1) as u32
        };
        *entry.or_insert_with(add).get()
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        let is_it = |&number: &u32| self.names[number as usize] == name;
        self.numbers.find(self.hasher.hash_one(name), is_it).copied()
    }

    pub fn name(&self, number: u32) -> &Label {
        &self.names[number as usize]
    }

    pub fn all(&self) -> &[Label] {
        &self.names
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }
}
