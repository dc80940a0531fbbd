//! How a search is told to pause.

/// An allowance of work, in units of about a nanosecond.
///
/// Kernels count work instead of reading the clock, so they pause at the same places in every run.
#[derive(Debug)]
pub(crate) struct Fuel(isize);

impl Fuel {
    pub fn new(units: usize) -> Self {
        Self(units.try_into().unwrap_or(isize::MAX))
    }

    #[inline]
    pub fn burn(&mut self, units: usize) {
        self.0 -= units as isize;
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.0 <= 0
    }
}
