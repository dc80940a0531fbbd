//! What happens when code panics.
//!
//! A panic in work that only reads a shard fails that work alone, so no query can stop a service.
//! Any other fault fails the collection's [`Health`], which is the one signal that a service watches.

use std::fmt::Display;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{self, JoinHandle};

use tokio::sync::watch;

use crate::protocol::{ErrorCode, Failure};

/// The first fatal fault of a collection's actors and threads, if there has been one.
#[derive(Clone, Default)]
pub(crate) struct Health(watch::Sender<Option<String>>);

impl Health {
    pub fn fault(&self) -> Option<String> {
        self.0.borrow().clone()
    }

    /// Resolves to the fault. A service must then exit, for it can no longer answer.
    pub async fn failed(&self) -> String {
        _ = self.0.subscribe().wait_for(Option::is_some).await;
        self.fault().unwrap_or_default()
    }

    pub fn fail(&self, cause: impl Display) {
        self.0.send_modify(|fault| _ = fault.get_or_insert_with(|| cause.to_string()));
    }

    /// Starts a thread whose panic is a fatal fault. `duty` completes "the thread that ...".
    pub fn spawn(
        &self,
        name: &str,
        duty: &'static str,
        work: impl FnOnce() + Send + 'static,
    ) -> io::Result<JoinHandle<()>> {
        let health = self.clone();
        thread::Builder::new().name(name.into()).spawn(move || {
            if catch_unwind(AssertUnwindSafe(work)).is_err() {
                health.fail(format_args!("the thread that {duty} has died"));
            }
        })
    }
}

/// A field of every actor. actix does not report an actor's panic, so dropping this does.
pub(super) struct ActorGuard(pub Health);

impl Drop for ActorGuard {
    fn drop(&mut self) {
        self.0.fail("an actor has died");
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_fails_the_health_only_by_a_panic_and_the_first_fault_is_kept() {
        let health = Health::default();
        health.spawn("calm", "ends", || {}).unwrap().join().unwrap();
        assert_eq!(health.fault(), None);
        health.spawn("faulty", "panics", || panic!("a planted fault")).unwrap();
        assert_eq!(pollster::block_on(health.failed()), "the thread that panics has died");
        health.fail("a later fault");
        assert_eq!(health.fault().unwrap(), "the thread that panics has died");
    }
}
