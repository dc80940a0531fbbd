//! A field as a column of a segment: eight bytes for each graph, made when it is first needed.
//!
//! A number is its float. Any other value is a NaN that names a slot which has that value, mostly
//! the first, so a test of a few distinct texts is made once for each. The graphs' own rows serve as
//! the dictionary, and the column stays one flat array.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::field::Field;
use crate::engine::segment::View;
use crate::fields::{Number, Value};
use crate::graph::Fuel;

/// A field with more distinct values than this gains little from sharing them.
const SHARED_VALUES: usize = 4_096;
const LONGEST_SHARED_BYTES: usize = 256;
/// A column is made for a search that wants at least this part of a segment. Fewer graphs are read
/// one by one.
const DENSE_PART: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Cell(u64);

impl Cell {
    pub const NULL: Self = Self(u64::MAX);
    const NAN: u64 = 0x7ff8 << 48;

    /// Stands for the value in this slot, about which nothing is known.
    pub fn unread(slot: u32) -> Self {
        Self(Self::NAN | u64::from(slot))
    }

    /// NaN unless it is a number.
    pub fn float(self) -> f64 {
        f64::from_bits(self.0)
    }

    pub fn number(self) -> Option<Number> {
        (!self.float().is_nan()).then(|| Number::Float(self.float()))
    }

    /// A slot that has its value, unless that is a number or null.
    pub fn slot(self) -> Option<u32> {
        (self.float().is_nan() && self != Self::NULL).then_some(self.0 as u32)
    }

    /// Whether it is known to be a text other than the one with this [`text_hash`].
    pub fn is_other_text_than(self, hash: u16) -> bool {
        self.slot().is_some() && ![0, hash].contains(&((self.0 >> 32) as u16))
    }

    pub fn spread(self) -> usize {
        (self.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize
    }
}

/// Never 0.
pub(super) fn text_hash(text: &str) -> u16 {
    (xxhash_rust::xxh3::xxh3_64(text.as_bytes()) as u16).max(1)
}

/// Reads one field for one search of a segment.
pub(super) struct FieldReader {
    pub field: Field,
    /// Absent if the graphs are read one by one.
    column: Option<String>,
    first_slots: HashMap<Value<'static>, u32>,
}

impl FieldReader {
    /// For a search that will read so many graphs.
    pub fn new(field: Field, view: &View<'_>, wanted: usize) -> Self {
        let is_dense = wanted * DENSE_PART >= view.graphs.slots() as usize;
        let column = Some(field.column_name())
            .filter(|name| is_dense || 2 * view.caches.column_slots(name) > view.graphs.slots());
        Self { field, column, first_slots: HashMap::default() }
    }

    pub fn has_column(&self) -> bool {
        self.column.is_some()
    }

    /// Fills the column up to `end` as far as the fuel allows, and says whether it got there.
    pub fn fill(&mut self, view: &View<'_>, end: u32, fuel: &mut Fuel) -> bool {
        let Self { field, column: Some(name), first_slots } = self else { return true };
        let make = |slot, fuel: &mut Fuel| {
            let value = field.value(view.graphs, slot, fuel);
            let hash = match &value {
                Value::Null => return Cell::NULL,
                Value::Number(_)
                    if let Some(float) = value.number().and_then(Number::exact_float) =>
                {
                    return Cell(float.to_bits());
                }
                Value::Text(text) => text_hash(text),
                _ => 0,
            };
            let value = value.into_owned();
            let first = first_slots.get(&value).copied().unwrap_or_else(|| {
                if first_slots.len() < SHARED_VALUES && value.text().len() <= LONGEST_SHARED_BYTES {
                    first_slots.insert(value, slot);
                }
                slot
            });
            Cell(Cell::unread(first).0 | u64::from(hash) << 32)
        };
        let last = end.saturating_sub(1)..end;
        view.column(name, last.clone(), fuel, make, |cells| cells.len() == last.len())
    }

    /// Shows `read` the cells of slots that have been [filled](Self::fill), or none without a column.
    pub fn cells<R>(
        &self,
        view: &View<'_>,
        slots: Range<u32>,
        read: impl FnOnce(Option<&[Cell]>) -> R,
    ) -> R {
        let Some(name) = &self.column else { return read(None) };
        view.column(name, slots, &mut Fuel::new(0), |_, _| Cell::NULL, |cells| read(Some(cells)))
    }
}
