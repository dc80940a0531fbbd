//! What is on disk.
//!
//! A data directory holds the graphs, which are the truth, and a snapshot of each shard, which
//! only saves time. With Kafka the graphs are in a topic, and the directory holds snapshots alone.

mod database;
mod directory;
mod error;
pub(crate) mod record;
mod restore;
mod schedule;
mod schema;
mod snapshots;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use database::{CommitEntry, Store};
use directory::Access;
pub(crate) use directory::DataDirectory;
pub(crate) use error::StoreError;
pub(crate) use record::NO_LIMITS;
pub(crate) use restore::Restored;
pub(crate) use schedule::SnapshotSchedule;
pub(crate) use schema::{CollectionSchema, DEFAULT_SHARDS, Requested};
pub(crate) use snapshots::{Position, Snapshots};
