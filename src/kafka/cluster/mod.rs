//! Which node keeps which shard, and how jobs reach them.

mod cache;
mod chunks;
mod command;
mod follower;
mod membership;
mod monitor;
mod peers;
mod relay;
mod replica;
mod state;

pub(super) use cache::Cache;
pub(super) use command::Command;
pub(super) use follower::Follower;
pub(super) use membership::stay_in_group;
pub(super) use monitor::{Inspector, send_heartbeats};
pub(super) use relay::{BarrierRouter, Relay};
pub(super) use state::NodeState;
