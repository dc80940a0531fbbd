//! What these kinds remember about a segment's graphs.
//!
//! Nothing is computed until a query needs it, so a collection pays only for the kinds that it is
//! asked: 64 bytes a graph for `similar`, 64 and a bounded cache for `supergraph`, 4 for `exact`.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::engine::task::View;
use crate::matching::near::{Fuel, Inventory, Rarity, Recipe, Sketch};

/// The most slots that one step scans.
const SCAN_SLOTS: u32 = if cfg!(test) { 16 } else { 4096 };
/// A segment's cache of recipes is emptied at this many steps, which is about 12 MB.
const MOST_CACHED_STEPS: usize = 1 << 19;

#[derive(Default)]
pub(in crate::engine) struct Summaries {
    pub(super) sketches: Column<Sketch>,
    pub(super) inventories: Column<Inventory>,
    pub(super) invariants: Column<u32>,
    pub(super) recipes: Mutex<Recipes>,
}

/// A value for each slot up to the furthest that a query has scanned.
pub(super) struct Column<T>(Mutex<Vec<T>>);

impl<T> Default for Column<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Column<T> {
    /// Moves `scan` on, and shows `visit` the slots passed (dead ones too) and their values.
    pub fn scan(
        &self,
        view: &View<'_>,
        scan: &mut Scan,
        fuel: &mut Fuel,
        mut summarise: impl FnMut(u32, &mut Fuel) -> T,
        visit: impl FnOnce(Range<u32>, &[T]),
    ) {
        let mut values = self.0.lock();
        let ahead = scan.ahead(view);
        if values.is_empty() {
            values.reserve_exact(view.graphs.slots() as usize);
        }
        while values.len() < ahead.end as usize && !fuel.is_spent() {
            let slot = values.len() as u32;
            values.push(summarise(slot, fuel));
        }
        let slots = ahead.start..ahead.end.min(values.len() as u32).max(ahead.start);
        scan.pass(view, &slots, fuel);
        visit(slots.clone(), values.get(slots.start as usize..slots.end as usize).unwrap_or(&[]));
    }
}

/// A place in a pass over all slots.
#[derive(Default)]
pub(super) struct Scan {
    next: u32,
    done: bool,
}

impl Scan {
    pub fn is_done(&self) -> bool {
        self.done
    }

    /// The live graphs that are still to come.
    pub fn remaining(&self, view: &View<'_>) -> usize {
        view.live.iter_from(self.next).count()
    }

    /// Moves on without summaries, and returns the live slots passed.
    pub fn take<'a>(
        &mut self,
        view: &View<'a>,
        fuel: &mut Fuel,
    ) -> impl Iterator<Item = u32> + use<'a> {
        let slots = self.ahead(view);
        self.pass(view, &slots, fuel);
        view.live.iter_from(slots.start).take_while(move |&slot| slot < slots.end)
    }

    fn ahead(&self, view: &View<'_>) -> Range<u32> {
        self.next..view.graphs.slots().min(self.next.saturating_add(SCAN_SLOTS))
    }

    fn pass(&mut self, view: &View<'_>, slots: &Range<u32>, fuel: &mut Fuel) {
        fuel.burn(1 + 2 * slots.len());
        self.next = slots.end;
        self.done = view.live.iter_from(self.next).next().is_none();
    }
}

/// The recipes of the graphs that have been candidates for a supergraph query.
#[derive(Default)]
pub(super) struct Recipes {
    pub rarity: Rarity,
    by_slot: HashMap<u32, Arc<Recipe>>,
    steps: usize,
}

impl Recipes {
    pub fn get_or_make(&mut self, slot: u32, make: impl FnOnce(&Rarity) -> Recipe) -> Arc<Recipe> {
        if self.steps > MOST_CACHED_STEPS {
            self.by_slot.clear();
            self.steps = 0;
        }
        let recipe = self.by_slot.entry(slot).or_insert_with(|| {
            let recipe = make(&self.rarity);
            self.steps += 1 + recipe.step_count();
            Arc::new(recipe)
        });
        Arc::clone(recipe)
    }
}
