//! How work is told to pause or stop.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// An allowance of work, in units of the kernel that burns it: one to ten nanoseconds each.
///
/// Kernels count work instead of reading the clock, so they pause at the same places in every run.
/// Between two chances to pause, a kernel does no more than a few passes over one graph.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fuel(i64);

impl Fuel {
    pub fn new(units: usize) -> Self {
        Self(units.try_into().unwrap_or(i64::MAX))
    }

    #[inline]
    pub fn burn(&mut self, units: usize) {
        self.0 -= units as i64;
    }

    /// Negative once more has been burnt than was allowed.
    #[inline]
    pub fn left(&self) -> i64 {
        self.0
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.0 <= 0
    }

    /// For `?`: `None` once it is spent.
    #[inline]
    pub fn check(&self) -> Option<()> {
        (!self.is_spent()).then_some(())
    }
}

/// Fuel that is refilled until a deadline passes or the work is cancelled. The default has neither.
#[derive(Clone, Default)]
pub(crate) struct Budget {
    pub fuel: Fuel,
    /// The fuel between two readings of the clock.
    refill: usize,
    pub deadline: Option<Instant>,
    /// Whoever holds a clone cancels the work by setting it.
    pub cancelled: Option<Arc<AtomicBool>>,
    /// Called before each refill. It may block, which is how work on a thread of its own gives way.
    pub on_refill: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl fmt::Debug for Budget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Budget").field("deadline", &self.deadline).finish_non_exhaustive()
    }
}

/// The deadline has passed, or the work was cancelled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expired;

impl Budget {
    pub fn until(deadline: impl Into<Option<Instant>>) -> Self {
        Self { deadline: deadline.into(), ..Self::default() }
    }

    /// Never reads the clock, and never expires.
    #[inline]
    pub fn unlimited() -> Self {
        Self::default().checked_every(usize::MAX)
    }

    /// Reads the clock once in so many units of work.
    pub fn checked_every(self, units: usize) -> Self {
        Self { fuel: Fuel::new(units), refill: units, ..self }
    }

    /// The same budget, ending at `end` if that comes before its deadline.
    pub fn slice(&self, end: Instant) -> Self {
        Self { deadline: Some(self.deadline.map_or(end, |due| due.min(end))), ..self.clone() }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.as_ref().is_some_and(|flag| flag.load(Relaxed))
    }

    pub fn has_expired_at(&self, now: Instant) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= now) || self.is_cancelled()
    }

    /// Reads the clock.
    pub fn has_expired(&self) -> bool {
        self.has_expired_at(Instant::now())
    }

    /// Burns fuel. If none is left, it reads the clock and refills.
    #[inline]
    pub fn spend(&mut self, units: usize) -> Result<(), Expired> {
        self.fuel.burn(units);
        if self.fuel.is_spent() { self.refill() } else { Ok(()) }
    }

    /// Visits the items of a list that may be long, at a unit each.
    #[inline]
    pub fn visit<T>(&mut self, items: &[T], mut visit: impl FnMut(&T)) -> Result<(), Expired> {
        for part in items.chunks(4_096) {
            self.spend(part.len())?;
            part.iter().for_each(&mut visit);
        }
        Ok(())
    }

    #[cold]
    fn refill(&mut self) -> Result<(), Expired> {
        self.on_refill.as_ref().inspect(|give_way| give_way());
        if self.has_expired() {
            return Err(Expired);
        }
        self.fuel = Fuel::new(self.refill);
        Ok(())
    }
}
