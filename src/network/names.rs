//! Names numbered densely from 0.
//!
//! Looking two names up costs as much as the distance between them, nearly all of it in cache
//! misses. So the table holds the start of each name, and a short name is found without a visit to
//! the list of names.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use crate::graph::Label;

#[derive(Default)]
pub(super) struct Names {
    names: Vec<Label>,
    slots: HashTable<NameSlot>,
    hasher: foldhash::fast::RandomState,
}

#[derive(Clone, Copy)]
struct NameSlot {
    number: u32,
    start: NamePrefix,
}

/// The first bytes of a name, and then its length or `u8::MAX`, whichever is less.
type NamePrefix = [u8; START_BYTES + 1];
const START_BYTES: usize = 7;

#[inline]
fn start_of(name: &str) -> NamePrefix {
    let bytes =
        name.bytes().take(START_BYTES).rev().fold(0, |word, byte| word << 8 | u64::from(byte));
    (bytes | (name.len().min(u8::MAX.into()) as u64) << (8 * START_BYTES)).to_le_bytes()
}

impl Names {
    /// Numbers `names`, which must be distinct, in the order given.
    pub fn from_distinct(names: Vec<Label>) -> Self {
        let mut numbered = Self { slots: HashTable::with_capacity(names.len()), ..Self::default() };
        numbered.names.reserve_exact(names.len());
        for name in names {
            numbered.add(name);
        }
        numbered
    }

    /// The number of `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| self.add(name.into()))
    }

    fn add(&mut self, name: Label) -> u32 {
        let Self { names, slots, hasher } = self;
        let slot = NameSlot { number: names.len() as u32, start: start_of(&name) };
        names.push(name);
        let hash = |slot: &NameSlot| hasher.hash_one(names[slot.number as usize].as_str());
        slots.insert_unique(hash(&slot), slot, hash).get().number
    }

    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        let (start, is_short) = (start_of(name), name.len() <= START_BYTES);
        let is_it =
            |slot: &NameSlot| slot.start == start && (is_short || self.name(slot.number) == name);
        self.slots.find(self.hasher.hash_one(name), is_it).map(|slot| slot.number)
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
