//! Which partition holds which shard, and what other threads may know of the shards.

use actix::Addr;
use metrics::gauge;
use parking_lot::{Mutex, RwLock};

use super::actor::{Partition, Replace};
use crate::actors::telemetry;
use crate::engine::Shard;

/// A new shard goes to the partition that has fewest.
pub(super) struct Placement {
    partitions: Vec<Addr<Partition>>,
    owners: RwLock<Vec<Option<usize>>>,
    census: Mutex<Census>,
}

/// The shards that are here.
#[derive(Default)]
struct Census {
    /// By number: its graphs, and its version.
    shards: foldhash::HashMap<u32, (usize, u64)>,
    graphs: usize,
}

impl Placement {
    pub fn new(partitions: Vec<Addr<Partition>>, shards: usize) -> Self {
        Self { partitions, owners: RwLock::new(vec![None; shards]), census: Mutex::default() }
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
        self.record(number, shard.as_ref().map(Shard::len));
        self.partitions[owner].do_send(Replace(number, shard));
        gauge!(telemetry::SHARDS_HELD).set(owners.iter().flatten().count() as f64);
    }

    /// Gives a shard a new version. Call it before anything can read the change.
    pub fn note_change(&self, shard: &Shard) {
        let owners = self.owners.read();
        if owners[shard.number() as usize].is_some() {
            self.record(shard.number(), Some(shard.len()));
        }
    }

    /// How many graphs a shard has, and its version.
    pub fn state_of(&self, shard: u32) -> Option<(usize, u64)> {
        self.census.lock().shards.get(&shard).copied()
    }

    /// The graphs of the average shard, if any is here.
    pub fn mean_graphs(&self) -> Option<usize> {
        let census = self.census.lock();
        (!census.shards.is_empty()).then(|| census.graphs.div_ceil(census.shards.len()))
    }

    fn record(&self, shard: u32, graphs: Option<usize>) {
        let census = &mut *self.census.lock();
        census.graphs -= census.shards.remove(&shard).map_or(0, |(graphs, _)| graphs);
        census.graphs += graphs.unwrap_or(0);
        census.shards.extend(graphs.map(|graphs| (shard, (graphs, fastrand::u64(..)))));
    }
}
