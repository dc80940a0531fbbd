//! A deadline that is cheap to ask about.

use std::time::Instant;

/// The deadline has passed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expired;

/// Reads the time once in this many steps, a step being a few nanoseconds of work.
const STEPS_BETWEEN_READINGS: usize = 20_000;

pub(super) struct Clock {
    deadline: Option<Instant>,
    steps: usize,
}

impl Clock {
    pub fn new(deadline: Option<Instant>) -> Self {
        Self { deadline, steps: 0 }
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Expired> {
        self.steps += steps;
        if self.steps >= STEPS_BETWEEN_READINGS {
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(Expired);
            }
            self.steps = 0;
        }
        Ok(())
    }
}
