//! The ids of a segment's slots, and their order.
//!
//! A leading run of slots is in id order. Slots that arrived out of order are listed apart, each
//! with its place in that run, so listing matches in id order never compares ids.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::id_text::{read_entry, write_entry};
use crate::graph::{BitSet, ones};

/// Shorter ids first, so that numbers sort as numbers.
pub(crate) fn compare_ids(a: &str, b: &str) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// Entries up to this long are copied by one move of this many bytes.
const SHORT_ENTRY: usize = 16;
const PAGE_SLOTS: usize = 1_024;

/// A clone shares all pages, and a push then copies the last alone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ids {
    pages: Vec<Arc<IdPage>>,
    slots: u32,
    in_order: u32,
    /// By id; among equal ids, the newest first.
    late_slots: Vec<LateSlot>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct IdPage {
    /// The entries, and then [`SHORT_ENTRY`] spare bytes.
    #[serde(with = "serde_bytes")]
    text: Vec<u8>,
    /// Where each entry starts, and where the last one ends.
    bounds: Vec<u32>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct LateSlot {
    slot: u32,
    /// The first slot of the ordered run whose id is not smaller.
    before: u32,
}

impl IdPage {
    #[inline(always)]
    fn entry(&self, place: usize) -> &[u8] {
        &self.text[self.bounds[place] as usize..self.bounds[place + 1] as usize]
    }

    fn new() -> Self {
        Self { text: vec![0; SHORT_ENTRY], bounds: vec![0; PAGE_SLOTS + 1] }
    }

    fn push(&mut self, place: usize, id: &str) {
        self.text.truncate(self.text.len() - SHORT_ENTRY);
        write_entry(id, &mut self.text);
        self.bounds[place + 1] = self.text.len() as u32;
        self.text.extend([0; SHORT_ENTRY]);
        if place + 1 == PAGE_SLOTS {
            self.text.shrink_to_fit();
        }
    }

    /// Copies the entries with a bit in `chosen` to `output`, which must be as long as the text.
    /// Returns how many bytes they take.
    fn copy(&self, chosen: &[u64], output: &mut [u8]) -> usize {
        let (text, mut length) = (&self.text[..], 0);
        for (&bits, first) in chosen.iter().zip((0..PAGE_SLOTS).step_by(64)) {
            let bounds: &[u32; 65] = self.bounds[first..].first_chunk().expect("pages are whole");
            for place in ones(bits).map(|bit| bit as usize % 64) {
                let (start, end) = (bounds[place] as usize, bounds[place + 1] as usize);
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
}

impl Ids {
    pub fn get(&self, slot: u32) -> Cow<'_, str> {
        read_entry(self.entry(slot))
    }

    #[inline]
    pub fn entry(&self, slot: u32) -> &[u8] {
        self.pages[slot as usize / PAGE_SLOTS].entry(slot as usize % PAGE_SLOTS)
    }

    pub fn late_slots(&self) -> usize {
        self.late_slots.len()
    }

    /// Gives the next slot this id.
    pub fn push(&mut self, id: &str) {
        if self.extends_run(id) {
            self.in_order += 1;
        } else {
            let (before, place) = self.place(id, Ordering::is_lt);
            self.late_slots.insert(place, LateSlot { slot: self.slots, before });
        }
        let page = self.slots as usize / PAGE_SLOTS;
        if page == self.pages.len() {
            self.pages.push(Arc::new(IdPage::new()));
        }
        Arc::make_mut(&mut self.pages[page]).push(self.slots as usize % PAGE_SLOTS, id);
        self.slots += 1;
    }

    /// The last slot that was given this id.
    pub fn newest(&self, id: &str) -> Option<u32> {
        if self.extends_run(id) {
            return None;
        }
        let (slot, place) = self.place(id, Ordering::is_lt);
        let late_slot = self.late_slots.get(place).map(|late_slot| late_slot.slot);
        let ordered = (slot < self.in_order).then_some(slot);
        late_slot.into_iter().chain(ordered).find(|&slot| self.get(slot) == id)
    }

    fn extends_run(&self, id: &str) -> bool {
        self.late_slots.is_empty()
            && (self.in_order == 0 || compare_ids(&self.get(self.in_order - 1), id).is_lt())
    }

    /// How many ordered slots, and how many late slots, compare to `id` as `precedes` asks.
    fn place(&self, id: &str, precedes: fn(Ordering) -> bool) -> (u32, usize) {
        let precedes = |slot: u32| precedes(compare_ids(&self.get(slot), id));
        let (mut low, mut high) = (0, self.in_order);
        while low < high {
            let middle = low.midpoint(high);
            if precedes(middle) { low = middle + 1 } else { high = middle }
        }
        (low, self.late_slots.partition_point(|late_slot| precedes(late_slot.slot)))
    }

    /// The slots in `chosen` whose ids come after `after`, in id order.
    pub fn ordered<'a>(
        &'a self,
        chosen: &'a BitSet,
        after: Option<&str>,
    ) -> impl Iterator<Item = u32> + use<'a> {
        let (first, place) = after.map_or((0, 0), |id| self.place(id, Ordering::is_le));
        let mut run = chosen.iter_from(first).take_while(|&slot| slot < self.in_order).peekable();
        let late_slots = self.late_slots[place..].iter();
        let mut late_slots = late_slots.filter(|late| chosen.contains(late.slot)).peekable();
        std::iter::from_fn(move || {
            let due = late_slots.next_if(|late| run.peek().is_none_or(|&slot| late.before <= slot));
            due.map(|late| late.slot).or_else(|| run.next())
        })
    }

    /// Hands `write` the entries of the slots in `chosen`, in id order, some whole ones at a time.
    pub fn write_entries(
        &self,
        chosen: &BitSet,
        buffer: &mut Vec<u8>,
        mut write: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        if !self.late_slots.is_empty() {
            return self.ordered(chosen, None).try_for_each(|slot| write(self.entry(slot)));
        }
        for (page, words) in self.pages.iter().zip(chosen.words().chunks(PAGE_SLOTS / 64)) {
            buffer.resize(buffer.len().max(page.text.len()), 0);
            let length = page.copy(words, buffer);
            if length > 0 {
                write(&buffer[..length])?;
            }
        }
        Ok(())
    }

    pub fn mean_entry_bytes(&self) -> usize {
        let text: usize = self.pages.iter().map(|page| page.text.len()).sum();
        text.div_ceil(self.slots.max(1) as usize)
    }

    pub fn heap_bytes(&self) -> usize {
        let pages = self.pages.iter().map(|page| page.text.len() + size_of_val(&*page.bounds));
        pages.sum::<usize>() + size_of_val(&*self.late_slots)
    }
}
