//! What the threads that change, search and merge a node's shards tell each other.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use metrics::counter;
use parking_lot::{Condvar, Mutex, RwLock};

use crate::actors::telemetry;
use crate::engine::{Condition, Position, Shard};
use crate::index::column::Damaged;
use crate::store::Snapshots;

/// Where merges put their segments.
pub(crate) enum Merging {
    OnHeap,
    /// With how old the snapshot of a changed shard may get.
    OnDisk(Snapshots, Duration),
    Never,
}

pub(super) struct Upkeep {
    /// A merge holds it to the end.
    pub merging: RwLock<Merging>,
    pub shards: Vec<ShardUpkeep>,
    is_merge_wanted: Mutex<bool>,
    wake: Condvar,
    /// For the owner of the log, who trims it behind snapshots and rebuilds damaged shards.
    pub saved: Mutex<Vec<(u32, Position)>>,
    pub damaged: Mutex<Vec<u32>>,
}

pub(super) struct ShardUpkeep {
    pub frozen_bytes: AtomicUsize,
    pub changed_at: Mutex<Instant>,
    /// When a snapshot was last tried. Whoever merges the shard holds this lock.
    pub snapshot_at: Mutex<Instant>,
}

impl Upkeep {
    pub fn new(shards: u32) -> Self {
        let shard = |_| {
            let (changed_at, snapshot_at) = (Instant::now().into(), Instant::now().into());
            ShardUpkeep { frozen_bytes: AtomicUsize::new(0), changed_at, snapshot_at }
        };
        let (is_merge_wanted, wake, saved, damaged) = Default::default();
        let (merging, shards) = (Merging::OnHeap.into(), (0..shards).map(shard).collect());
        Self { merging, shards, is_merge_wanted, wake, saved, damaged }
    }

    /// Takes note of a shard whose segments have changed.
    pub fn observe(&self, shard: &Shard) {
        self.shards[shard.number() as usize].frozen_bytes.store(shard.frozen_bytes(), Relaxed);
        telemetry::record_shard(shard.number(), &shard.stats());
        if shard.needs_merge() {
            self.wake_merger();
        }
    }

    pub fn wake_merger(&self) {
        *self.is_merge_wanted.lock() = true;
        self.wake.notify_one();
    }

    pub fn await_work(&self, longest: Duration) {
        let mut is_wanted = self.is_merge_wanted.lock();
        self.wake.wait_while_for(&mut is_wanted, |is_wanted| !*is_wanted, longest);
        *is_wanted = false;
    }

    /// Stops a shard from answering until it has been rebuilt.
    pub fn report_damage(&self, shard: &Shard, cause: &Damaged) {
        if shard.degrade(Condition::Damaged) {
            tracing::warn!(shard = shard.number(), %cause, "rebuilding the shard from its graphs");
            counter!(telemetry::DAMAGED_SEGMENTS).increment(1);
            self.shards[shard.number() as usize].frozen_bytes.store(0, Relaxed);
            self.damaged.lock().push(shard.number());
        }
    }
}
