//! Chooses the matches of one segment that a page could hold, in the order of a field.

use std::cmp::Ordering;

use super::column::Cell;
use super::field::Field;
use crate::engine::segment::Graphs;
use crate::engine::{Cursor, compare_ids};
use crate::fields::{Number, SortKey, SortOrder, Value};
use crate::graph::Fuel;

type Key = Option<SortKey<'static>>;

/// The first so many slots after a cursor.
pub(super) struct OrderedPage {
    order: SortOrder,
    after: Option<(Key, String)>,
    wanted: usize,
    kept: Vec<(Key, u32)>,
    /// The last of the page so far, once that is full.
    bound: Option<(Key, u32)>,
    /// Numbers outside these cannot be on the page.
    floats: (f64, f64),
}

impl OrderedPage {
    pub fn new(order: SortOrder, after: Option<&Cursor>, wanted: usize) -> Self {
        let key = |cursor: &Cursor| Some(cursor.key.as_ref()?.optional_sort_key()?.into_owned());
        let after = after.map(|cursor| (key(cursor), cursor.id.clone()));
        let floats = (f64::NEG_INFINITY, f64::INFINITY);
        Self { order, after, wanted, kept: Vec::new(), bound: None, floats }
    }

    #[inline]
    pub fn offer(
        &mut self,
        field: &Field,
        graphs: &Graphs,
        slot: u32,
        cell: Cell,
        fuel: &mut Fuel,
    ) {
        if !(cell.float() < self.floats.0 || cell.float() > self.floats.1) {
            self.consider(field, graphs, slot, cell, fuel);
        }
    }

    fn consider(&mut self, field: &Field, graphs: &Graphs, slot: u32, cell: Cell, fuel: &mut Fuel) {
        fuel.burn(16);
        let value = cell.slot().map_or(Value::Null, |holder| field.value(graphs, holder, fuel));
        let key = cell.number().map(SortKey::Number);
        let key = key.or_else(|| self.order.first_member(&value).optional_sort_key());
        let is_too_late = self.bound.as_ref().is_some_and(|bound| {
            compare(self.order, graphs, (key.as_ref(), slot), (bound.0.as_ref(), bound.1)).is_gt()
        });
        let is_too_early = || {
            self.after.as_ref().is_some_and(|(after, id)| {
                let by_key = self.order.compare(key.as_ref(), after.as_ref());
                by_key.then_with(|| compare_ids(&graphs.id(slot), id)).is_le()
            })
        };
        if !is_too_late && !is_too_early() {
            self.kept.push((key.map(SortKey::into_owned), slot));
            if self.kept.len() / 2 >= self.wanted {
                fuel.burn(16 * self.kept.len());
                self.prune(graphs);
            }
        }
    }

    fn prune(&mut self, graphs: &Graphs) {
        let Some(last) = self.wanted.checked_sub(1).filter(|&last| last < self.kept.len()) else {
            return self.kept.truncate(self.wanted);
        };
        self.kept.select_nth_unstable_by(last, |a, b| {
            compare(self.order, graphs, (a.0.as_ref(), a.1), (b.0.as_ref(), b.1))
        });
        self.kept.truncate(self.wanted);
        self.bound = self.kept.last().cloned();
        if let Some((Some(SortKey::Number(number)), _)) = self.bound
            && let Some(float) = Number::exact_float(number)
        {
            match self.order {
                SortOrder::Ascending => self.floats.1 = float,
                SortOrder::Descending => self.floats.0 = float,
            }
        }
    }

    /// In any order.
    pub fn slots(&mut self, graphs: &Graphs) -> Vec<u32> {
        self.prune(graphs);
        self.kept.iter().map(|(_, slot)| *slot).collect()
    }
}

fn compare(
    order: SortOrder,
    graphs: &Graphs,
    a: (Option<&SortKey<'_>>, u32),
    b: (Option<&SortKey<'_>>, u32),
) -> Ordering {
    order.compare(a.0, b.0).then_with(|| match graphs.ids.is_sorted() {
        true => a.1.cmp(&b.1),
        false => compare_ids(&graphs.id(a.1), &graphs.id(b.1)),
    })
}
