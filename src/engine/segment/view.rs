//! What a search reads.

use std::any::{Any, TypeId};
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::Graphs;
use crate::graph::BitSet;
use crate::index::{Index, MinedLists};

/// A segment, and the graphs in it that a search is to decide.
///
/// Between steps, `graphs` and `index` may gain slots, but no candidate ever changes.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub graphs: &'a Graphs,
    pub index: &'a Index,
    pub mined: Option<&'a MinedLists>,
    pub caches: &'a Caches,
    /// Any of the slots that were live when the search began. The same at every step.
    pub candidates: &'a BitSet,
}

/// What the kinds of query remember about a segment: one value of each type, made on first use.
#[derive(Default)]
pub(crate) struct Caches(Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>);

impl Caches {
    pub fn get<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut caches = self.0.lock();
        let cache = caches.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(T::default()));
        Arc::clone(cache).downcast().expect("each is filed under its own type")
    }
}
