//! The actors that answer queries and apply updates.
//!
//! ```text
//! query:      QueryCoordinator ─> batcher ─ Job ─> Router          reducer ─> reply
//!                                                    v                ^ ShardReply
//! partition:                            ShardHost ─> planner ─> partitions
//!                                           ^
//! write:                      Updater ─> Log
//! ```
//!
//! The futures of these handles need no particular runtime, and take effect when they are made, so
//! calls keep their order. Mailboxes are unbounded: the [`budget`] bounds the work in flight.

pub(crate) mod budget;
mod compile;
mod cpu;
mod health;
mod job;
mod narrow;
mod partition;
mod pipeline;
pub(crate) mod query;
mod settings;
mod telemetry;
#[cfg(test)]
mod tests;
mod turns;
mod write;

pub(crate) use health::Health;
pub(crate) use job::{Job, ReplySink, ShardReply};
pub(crate) use partition::{Change, Merging, ShardHost};
pub(crate) use pipeline::Pipeline;
pub(crate) use query::QueryCoordinator;
pub(crate) use settings::PipelineSettings;
pub(crate) use telemetry::describe_metrics;
pub(crate) use write::{Committer, LoadError, LoadTally, Loader, Log, MemoryLog, Updater};

/// Makes each type an actix message that has no reply. Replies travel in the messages.
macro_rules! one_way_messages {
    ($($message:ty),*) => {$(
        impl actix::Message for $message {
            type Result = ();
        }
    )*};
}
use one_way_messages;
