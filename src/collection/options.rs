//! Where a collection is kept, how to open it, and why that can fail.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use crate::actors::PipelineSettings;
use crate::engine::{IndexLevel, WrongContents};
#[cfg(feature = "kafka")]
use crate::kafka::{KafkaError, KafkaSettings};
use crate::network::{NetworkSource, OpenError};
use crate::protocol::Failure;
use crate::store::{Requested, StoreError};

pub(crate) enum Location {
    Memory,
    /// A data directory, which is created if absent, and locked until the collection is closed.
    Directory(PathBuf),
    /// A data directory as it is now. It is only read, and is locked only while it is opened.
    CopyOf(PathBuf),
    /// The topics under a prefix. `cache` is a directory for snapshots.
    #[cfg(feature = "kafka")]
    Kafka {
        settings: Box<KafkaSettings>,
        cache: Option<PathBuf>,
    },
}

/// Is told of each run of graphs that has been restored.
pub(crate) type RestoreProgress = Box<dyn Fn(usize) + Send + Sync>;

pub(crate) struct CollectionOptions {
    pub requested: Requested,
    pub index: IndexLevel,
    pub pipeline: PipelineSettings,
    /// How old the snapshot of a changed shard of a data directory may get.
    pub snapshot_interval: Duration,
    /// Opened once the location is locked, since their indexes may be saved there.
    pub networks: BTreeMap<String, NetworkSource>,
    /// Called with the number of graphs when the restore of a data directory begins.
    pub on_restore: fn(u64) -> RestoreProgress,
}

impl Default for CollectionOptions {
    fn default() -> Self {
        Self {
            requested: Requested::default(),
            index: IndexLevel::default(),
            pipeline: PipelineSettings::default(),
            snapshot_interval: Duration::from_secs(300),
            networks: BTreeMap::new(),
            on_restore: |_| Box::new(|_| {}),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum CollectionError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[cfg(feature = "kafka")]
    #[error(transparent)]
    Kafka(#[from] KafkaError),
    #[error(transparent)]
    Contents(#[from] WrongContents),
    #[error(transparent)]
    Network(#[from] OpenError),
    #[error(transparent)]
    Log(#[from] Failure),
    /// A thread could not be started.
    #[error(transparent)]
    Threads(#[from] std::io::Error),
}
