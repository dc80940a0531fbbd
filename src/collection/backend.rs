//! What each place that keeps a collection does in the course of its life.

use std::sync::Arc;

use super::CollectionError;
use crate::actors::{Committer, Log, MemoryLog, Updater};

/// The methods of [`Collection`](super::Collection) with these names say what each is for.
pub(super) trait Backend: Send + Sync {
    fn log(self: Arc<Self>) -> Arc<dyn Log>;

    fn is_durable(&self) -> bool {
        true
    }

    fn was_loaded(&self, _fingerprint: &str) -> Result<bool, CollectionError> {
        Ok(false)
    }

    fn mark_loaded(&self, _fingerprint: &str) -> Result<(), CollectionError> {
        Ok(())
    }

    fn begin_serving(&self, _updater: &Updater) {}

    fn is_ready(&self) -> bool {
        true
    }

    fn stop_serving(&self) {}

    fn close(&self) {}
}

impl Backend for MemoryLog {
    fn log(self: Arc<Self>) -> Arc<dyn Log> {
        self
    }

    fn is_durable(&self) -> bool {
        false
    }
}

impl Backend for Committer {
    fn log(self: Arc<Self>) -> Arc<dyn Log> {
        self
    }

    fn was_loaded(&self, fingerprint: &str) -> Result<bool, CollectionError> {
        Ok(self.was_loaded(fingerprint)?)
    }

    fn mark_loaded(&self, fingerprint: &str) -> Result<(), CollectionError> {
        Ok(self.mark_loaded(fingerprint)?)
    }

    fn close(&self) {
        self.close();
    }
}

#[cfg(feature = "kafka")]
impl Backend for crate::kafka::Node {
    fn log(self: Arc<Self>) -> Arc<dyn Log> {
        Self::log(&self)
    }

    fn was_loaded(&self, fingerprint: &str) -> Result<bool, CollectionError> {
        Ok(self.was_loaded(fingerprint))
    }

    fn mark_loaded(&self, fingerprint: &str) -> Result<(), CollectionError> {
        Ok(self.mark_loaded(fingerprint)?)
    }

    fn begin_serving(&self, updater: &Updater) {
        self.begin_serving(updater);
    }

    fn is_ready(&self) -> bool {
        self.is_ready()
    }

    fn stop_serving(&self) {
        self.stop_serving();
    }

    fn close(&self) {
        self.close();
    }
}
