//! Finds transactions that the broker has left hanging in `graphs`.
//!
//! If a transaction commits while the last broker stops, Kafka may count it as complete and never
//! write its markers. Its partitions then show nothing more, and its offsets cannot be read, until
//! the same transactional id commits there again.

use super::KafkaError;
use super::connection::{Connection, REQUEST_TIMEOUT, discard};
use super::error::Doing;
use super::log::Encoded;
use super::node::Shared;
use super::reporter::Reporter;
use super::topics::end_offsets;
use crate::engine::shard_of;

/// A record that changes nothing, for each partition that has an open transaction. The caller must
/// have shut the other writers out, and have none open itself.
pub(super) fn fillers(shared: &Shared) -> Result<Vec<Encoded>, KafkaError> {
    let shards = shared.collection.shards;
    // In this order, so that a write in between cannot look like an open transaction.
    let written = uncommitted_ends(&shared.connection, shards)?;
    let fence = shared.fences.read().ok_or("no broker answers").doing("find the ends of graphs")?;
    let hanging = (0..shards).filter(|&shard| fence.of(shard) < written[shard as usize]);
    Ok(hanging.map(|shard| Encoded::delete(unused_id(shard, shards))).collect())
}

fn uncommitted_ends(connection: &Connection, shards: u32) -> Result<Vec<i64>, KafkaError> {
    let own = [("isolation.level", "read_uncommitted")];
    let client = connection.consumer(&own, Reporter::default())?;
    let ends = end_offsets(&client, &connection.topics.graphs, shards, REQUEST_TIMEOUT);
    discard(client);
    ends.doing("find the ends of graphs")
}

fn unused_id(shard: u32, shards: u32) -> String {
    loop {
        let id = format!("graphsieve-{:032x}", fastrand::u128(..));
        if shard_of(&id, shards) == shard {
            return id;
        }
    }
}
