//! The bound on work in flight.

use std::sync::Arc;

use metrics::counter;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::telemetry;
use crate::protocol::{ErrorCode, Failure};

/// The right to submit some queries. Each credit returns when its query is answered.
#[derive(Debug)]
pub(crate) struct Credits(OwnedSemaphorePermit);

impl Credits {
    /// The credit of the next query, out of `queries` that are left. Where there are too few, they
    /// go to the last queries, so that nothing new is admitted until the excess is answered.
    pub(super) fn take_one(&mut self, queries: usize) -> Option<Self> {
        if queries > self.0.num_permits() { None } else { self.0.split(1).map(Self) }
    }
}

/// All the credits of one pipeline. An array that is larger than that takes them all.
#[derive(Clone)]
pub(crate) struct CreditPool {
    free: Arc<Semaphore>,
    total: usize,
}

impl CreditPool {
    pub fn new(total: usize) -> Self {
        let total = total.clamp(1, 1 << 28);
        Self { free: Arc::new(Semaphore::new(total)), total }
    }

    /// Credits for so many queries, or the error that says that there are too few.
    pub fn try_reserve(&self, queries: usize) -> Result<Credits, Failure> {
        let permit = Arc::clone(&self.free).try_acquire_many_owned(self.price(queries));
        permit.map(Credits).map_err(|_| {
            counter!(telemetry::OVERLOADS).increment(1);
            let message = format!(
                "the service is at its limit of {} queries in flight \
                 (setting search.max_in_flight); try again shortly",
                self.total
            );
            Failure::new(ErrorCode::Overloaded, message)
        })
    }

    pub async fn reserve(&self, queries: usize) -> Credits {
        let permit = Arc::clone(&self.free).acquire_many_owned(self.price(queries)).await;
        Credits(permit.expect("the semaphore is never closed"))
    }

    pub fn free(&self) -> usize {
        self.free.available_permits()
    }

    /// Whether any query is in flight.
    pub fn is_in_use(&self) -> bool {
        self.free() < self.total
    }

    fn price(&self, queries: usize) -> u32 {
        queries.min(self.total) as u32
    }
}
