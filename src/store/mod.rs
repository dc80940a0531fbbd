//! What is on disk.
//!
//! A data directory holds the graphs, which are the truth, and the segments and the snapshot of
//! each shard, which are derived from them. With Kafka the graphs are in a topic, and the directory holds the rest.

mod closed;
mod database;
mod directory;
mod error;
pub(crate) mod record;
mod restore;
mod schema;
mod segments;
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
pub(crate) use schema::{CollectionSchema, DEFAULT_SHARDS, Requested};
pub(crate) use snapshots::Snapshots;
