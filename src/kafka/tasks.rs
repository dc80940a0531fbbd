//! Threads that stop together, and whose failure fails the node.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::error::{Doing, KafkaError};
use crate::actors::Health;

/// Tells threads to finish.
#[derive(Clone, Default)]
pub(super) struct StopSignal(Arc<(Mutex<bool>, Condvar)>);

impl StopSignal {
    pub fn is_raised(&self) -> bool {
        *self.0.0.lock()
    }

    /// Sleeps, and says whether the thread should go on.
    pub fn rest(&self, time: Duration) -> bool {
        let (raised, changed) = &*self.0;
        let mut raised = raised.lock();
        changed.wait_while_for(&mut raised, |raised| !*raised, time);
        !*raised
    }

    fn raise(&self) {
        *self.0.0.lock() = true;
        self.0.1.notify_all();
    }
}

/// The collection's health, once its pipeline exists. A thread that fails earlier waits for it.
pub(super) type LateHealth = Arc<OnceLock<Health>>;

pub(super) struct TaskGroup {
    stop: StopSignal,
    health: LateHealth,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl TaskGroup {
    pub fn new(health: &LateHealth) -> Self {
        Self { stop: StopSignal::default(), health: health.clone(), threads: Mutex::default() }
    }

    pub fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce(&StopSignal) -> Result<(), KafkaError> + Send + 'static,
    ) -> Result<(), KafkaError> {
        let (stop, health) = (self.stop.clone(), self.health.clone());
        let run = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&stop)));
            if let Err(error) = outcome.unwrap_or(Err(KafkaError::Panicked(name))) {
                health.wait().fail(error);
            }
        };
        let thread = std::thread::Builder::new().name(name.to_owned()).spawn(run);
        self.threads.lock().push(thread.doing("start a thread")?);
        Ok(())
    }

    /// Stops the threads. Those that still wait for a broker after `patience` are left behind.
    pub fn stop(&self, patience: Duration) {
        self.stop.raise();
        let deadline = Instant::now() + patience;
        for thread in self.threads.lock().drain(..) {
            while !thread.is_finished() && Instant::now() < deadline {
                std::thread::sleep(Duration::from_millis(5));
            }
            if !thread.is_finished() {
                tracing::warn!(thread = thread.thread().name(), "gave up waiting for Kafka");
            }
        }
    }
}

impl Drop for TaskGroup {
    fn drop(&mut self) {
        self.stop.raise();
    }
}
