//! What is on disk.
//!
//! A data directory holds the graphs, which are the truth, and a snapshot of each shard, which
//! only saves time. With Kafka the graphs are in a topic, and the directory holds snapshots alone.

mod directory;
mod error;
mod snapshots;

pub(crate) use directory::{Access, DataDirectory};
pub(crate) use error::StoreError;
pub(crate) use snapshots::{Position, Snapshot, Snapshots};
