//! Hosts the shards of this node. A partition is a thread that owns some of them.

mod actor;
mod curator;
mod host;
mod placement;
mod planner;
mod running;

pub(crate) use host::{Change, ShardHost};
