//! What the routes share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use metrics_exporter_prometheus::PrometheusHandle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{ApiError, Gate};
use crate::collection::Collection;
use crate::graph::Limits;
use crate::protocol::{ErrorCode, Failure};

/// Bulk loads and exports at once. Each has a thread and buffers of its own.
const TRANSFERS: usize = 8;

pub(crate) struct State {
    pub limits: Limits,
    pub(super) gate: Gate,
    pub(super) metrics: PrometheusHandle,
    /// Set once it has been restored.
    collection: OnceLock<Arc<Collection>>,
    stopping: AtomicBool,
    transfers: Arc<Semaphore>,
}

impl State {
    pub fn new(gate: Gate, limits: Limits, metrics: PrometheusHandle) -> Self {
        Self {
            limits,
            gate,
            metrics,
            collection: OnceLock::new(),
            stopping: AtomicBool::new(false),
            transfers: Arc::new(Semaphore::new(TRANSFERS)),
        }
    }

    /// Until this is called the process is alive but not ready, and data routes answer 503.
    pub fn begin_serving(&self, collection: Arc<Collection>) {
        self.collection.get_or_init(|| collection);
    }

    pub fn begin_stopping(&self) {
        self.stopping.store(true, Ordering::Relaxed);
    }

    pub fn collection(&self) -> Result<&Arc<Collection>, ApiError> {
        let starting = || unavailable("the service is still restoring its collection");
        self.collection.get().ok_or_else(starting)
    }

    pub(super) fn check_alive(&self) -> Result<(), ApiError> {
        let fault = self.collection.get().and_then(|collection| collection.fault());
        fault.map_or(Ok(()), |fault| {
            Err(unavailable(&format!("{fault}, and the process is ending")))
        })
    }

    pub(super) fn check_ready(&self) -> Result<(), ApiError> {
        self.check_alive()?;
        if self.stopping.load(Ordering::Relaxed) {
            return Err(unavailable("the service is stopping"));
        }
        if !self.collection()?.is_ready() {
            return Err(unavailable("the service is waiting for Kafka, or restoring a shard"));
        }
        Ok(())
    }

    pub(super) fn begin_transfer(&self) -> Result<OwnedSemaphorePermit, ApiError> {
        let taken = Arc::clone(&self.transfers).try_acquire_owned();
        taken.map_err(|_| overloaded(format_args!("{TRANSFERS} loads and exports are running")))
    }
}

fn unavailable(message: &str) -> ApiError {
    Failure::new(ErrorCode::Unavailable, message).into()
}

fn overloaded(message: impl std::fmt::Display) -> ApiError {
    metrics::counter!("graphsieve_overloads_total").increment(1);
    Failure::new(ErrorCode::Overloaded, format_args!("{message}; try again later")).into()
}
