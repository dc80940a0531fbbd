//! How a pipeline is sized.

use std::sync::Arc;
use std::time::Duration;

use crate::graph::Limits;
use crate::network::Networks;

#[derive(Clone)]
pub(crate) struct PipelineSettings {
    /// Partition actors, each with a thread. There are never more than shards.
    pub threads: usize,
    /// The most queries in a batch.
    pub batch_size: usize,
    /// How long a query may wait for others to join its batch while one batch is running. More batches double it.
    pub batch_wait: Duration,
    /// How many queries may be between `submit` and their result.
    pub max_in_flight: usize,
    /// The memory for all that is in flight.
    pub budget_bytes: usize,
    /// The time for a query that has no `timeout_ms`.
    pub timeout: Option<Duration>,
    /// The longest `timeout_ms` that a query may ask for.
    pub max_timeout: Option<Duration>,
    /// The most patterns that one `mine` result may list.
    pub max_patterns: usize,
    /// How many larger fragments the index mines. `None` leaves it to the collection's size.
    pub mined_features: Option<usize>,
    pub limits: Limits,
    pub networks: Arc<Networks>,
}

impl Default for PipelineSettings {
    fn default() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            batch_size: 4_096,
            batch_wait: Duration::from_millis(2),
            max_in_flight: 4_096,
            budget_bytes: 384 << 20,
            timeout: Some(Duration::from_secs(10)),
            max_timeout: Some(Duration::from_secs(600)),
            max_patterns: 500_000,
            mined_features: None,
            limits: Limits::default(),
            networks: Arc::default(),
        }
    }
}
