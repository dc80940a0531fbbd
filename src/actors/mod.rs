//! Who batches, owns and reduces.
//!
//! ```text
//! submit ─> batcher ─ Job ─> Router ─> planner ─> partitions ─ ShardReply ─> reducer ─> reply
//! Updater ─> Log ─> apply ────────────────────────────^
//! ```
//!
//! [`Pipeline`] is the handle that every door holds. Its futures need no particular runtime and
//! take effect when they are made, so calls keep their order; plain threads use [`block_on`].
//! Mailboxes are unbounded: what bounds the work in flight is [`Credits`].

mod batcher;
mod blocking;
pub(crate) mod committer;
mod compile;
mod credits;
mod curator;
mod health;
mod job;
mod mining;
mod partition;
mod pending;
mod pipeline;
mod planner;
mod pools;
mod reducer;
mod router;
mod settings;
mod shards;
mod telemetry;
#[cfg(test)]
mod tests;
mod ticket;
pub(crate) mod transfer;
mod turns;
mod updater;

pub(crate) use blocking::block_on;
pub(crate) use credits::Credits;
pub(crate) use job::{Job, ShardReply};
pub(crate) use pipeline::Pipeline;
pub(crate) use router::Router;
pub(crate) use settings::{DEFAULT_SHARDS, PipelineSettings};
pub(crate) use telemetry::describe_metrics;
pub(crate) use updater::{Change, Log, MemoryLog, Updater};

/// Makes each type an actix message that has no reply. Replies travel in the messages.
macro_rules! one_way_messages {
    ($($message:ty),*) => {$(
        impl actix::Message for $message {
            type Result = ();
        }
    )*};
}
use one_way_messages;
