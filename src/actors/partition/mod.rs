//! Hosts the shards of this node. A partition is a thread that owns some of them.

mod actor;
mod curator;
mod host;
mod merger;
mod placement;
mod planner;
mod running;
mod upkeep;

pub(crate) use host::{Change, ShardHost};
pub(crate) use upkeep::Merging;
