//! Which partition holds which shard.

use actix::Addr;
use metrics::gauge;
use parking_lot::RwLock;

use super::actor::{Partition, Replace};
use crate::actors::telemetry;
use crate::engine::Shard;

/// A new shard goes to the partition that has fewest.
pub(super) struct Placement {
    partitions: Vec<Addr<Partition>>,
    owners: RwLock<Vec<Option<usize>>>,
}

impl Placement {
    pub fn new(partitions: Vec<Addr<Partition>>, shards: usize) -> Self {
        Self { partitions, owners: RwLock::new(vec![None; shards]) }
    }

    pub fn partition_of(&self, shard: u32) -> Option<&Addr<Partition>> {
        Some(&self.partitions[(*self.owners.read().get(shard as usize)?)?])
    }

    pub fn replace(&self, number: u32, shard: Option<Shard>) {
        let mut owners = self.owners.write();
        let load = |&partition: &usize| owners.iter().filter(|&&at| at == Some(partition)).count();
        let idlest = || (0..self.partitions.len()).min_by_key(load).unwrap_or(0);
        let owner = owners[number as usize].unwrap_or_else(idlest);
        owners[number as usize] = shard.is_some().then_some(owner);
        self.partitions[owner].do_send(Replace(number, shard));
        gauge!(telemetry::SHARDS_HELD).set(owners.iter().flatten().count() as f64);
    }
}
