//! The slots that have a feature: the gaps between them while they are few, and a bit for each slot
//! after. Either way, appending a slot is a store or two.

use smallvec::SmallVec;

use crate::graph::{BitSet, ones, prefetch};

/// A bit set is as small as the gaps once one slot in this many is listed.
const SMALLER_FROM: usize = 10;
/// It is also faster to probe, so down to one slot in this many, it may waste a few bytes.
const FASTER_FROM: usize = 64;
const MOST_WASTED_BYTES: usize = 2_048;
/// Further into a list, the processor fetches ahead by itself.
const PREFETCHED_BYTES: usize = 1_024;

/// A list that can grow.
#[derive(Clone, Debug, Default)]
pub(super) struct Postings {
    form: PostingsForm,
    len: u32,
    /// One more than the last slot.
    end: u32,
}

#[derive(Clone, Debug)]
enum PostingsForm {
    /// Seven bits to a byte, lowest first. The high bit says that more follow.
    Gaps(SmallVec<[u8; 16]>),
    Bits(BitSet),
}

impl Default for PostingsForm {
    fn default() -> Self {
        Self::Gaps(SmallVec::new())
    }
}

impl Postings {
    pub(super) fn of_set(bits: BitSet) -> Self {
        Self {
            len: bits.len() as u32,
            end: 64 * bits.words().len() as u32,
            form: PostingsForm::Bits(bits),
        }
    }

    #[inline]
    pub(super) fn list(&self) -> PostingList<'_> {
        let form = match &self.form {
            PostingsForm::Gaps(gaps) => ListForm::Gaps(gaps),
            PostingsForm::Bits(bits) => ListForm::Bits(bits.words()),
        };
        PostingList { form, len: self.len }
    }

    /// Appends a slot above all that it holds. Returns by how many bytes its memory has grown.
    #[inline]
    pub(super) fn push(&mut self, slot: u32) -> isize {
        let mut growth = 0;
        match &mut self.form {
            PostingsForm::Bits(bits) if bits.has_room_for(slot) => bits.insert(slot),
            PostingsForm::Gaps(gaps) if gaps.len() + 5 <= gaps.capacity() => {
                write(slot - self.end, gaps)
            }
            _ => growth = self.grow_and_push(slot),
        }
        (self.len, self.end) = (self.len + 1, slot + 1);
        growth
    }

    /// Chooses the form anew. An index holds thousands of lists, so each grows by little.
    #[cold]
    fn grow_and_push(&mut self, slot: u32) -> isize {
        let before = self.heap_bytes();
        let (len, slots) = (self.len as usize + 1, slot as usize + 1);
        // A list near the threshold keeps its form, or it would be rewritten again and again.
        let weight = if matches!(self.form, PostingsForm::Bits(_)) { len + len / 2 } else { len };
        match (&self.form, suits_bits(weight, slots)) {
            (PostingsForm::Gaps(_), true) => self.form = PostingsForm::Bits(self.list().to_set()),
            (PostingsForm::Bits(bits), false) => {
                self.form = PostingsForm::Gaps(gaps_between(bits.iter()));
            }
            _ => {}
        }
        match &mut self.form {
            PostingsForm::Bits(bits) => bits.insert(slot),
            PostingsForm::Gaps(gaps) => {
                gaps.reserve_exact(gaps.len() / 8 + 32);
                write(slot - self.end, gaps);
            }
        }
        self.heap_bytes() as isize - before as isize
    }

    pub(super) fn heap_bytes(&self) -> usize {
        match &self.form {
            PostingsForm::Gaps(gaps) => usize::from(gaps.spilled()) * gaps.capacity(),
            PostingsForm::Bits(bits) => bits.heap_bytes(),
        }
    }
}

/// A list as it is read, from memory or from a file.
#[derive(Clone, Copy)]
pub(crate) struct PostingList<'a> {
    pub(super) form: ListForm<'a>,
    pub(super) len: u32,
}

#[derive(Clone, Copy)]
pub(super) enum ListForm<'a> {
    Gaps(&'a [u8]),
    Bits(&'a [u64]),
}

impl<'a> PostingList<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.len as usize
    }

    #[inline]
    pub(super) fn as_bits(self) -> Option<&'a [u64]> {
        if let ListForm::Bits(bits) = self.form { Some(bits) } else { None }
    }

    #[inline]
    pub(super) fn prefetch(self) {
        let bytes = match self.form {
            ListForm::Gaps(gaps) => gaps,
            ListForm::Bits(bits) => bytemuck::cast_slice(bits),
        };
        prefetch(&bytes[..bytes.len().min(PREFETCHED_BYTES)]);
    }

    /// Visits the slots in rising order, for as long as `visit` says so.
    #[inline(always)]
    pub(super) fn visit_while(self, mut visit: impl FnMut(u32) -> bool) {
        let gaps = match self.form {
            ListForm::Gaps(gaps) => gaps,
            ListForm::Bits(bits) => {
                let mut words = bits.iter().zip((0..).step_by(64));
                words.all(|(&word, first)| ones(word).all(|bit| visit(first + bit)));
                return;
            }
        };
        let (mut slot, mut shift) = (0, 0);
        for &byte in gaps {
            slot += u32::from(byte & 0x7f) << shift;
            if byte >= 0x80 {
                shift += 7;
            } else if visit(slot) {
                (slot, shift) = (slot + 1, 0);
            } else {
                return;
            }
        }
    }

    #[inline(always)]
    pub(super) fn for_each(self, mut visit: impl FnMut(u32)) {
        self.visit_while(|slot| {
            visit(slot);
            true
        });
    }

    #[inline]
    pub fn add_to(self, set: &mut BitSet) {
        match self.form {
            ListForm::Bits(bits) => set.unite_words(bits),
            ListForm::Gaps(_) => self.for_each(|slot| set.insert(slot)),
        }
    }

    #[inline]
    pub fn to_set(self) -> BitSet {
        let mut set = BitSet::default();
        self.add_to(&mut set);
        set
    }
}

/// Whether a list of `len` among so many slots is better kept as bits than as gaps.
pub(super) fn suits_bits(len: usize, slots: usize) -> bool {
    len * SMALLER_FROM > slots || len * FASTER_FROM > slots && slots / 8 < len + MOST_WASTED_BYTES
}

/// The slots must rise.
pub(super) fn gaps_between(slots: impl Iterator<Item = u32>) -> SmallVec<[u8; 16]> {
    let (mut gaps, mut end) = (SmallVec::with_capacity(slots.size_hint().0), 0);
    slots.for_each(|slot| write(slot - std::mem::replace(&mut end, slot + 1), &mut gaps));
    gaps
}

#[inline]
fn write(mut gap: u32, gaps: &mut SmallVec<[u8; 16]>) {
    while gap >= 0x80 {
        gaps.push(gap as u8 | 0x80);
        gap >>= 7;
    }
    gaps.push(gap as u8);
}
