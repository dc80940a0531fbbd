//! How requests get in and out through Kafka, and how Kafka makes a cluster of several nodes.
//!
//! ```text
//! updates ─> update door ─┐                                  ┌─> acks
//! HTTP ────> log ─────────┴─> graphs ─> follower ─> shards ──┘
//! queries ─> query door ─> pipeline ─> router ─ fence ─┬─> follower ──────────────┬─> results
//!                                                      └─> batches ─> partials ───┘
//! ```
//!
//! Two rules carry the guarantees, and neither depends on a node knowing what it owns:
//!
//! - a copy of a shard answers a job only when it has applied up to the job's [fence](fence);
//! - the `updates` topic reaches `graphs` in transactions that hold its offsets, so an update is
//!   written once however often it is read ([`updates`]).
//!
//! The consumer group only decides where the work is done.

mod cache;
mod chunks;
mod client;
mod collection;
mod connection;
mod crew;
mod error;
mod fence;
mod follower;
mod hanging;
mod lifeline;
mod log;
mod membership;
mod monitor;
mod node;
mod outbox;
mod progress;
mod queries;
mod reader;
mod record;
mod registry;
mod relay;
mod replica;
mod reply;
mod reporter;
mod scan;
mod settings;
mod telemetry;
mod topics;
mod updates;

pub(crate) use client::Client;
pub(crate) use collection::Wanted;
pub(crate) use error::KafkaError;
pub(crate) use node::Node;
pub(crate) use settings::KafkaSettings;

/// Of the records on `graphs`, `collection`, `batches` and `partials`.
const FORMAT_VERSION: u8 = 1;
