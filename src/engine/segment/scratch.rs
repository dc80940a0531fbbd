//! The working memory that all searches of one shard share.
//!
//! A search of a large graph needs memory in proportion to that graph, however small its query. So
//! it reserves that first, and waits while the shard's share is taken. A search that has held its
//! memory for long while others wait gives it up, and starts that graph again later, with more
//! time. So easy searches pass hard ones, and a hard one loses only a fixed share of its work.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::View;

/// Nothing more is granted once this much is taken, so the most is this and one reservation.
pub(crate) const SCRATCH_BYTES: usize = if cfg!(test) { 64 << 10 } else { 8 << 20 };
/// This much needs no reservation. It covers molecules.
const SMALL_BYTES: usize = 16 << 10;
/// The pauses that a first try lasts while others wait: some tens of milliseconds.
const FIRST_PATIENCE: u64 = 256;

#[derive(Default)]
pub(crate) struct ScratchPool {
    pub taken: AtomicUsize,
    refusals: AtomicUsize,
}

/// One search's dealings with the pool.
#[derive(Default)]
pub(crate) struct Scratch {
    held: Option<Reservation>,
    times_given_up: u32,
}

struct Reservation {
    pool: Arc<ScratchPool>,
    bytes: usize,
    /// The pool's refusals, when they were last looked at.
    refusals: usize,
    pauses: u64,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.pool.taken.fetch_sub(self.bytes, Relaxed);
    }
}

impl Scratch {
    /// Whether the search may use so many bytes. If not, it waits and asks again.
    #[inline]
    pub fn reserve(&mut self, view: &View<'_>, bytes: usize) -> bool {
        if bytes <= SMALL_BYTES {
            return true;
        }
        let pool = view.shard_caches.get::<ScratchPool>();
        let grant = |taken| (taken < SCRATCH_BYTES).then_some(taken + bytes);
        if pool.taken.fetch_update(Relaxed, Relaxed, grant).is_err() {
            pool.refusals.fetch_add(1, Relaxed);
            return false;
        }
        let refusals = pool.refusals.load(Relaxed);
        self.held = Some(Reservation { pool, bytes, refusals, pauses: 0 });
        true
    }

    /// Ends a reservation, if there is one. The caller must then free its memory.
    #[inline]
    pub fn release(&mut self) -> bool {
        self.held.take().is_some()
    }

    /// Counts a pause of the search, and says whether it must now release its memory to others.
    pub fn must_give_way(&mut self) -> bool {
        let Some(held) = &mut self.held else { return false };
        held.pauses += 1;
        if !held.pauses.is_multiple_of(FIRST_PATIENCE << (2 * self.times_given_up).min(48)) {
            return false;
        }
        let refusals = held.pool.refusals.load(Relaxed);
        let is_wanted = std::mem::replace(&mut held.refusals, refusals) != refusals;
        self.times_given_up += u32::from(is_wanted);
        is_wanted
    }
}
