//! What happens when code panics.
//!
//! A panic in work that only reads a shard fails that work alone, so no query can stop a service.
//! Any other panic kills its actor, which actix does not report: [`Vital`] does.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tokio::sync::watch;

use crate::protocol::{ErrorCode, Failure};

/// Whether every actor of a pipeline is alive.
#[derive(Clone)]
pub(super) struct Health(watch::Sender<bool>);

impl Health {
    pub fn new() -> Self {
        Self(watch::Sender::new(true))
    }

    pub fn is_good(&self) -> bool {
        *self.0.borrow()
    }

    pub async fn failed(&self) {
        _ = self.0.subscribe().wait_for(|good| !good).await;
    }

    pub fn vital(&self) -> Vital {
        Vital(self.clone())
    }
}

/// A field of every actor. When the actor goes, however it goes, the pipeline has failed.
pub(super) struct Vital(Health);

impl Drop for Vital {
    fn drop(&mut self) {
        self.0.0.send_replace(false);
    }
}

/// Runs work whose state is thrown away if it panics.
pub(super) fn contain<T>(work: impl FnOnce() -> T) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        tracing::error!(cause, "a query met a bug");
        Failure::new(ErrorCode::Internal, format_args!("this query met a bug: {cause}"))
    })
}

/// What a caller gets when an actor has dropped its work.
pub(super) fn stopped() -> Failure {
    Failure::new(ErrorCode::Internal, "the pipeline has stopped")
}
