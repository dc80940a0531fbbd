//! What searches derive from a segment's graphs, and keep for the next.
//!
//! A *column* has a plain value for each slot or block of slots, and is filled as far as some search has read
//! it. Once that of a sealed segment is whole, it is saved beside the segment and mapped.

use std::any::{Any, TypeId};
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use parking_lot::{Mutex, RwLock};

use crate::graph::Fuel;
use crate::index::column::{Column, ColumnFile, ColumnWriter, Damaged};

const HEADER: &str = "column";
const VALUES: &str = "values";

type AnyValue = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
pub(crate) struct Caches {
    /// Each with the bytes that it was last said to take.
    values: Mutex<HashMap<TypeId, (AnyValue, usize)>>,
    columns: Mutex<HashMap<Box<str>, Arc<RwLock<DerivedColumn>>>>,
}

#[derive(Default)]
struct DerivedColumn {
    /// The values end to end.
    lines: Column<CacheLine>,
    /// How many slots they cover.
    slots: u32,
    value_bytes: usize,
    is_saved: bool,
    /// Saving it has failed, and is not tried again.
    stays_on_heap: bool,
}

/// Keeps a column's values aligned.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; LINE_BYTES]);

const LINE_BYTES: usize = 64;

impl DerivedColumn {
    fn values<T: Pod>(&self, places: Range<u32>) -> &[T] {
        assert!(self.slots == 0 || self.value_bytes == size_of::<T>(), "two columns have one name");
        let [start, end] = [places.start, places.end].map(|it| it as usize * size_of::<T>());
        if start >= end {
            return &[];
        }
        let lines = self.lines.slice(start / LINE_BYTES..end.div_ceil(LINE_BYTES));
        bytemuck::cast_slice(
            &bytemuck::cast_slice::<_, u8>(lines)[start % LINE_BYTES..][..end - start],
        )
    }

    /// A new value is all zeros.
    fn value_mut<T: Pod>(&mut self, place: u32) -> &mut T {
        let (lines, start) = (self.lines.growing(), place as usize * size_of::<T>());
        lines.resize((start + size_of::<T>()).div_ceil(LINE_BYTES), CacheLine::zeroed());
        self.value_bytes = size_of::<T>();
        bytemuck::from_bytes_mut(&mut bytemuck::cast_slice_mut(lines)[start..][..size_of::<T>()])
    }
}

impl Caches {
    /// The one value of this type, which is made on first use and stays on the heap.
    pub fn get<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut values = self.values.lock();
        let (value, _) =
            values.entry(TypeId::of::<T>()).or_insert_with(|| (Arc::new(T::default()), 0));
        Arc::clone(value).downcast().expect("each is filed under its own type")
    }

    /// Says how much memory the value of this type now takes.
    pub fn note_bytes<T: Any>(&self, bytes: usize) {
        self.values.lock().entry(TypeId::of::<T>()).and_modify(|(_, known)| *known = bytes);
    }

    /// How many slots the column of this name covers so far.
    pub fn column_slots(&self, name: &str) -> u32 {
        let column = self.columns.lock().get(name).cloned();
        column.map_or(0, |column| column.read().slots)
    }

    fn named(&self, name: &str) -> Arc<RwLock<DerivedColumn>> {
        let mut columns = self.columns.lock();
        columns
            .get(name)
            .cloned()
            .unwrap_or_else(|| Arc::clone(columns.entry(name.into()).or_default()))
    }

    /// See [`View::blocks`](super::View::blocks).
    pub(super) fn blocks<T: Pod, R>(
        &self,
        (name, block_slots): (&str, u32),
        slots: Range<u32>,
        fuel: &mut Fuel,
        mut fill: impl FnMut(&mut T, u32, &mut Fuel),
        read: impl FnOnce(Range<u32>, &[T]) -> R,
    ) -> R {
        const { assert!(align_of::<T>() <= LINE_BYTES && size_of::<T>() > 0) };
        let column = self.named(name);
        if column.read().slots < slots.end {
            let mut column = column.write();
            while column.slots < slots.end && !fuel.is_spent() {
                let slot = column.slots;
                fill(column.value_mut(slot / block_slots), slot, fuel);
                column.slots += 1;
            }
        }
        let column = column.read();
        let ready = slots.start..column.slots.clamp(slots.start, slots.end);
        let end = if ready.is_empty() { 0 } else { ready.end.div_ceil(block_slots) };
        read(ready.clone(), column.values(ready.start / block_slots..end))
    }

    /// The names of the columns that are whole at so many slots, and in no file.
    pub(in crate::engine) fn unsaved(&self, slots: u32) -> Vec<Box<str>> {
        let is_unsaved =
            |it: &DerivedColumn| it.slots == slots && !it.is_saved && !it.stays_on_heap;
        let columns = self.columns.lock().clone().into_iter();
        columns.filter(|(_, it)| is_unsaved(&it.read())).map(|(name, _)| name).collect()
    }

    /// Writes a column as a file that belongs to the segment with this checksum.
    pub(in crate::engine) fn write(
        &self,
        name: &str,
        segment: u64,
        output: &mut dyn Write,
    ) -> io::Result<()> {
        let (column, mut writer) = (self.named(name), ColumnWriter::new(output));
        let column = column.read();
        writer.value(HEADER, &(segment, name, column.slots, column.value_bytes));
        writer.section(VALUES, |writer| writer.append(column.lines.all()));
        writer.finish()
    }

    pub(in crate::engine) fn keep_on_heap(&self, name: &str) {
        self.named(name).write().stays_on_heap = true;
    }

    /// Reads a column from now on from a file that [`Self::write`] made.
    pub(in crate::engine) fn attach(
        &self,
        file: &Arc<ColumnFile>,
        segment: u64,
    ) -> Result<(), Damaged> {
        let (owner, name, slots, value_bytes): (u64, String, _, _) = file.value(HEADER)?;
        if owner != segment {
            return Err(Damaged(format!("its column {name} is another segment's")));
        }
        let lines = Column::stored(file, VALUES)?;
        *self.named(&name).write() =
            DerivedColumn { lines, slots, value_bytes, is_saved: true, stays_on_heap: false };
        Ok(())
    }

    /// What it takes on the heap, and in files.
    pub(super) fn bytes(&self) -> (usize, usize) {
        let (mut heap, mut mapped) = (self.values.lock().values().map(|(_, bytes)| bytes).sum(), 0);
        let columns = self.columns.lock().clone();
        for column in columns.values().map(|column| column.read()) {
            *if column.is_saved { &mut mapped } else { &mut heap } += column.lines.bytes();
        }
        (heap, mapped)
    }
}
