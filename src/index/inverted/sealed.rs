//! The posting lists of a sealed segment: end to end, behind an open hash table of their keys.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use crate::graph::BitSet;
use crate::index::column::{Column, ColumnFile, ColumnWriter, Damaged};
use crate::index::postings::{ListForm, gaps_between, suits_bits};
use crate::index::{Feature, PostingList};

const TABLE: &str = "features";
const POSTINGS: &str = "postings";

pub(super) struct SealedLists {
    /// Linear probing, at most three quarters full. A list's number is its place here.
    table: Column<ListEntry>,
    postings: Column<u8>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ListEntry {
    key: [u8; 16],
    start: u32,
    bytes: u32,
    /// 0 in a free place.
    len: u32,
    is_bits: u32,
}

/// The lists of one key in the segments that are merged, each with its slots' new numbers.
pub(super) type Sources<'a> = Vec<(PostingList<'a>, &'a [Option<u32>])>;

impl SealedLists {
    pub fn open(file: &Arc<ColumnFile>) -> Result<Self, Damaged> {
        Ok(Self { table: Column::stored(file, TABLE)?, postings: Column::stored(file, POSTINGS)? })
    }

    /// Writes one list for each key, over so many slots. Those that come out empty are left out.
    pub fn write<'a>(
        writer: &mut ColumnWriter,
        slots: usize,
        lists: impl Iterator<Item = (Feature, Sources<'a>)>,
    ) {
        let entries: Vec<_> = writer.section(POSTINGS, |writer| {
            let entries = lists.map(|(key, sources)| write_list(writer, slots, key, &sources));
            entries.filter(|entry| entry.len > 0).collect()
        });
        let mut table = vec![ListEntry::zeroed(); entries.len() * 4 / 3 + 1];
        for entry in entries {
            let mut places = probes(Feature::from_bytes(entry.key), table.len());
            let free = places.find(|&place| table[place].len == 0).expect("it is never full");
            table[free] = entry;
        }
        writer.section(TABLE, |writer| writer.append(&table));
    }

    #[inline]
    pub fn prefetch(&self, key: Feature) {
        self.table.prefetch(home(key, self.table.len()));
    }

    #[inline]
    pub fn number(&self, key: Feature) -> Option<u32> {
        let entries = probes(key, self.table.len()).map(|place| (place, self.table.at(place)));
        let mut taken = entries.take_while(|(_, entry)| entry.len > 0);
        taken.find(|(_, entry)| entry.key == key.to_bytes()).map(|(place, _)| place as u32)
    }

    #[inline]
    pub fn list(&self, number: u32) -> PostingList<'_> {
        let &ListEntry { start, bytes, len, is_bits, .. } = self.table.at(number as usize);
        let bytes = self.postings.slice(start as usize..start as usize + bytes as usize);
        let form = match is_bits {
            0 => ListForm::Gaps(bytes),
            _ => ListForm::Bits(bytemuck::cast_slice(bytes)),
        };
        PostingList { form, len }
    }

    /// The key and the number of each list.
    pub fn keys(&self) -> impl Iterator<Item = (Feature, u32)> {
        let taken = self.table.all().iter().zip(0..).filter(|(entry, _)| entry.len > 0);
        taken.map(|(entry, number)| (Feature::from_bytes(entry.key), number))
    }

    pub fn bytes(&self) -> usize {
        self.table.bytes() + self.postings.bytes()
    }
}

fn write_list(
    writer: &mut ColumnWriter,
    slots: usize,
    key: Feature,
    sources: &Sources,
) -> ListEntry {
    let most = sources.iter().map(|(list, _)| list.len()).sum();
    let is_bits = suits_bits(most, slots);
    writer.align(if is_bits { size_of::<u64>() } else { 1 });
    let start = writer.offset();
    let len = if is_bits {
        let mut bits = BitSet::with_room(slots);
        for (list, renumbering) in sources {
            list.for_each(|slot| bits.extend(renumbering[slot as usize]));
        }
        writer.append(bits.words());
        bits.len()
    } else {
        let mut kept = Vec::with_capacity(most);
        for (list, renumbering) in sources {
            list.for_each(|slot| kept.extend(renumbering[slot as usize]));
        }
        // Each source is mostly in order already, which a stable sort notices.
        kept.sort();
        writer.append(&gaps_between(kept.iter().copied()));
        kept.len()
    };
    let (key, bytes) = (key.to_bytes(), writer.offset() - start);
    ListEntry { key, start, bytes, len: len as u32, is_bits: is_bits.into() }
}

#[inline]
fn home(key: Feature, places: usize) -> usize {
    ((u128::from(key.hash()) * places as u128) >> 64) as usize
}

#[inline]
fn probes(key: Feature, places: usize) -> impl Iterator<Item = usize> {
    let home = home(key, places);
    (home..places).chain(0..home)
}
