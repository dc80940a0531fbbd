//! A pass over a segment's signatures: small summaries of its graphs, which rule candidates out.
//!
//! Each type of signature has a column, which is filled as far as some query has scanned. So a
//! collection pays only for the kinds of query that it is asked.

use std::ops::Range;

use bytemuck::Pod;
use parking_lot::Mutex;

use super::View;
use crate::graph::{BitSet, Fuel};

/// The most slots that one step scans.
const SCAN_SLOTS: u32 = if cfg!(test) { 16 } else { 4096 };

/// A place in a pass over all slots.
#[derive(Default)]
pub(crate) struct Scan {
    next: u32,
    done: bool,
}

impl Scan {
    pub fn is_done(&self) -> bool {
        self.done
    }

    /// The candidates that are still to come, together with `others`.
    pub fn remaining_and(&self, view: &View<'_>, others: impl Iterator<Item = u32>) -> BitSet {
        view.candidates.iter_from(self.next).chain(others).collect()
    }

    /// Moves on, and shows `visit` the slots passed (candidates or not) and their signatures.
    pub fn advance<T: Send + 'static>(
        &mut self,
        view: &View<'_>,
        fuel: &mut Fuel,
        mut signature: impl FnMut(u32, &mut Fuel) -> T,
        visit: impl FnOnce(Range<u32>, &[T]),
    ) {
        let column = view.caches.get::<Mutex<Vec<T>>>();
        let (mut values, ahead) = (column.lock(), self.ahead(view));
        if values.is_empty() {
            values.reserve_exact(view.graphs.slots() as usize);
        }
        while values.len() < ahead.end as usize && !fuel.is_spent() {
            let slot = values.len() as u32;
            values.push(signature(slot, fuel));
        }
        view.caches.note_bytes::<Mutex<Vec<T>>>(values.capacity() * size_of::<T>());
        let slots = ahead.start..ahead.end.min(values.len() as u32).max(ahead.start);
        self.pass(view, &slots, fuel);
        visit(slots.clone(), values.get(slots.start as usize..slots.end as usize).unwrap_or(&[]));
    }

    /// Like [`Self::advance`], with the signatures in a [column](View::column) of this name.
    pub fn advance_column<T: Pod>(
        &mut self,
        view: &View<'_>,
        name: &str,
        fuel: &mut Fuel,
        signature: impl FnMut(u32, &mut Fuel) -> T,
        visit: impl FnOnce(Range<u32>, &[T]),
    ) {
        let ahead = self.ahead(view);
        let slots = view.column(name, ahead.clone(), fuel, signature, |rows| {
            let slots = ahead.start..ahead.start + rows.len() as u32;
            visit(slots.clone(), rows);
            slots
        });
        self.pass(view, &slots, fuel);
        // Only a whole column is saved, so one that is nearly whole is finished.
        let left = view.graphs.slots() - self.next;
        self.done &= left == 0 || left > self.next / 2;
    }

    /// Moves on without signatures, and returns the candidates passed.
    pub fn take<'a>(
        &mut self,
        view: &View<'a>,
        fuel: &mut Fuel,
    ) -> impl Iterator<Item = u32> + use<'a> {
        let slots = self.ahead(view);
        self.pass(view, &slots, fuel);
        view.candidates.iter_from(slots.start).take_while(move |&slot| slot < slots.end)
    }

    fn ahead(&self, view: &View<'_>) -> Range<u32> {
        self.next..view.graphs.slots().min(self.next.saturating_add(SCAN_SLOTS))
    }

    fn pass(&mut self, view: &View<'_>, slots: &Range<u32>, fuel: &mut Fuel) {
        fuel.burn(1 + 2 * slots.len());
        self.next = slots.end;
        self.done = view.candidates.iter_from(self.next).next().is_none();
    }
}
