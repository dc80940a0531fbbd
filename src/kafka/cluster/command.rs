//! What the other threads of a node tell its follower.

use std::collections::BTreeSet;
use std::time::SystemTime;

use crate::actors::{Job, ReplySink};
use crate::kafka::changelog::ReadBarrier;

pub(in crate::kafka) enum Command {
    /// The consumer has something, or another node has spoken.
    Wake,
    /// The group gives this node these shards, and no others.
    Own(BTreeSet<u32>),
    /// Answer for those of the job's shards that this node answers for.
    Run(Job, ReadBarrier, ReplySink),
    /// Nobody waits any more for the queries at these places of a job.
    Cancel(u64, Vec<u32>),
    /// A read barrier for all shards, and when it was asked for.
    Heartbeat(ReadBarrier, SystemTime),
}
