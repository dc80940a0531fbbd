//! What a search reads.

use std::ops::Range;

use bytemuck::Pod;

use super::{Caches, Graphs};
use crate::graph::{BitSet, Fuel};
use crate::index::{Index, MinedLists};

/// A segment, and the graphs in it that a search is to decide.
///
/// Between steps, `graphs` and `index` may gain slots, but no candidate ever changes.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub graphs: &'a Graphs,
    pub index: &'a Index,
    pub mined: Option<&'a MinedLists>,
    /// What the kinds of query remember about this segment, and about its whole shard.
    pub caches: &'a Caches,
    pub shard_caches: &'a Caches,
    /// Any of the slots that were live when the search began. The same at every step.
    pub candidates: &'a BitSet,
}

impl View<'_> {
    /// Shows `read` the rows of a derived column for `slots`, or for as many of the first of them as
    /// the fuel allows. `make` computes the rows that the column lacks, those of dead slots too.
    ///
    /// The column may outlive the process, in a file with its name. So the name is of lower-case
    /// letters, digits, `-` and `_`, and must change whenever the meaning of a row does.
    pub fn column<T: Pod, R>(
        &self,
        name: &str,
        slots: Range<u32>,
        fuel: &mut Fuel,
        mut make: impl FnMut(u32, &mut Fuel) -> T,
        read: impl FnOnce(&[T]) -> R,
    ) -> R {
        let fill = |row: &mut T, slot, fuel: &mut Fuel| *row = make(slot, fuel);
        self.blocks((name, 1), slots, fuel, fill, |_, rows| read(rows))
    }

    /// Like [`Self::column`], with one value for each so many slots. `fill` adds a slot to its block,
    /// which starts as zeros. `read` is shown the slots that are ready, and the blocks that hold them.
    pub fn blocks<T: Pod, R>(
        &self,
        name_and_block_slots: (&str, u32),
        slots: Range<u32>,
        fuel: &mut Fuel,
        fill: impl FnMut(&mut T, u32, &mut Fuel),
        read: impl FnOnce(Range<u32>, &[T]) -> R,
    ) -> R {
        self.caches.blocks(name_and_block_slots, slots, fuel, fill, read)
    }
}
