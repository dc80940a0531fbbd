//! The ids of a segment's slots, and their order.
//!
//! A leading run of slots is in id order, as all of a sealed segment is. Slots that arrived out of
//! order are listed apart, each with its place in that run, so listing a segment's matches in id
//! order never compares ids.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::id_text::{compare_entries, read_entry, write_entry};
use crate::graph::{BitSet, ones};
use crate::index::column::{Column, ColumnFile, ColumnWriter, Damaged};

/// Entries up to this long are copied by one move of this many bytes.
const SHORT_ENTRY: usize = 16;
const WRITTEN_AT_A_TIME: u32 = 1_024;
/// The low bits of a cell of the hash table hold a slot plus one, and the rest a part of the hash.
const SLOT_BITS: u32 = 24;

const TEXT: &str = "ids";
const BOUNDS: &str = "id bounds";
const TABLE: &str = "id table";

#[derive(Clone)]
pub(crate) struct Ids {
    /// The entries, and then [`SHORT_ENTRY`] spare bytes.
    text: Column<u8>,
    /// Where each entry starts, and where the last one ends.
    bounds: Column<u32>,
    /// In a sealed segment, an open hash table of the slots. It finds an id in a page or two.
    table: Column<u32>,
    in_order: u32,
    /// By id; among equal ids, the newest first.
    late_slots: Vec<LateSlot>,
}

#[derive(Clone, Copy, Debug)]
struct LateSlot {
    slot: u32,
    /// The first slot of the ordered run whose id is not smaller.
    before: u32,
}

impl Default for Ids {
    fn default() -> Self {
        let (mut text, mut bounds) = (Column::default(), Column::default());
        text.growing().resize(SHORT_ENTRY, 0);
        bounds.growing().push(0);
        Self { text, bounds, table: Column::default(), in_order: 0, late_slots: Vec::new() }
    }
}

impl Ids {
    pub(super) fn open(file: &Arc<ColumnFile>) -> Result<Self, Damaged> {
        let (text, bounds) = (Column::stored(file, TEXT)?, Column::stored(file, BOUNDS)?);
        let in_order = bounds.len() as u32 - 1;
        Ok(Self {
            text,
            bounds,
            table: Column::stored(file, TABLE)?,
            in_order,
            late_slots: Vec::new(),
        })
    }

    /// The entries must be in id order.
    pub(super) fn write<'a>(
        writer: &mut ColumnWriter,
        entries: impl ExactSizeIterator<Item = &'a [u8]>,
    ) {
        assert!(entries.len() < 1 << SLOT_BITS, "merges keep segments far smaller");
        let (mut bounds, mut table) = (vec![0], vec![0; entries.len() * 3 / 2 + 1]);
        writer.section(TEXT, |writer| {
            for (entry, cell) in entries.zip(1..) {
                writer.append(entry);
                bounds.push(writer.offset());
                let (tag, mut places) = probes(entry, table.len());
                let free = places.find(|&place| table[place] == 0).expect("it is never full");
                table[free] = tag << SLOT_BITS | cell;
            }
            writer.append(&[0_u8; SHORT_ENTRY]);
        });
        writer.section(BOUNDS, |writer| writer.append(&bounds));
        writer.section(TABLE, |writer| writer.append(&table));
    }

    pub fn get(&self, slot: u32) -> Cow<'_, str> {
        read_entry(self.entry(slot))
    }

    #[inline(always)]
    pub fn entry(&self, slot: u32) -> &[u8] {
        let bounds = self.bounds.slice(slot as usize..slot as usize + 2);
        self.text.slice(bounds[0] as usize..bounds[1] as usize)
    }

    fn slots(&self) -> u32 {
        self.bounds.len() as u32 - 1
    }

    /// Whether the order of the slots is that of their ids.
    pub fn is_sorted(&self) -> bool {
        self.late_slots.is_empty()
    }

    /// Gives the next slot this id.
    pub fn push(&mut self, id: &str) {
        let (slot, text) = (self.slots(), self.text.growing());
        text.truncate(text.len() - SHORT_ENTRY);
        write_entry(id, text);
        self.bounds.growing().push(text.len() as u32);
        text.extend([0; SHORT_ENTRY]);
        if self.follows_all(self.entry(slot)) {
            self.in_order += 1;
        } else {
            let (before, place) = self.place(self.entry(slot), Ordering::is_lt);
            self.late_slots.insert(place, LateSlot { slot, before });
        }
    }

    /// The last slot that was given the id of this entry.
    pub fn newest(&self, entry: &[u8]) -> Option<u32> {
        if self.follows_all(entry) {
            return None;
        }
        let has_it = |&slot: &u32| self.entry(slot) == entry;
        if self.table.len() > 0 {
            let (tag, places) = probes(entry, self.table.len());
            let cells = places.map(|place| *self.table.at(place)).take_while(|&cell| cell != 0);
            let tagged = cells.filter(|cell| cell >> SLOT_BITS == tag);
            return tagged.map(|cell| cell % (1 << SLOT_BITS) - 1).find(has_it);
        }
        let (slot, place) = self.place(entry, Ordering::is_lt);
        let late_slot = self.late_slots.get(place).map(|late_slot| late_slot.slot);
        late_slot.into_iter().chain((slot < self.in_order).then_some(slot)).find(has_it)
    }

    fn follows_all(&self, entry: &[u8]) -> bool {
        self.is_sorted()
            && (self.in_order == 0 || compare_entries(self.entry(self.in_order - 1), entry).is_lt())
    }

    /// How many ordered slots, and how many late slots, compare to `entry` as `precedes` asks.
    fn place(&self, entry: &[u8], precedes: fn(Ordering) -> bool) -> (u32, usize) {
        let precedes = |slot: u32| precedes(compare_entries(self.entry(slot), entry));
        let late_slots = self.late_slots.partition_point(|late_slot| precedes(late_slot.slot));
        (partition_point(0..self.in_order, precedes), late_slots)
    }

    /// In [sorted](Self::is_sorted) ids, the first slot after `slot` that is not below `bound`.
    /// It gallops, since that is often near.
    pub fn next_from(&self, slot: u32, bound: Option<&[u8]>) -> u32 {
        let Some(bound) = bound else { return self.in_order };
        let precedes = |slot: u32| compare_entries(self.entry(slot), bound).is_lt();
        let (mut low, mut step) = (slot + 1, 1);
        while low + step <= self.in_order && precedes(low + step - 1) {
            (low, step) = (low + step, 2 * step);
        }
        partition_point(low..self.in_order.min(low + step - 1), precedes)
    }

    /// The slots in `chosen` whose ids come after `after`, in id order.
    pub fn ordered<'a>(
        &'a self,
        chosen: &'a BitSet,
        after: Option<&str>,
    ) -> impl Iterator<Item = u32> + use<'a> {
        let (first, place) = after.map_or((0, 0), |id| {
            let mut entry = Vec::new();
            write_entry(id, &mut entry);
            self.place(&entry, Ordering::is_le)
        });
        let mut run = chosen.iter_from(first).take_while(|&slot| slot < self.in_order).peekable();
        let late_slots = self.late_slots[place..].iter();
        let mut late_slots = late_slots.filter(|late| chosen.contains(late.slot)).peekable();
        std::iter::from_fn(move || {
            let due = late_slots.next_if(|late| run.peek().is_none_or(|&slot| late.before <= slot));
            due.map(|late| late.slot).or_else(|| run.next())
        })
    }

    /// Hands `write` the entries of those `slots` that are in `chosen`, some whole ones at a time.
    pub fn write_entries(
        &self,
        chosen: &BitSet,
        slots: Range<u32>,
        buffer: &mut Vec<u8>,
        mut write: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        for first in slots.clone().step_by(WRITTEN_AT_A_TIME as usize) {
            let length = self.copy(chosen, first..slots.end.min(first + WRITTEN_AT_A_TIME), buffer);
            if length > 0 {
                write(&buffer[..length])?;
            }
        }
        Ok(())
    }

    /// Copies entries to the start of `output`, and returns how many bytes they take.
    fn copy(&self, chosen: &BitSet, slots: Range<u32>, output: &mut Vec<u8>) -> usize {
        let (first, end) = (slots.start as usize, slots.end as usize);
        let bounds = self.bounds.slice(first..end + 1);
        let base = bounds[0] as usize;
        let text = self.text.slice(base..bounds[end - first] as usize + SHORT_ENTRY);
        output.resize(output.len().max(text.len()), 0);
        let (output, mut length) = (&mut output[..], 0);
        for (word, &bits) in
            chosen.words().iter().enumerate().take(end.div_ceil(64)).skip(first / 64)
        {
            let from_first = u64::MAX << first.saturating_sub(64 * word);
            let below_end = u64::MAX >> (64 * word + 64).saturating_sub(end);
            for bit in ones(bits & from_first & below_end) {
                let place = 64 * word + bit as usize - first;
                let (start, end) =
                    (bounds[place] as usize - base, bounds[place + 1] as usize - base);
                if end - start <= SHORT_ENTRY {
                    output[length..length + SHORT_ENTRY]
                        .copy_from_slice(&text[start..start + SHORT_ENTRY]);
                } else {
                    output[length..length + end - start].copy_from_slice(&text[start..end]);
                }
                length += end - start;
            }
        }
        length
    }

    /// Checks every entry now, so that a thread that is not ready for damage may read any.
    pub fn check(&self) {
        _ = (self.text.all(), self.bounds.all());
    }

    pub fn mean_entry_bytes(&self) -> usize {
        self.text.len().div_ceil(self.slots().max(1) as usize)
    }

    pub fn bytes(&self) -> usize {
        self.text.bytes()
            + self.bounds.bytes()
            + self.table.bytes()
            + size_of_val(&*self.late_slots)
    }
}

fn partition_point(
    Range { mut start, mut end }: Range<u32>,
    precedes: impl Fn(u32) -> bool,
) -> u32 {
    while start < end {
        let middle = start.midpoint(end);
        if precedes(middle) { start = middle + 1 } else { end = middle }
    }
    start
}

/// An entry's tag, and the places that it may have in a table.
fn probes(entry: &[u8], places: usize) -> (u32, impl Iterator<Item = usize> + use<>) {
    let hash = xxh3_64(entry);
    let home = ((u128::from(hash) * places as u128) >> 64) as usize;
    (hash as u32 >> SLOT_BITS, (home..places).chain(0..home))
}
