//! How requests get in and out through Kafka, and how Kafka makes a cluster of several nodes.
//!
//! ```text
//! updates ─> writer ─┐                                         ┌─> acks
//! HTTP ────> log ────┴─> graphs ─> follower ─> shards ─────────┘
//! queries ─> pipeline ─> router ─ read barrier ─┬─> follower ─────────────┬─> results
//!                                               └─> batches ─> partials ──┘
//! ```
//!
//! Two rules carry the guarantees, and neither depends on a node knowing what it owns:
//!
//! - a copy of a shard answers a job only when it has applied up to the job's read barrier;
//! - every record that comes from `updates` names its source, so an update is written once however
//!   often it is read.
//!
//! The consumer group only decides where the work is done.

mod changelog;
mod client;
mod cluster;
mod error;
mod ingress;
mod node;
mod remote;
mod settings;
mod tasks;
mod telemetry;
mod upgrade;
mod version;

pub(crate) use error::KafkaError;
pub(crate) use node::Node;
pub(crate) use remote::Client;
pub(crate) use settings::KafkaSettings;
pub(crate) use upgrade::upgrade;
