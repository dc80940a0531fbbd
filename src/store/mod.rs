//! What is on disk.
//!
//! A data directory holds the graphs, which are the truth, and a snapshot of each shard, which
//! only saves time. With Kafka the graphs are in a topic, and the directory holds snapshots alone.

mod collection;
mod database;
mod directory;
mod error;
mod record;
mod restore;
mod snapshots;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use collection::{Description, Requested};
pub(crate) use database::{Entry, Store};
use directory::Access;
pub(crate) use directory::DataDirectory;
pub(crate) use error::StoreError;
pub(crate) use record::NO_LIMITS;
pub(crate) use restore::Restored;
pub(crate) use snapshots::{Position, Snapshots};
