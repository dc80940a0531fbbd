//! This node's place in the consumer group that shares the shards out.
//!
//! The member reads nothing. It has a thread and a consumer of its own so that no restore, however
//! long, can hold up a rebalance.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::command::Command;
use super::state::NodeState;
use crate::kafka::client::{GroupMember, Moved};
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::tasks::StopSignal;
use crate::kafka::telemetry;

pub(in crate::kafka) fn stay_in_group(
    state: &NodeState,
    stop: &StopSignal,
) -> Result<(), KafkaError> {
    let connection = &state.changelog.connection;
    let (group, graphs) = (&connection.topics.shards_group, &connection.topics.graphs);
    while !stop.is_raised() {
        let member =
            GroupMember::join(connection, group, graphs, &[("auto.offset.reset", "latest")])?;
        let outcome = follow_assignments(state, &member, stop);
        state.is_leaving.store(stop.is_raised(), Ordering::Relaxed);
        own(state, BTreeSet::new());
        if !member.is_fenced() {
            outcome?;
        }
    }
    Ok(())
}

fn follow_assignments(
    state: &NodeState,
    member: &GroupMember,
    stop: &StopSignal,
) -> Result<(), KafkaError> {
    let mut owned = BTreeSet::new();
    while !stop.is_raised() {
        member.next_record(Duration::from_millis(50)).doing("stay in the group of nodes")?;
        while let Some(moved) = member.next_move() {
            if let Moved::Wanted(shards) = &moved {
                member.release(shards)?;
            }
            match moved {
                Moved::In(shards) => owned.extend(shards),
                Moved::Wanted(shards) | Moved::Out(shards) => {
                    owned.retain(|it| !shards.contains(it))
                }
            }
            member.set_paused(true)?;
            metrics::counter!(telemetry::REBALANCES).increment(1);
            tracing::info!(shards = ?owned, "the group gave this node its shards");
            own(state, owned.clone());
        }
    }
    Ok(())
}

fn own(state: &NodeState, shards: BTreeSet<u32>) {
    state.writes_updates.store(shards.contains(&0), Ordering::Relaxed);
    _ = state.follower.send(Command::Own(shards));
}
