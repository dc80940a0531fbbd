//! The jobs that this node's shards are working on.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use foldhash::HashMap;
use metrics::gauge;
use parking_lot::Mutex;

use crate::actors::telemetry;

#[derive(Default)]
pub(super) struct RunningJobs {
    jobs: Mutex<HashMap<u64, Weak<RunningJob>>>,
    /// The processor time that all mining has had, over all partitions.
    pub mining_time: Mutex<Duration>,
}

/// Lives for as long as any of its work is queued or running. A job and its repeats share one.
pub(super) struct RunningJob {
    id: u64,
    all: Arc<RunningJobs>,
    pub shards: Mutex<Vec<u32>>,
    /// By place, the flags of the queries that another node has sent.
    cancelled: Mutex<HashMap<u32, Arc<AtomicBool>>>,
}

impl RunningJobs {
    pub fn enter(self: &Arc<Self>, id: u64, shards: &[u32]) -> Arc<RunningJob> {
        let mut jobs = self.jobs.lock();
        let job = jobs.get(&id).and_then(Weak::upgrade).unwrap_or_else(|| {
            let (shards, cancelled) = Default::default();
            Arc::new(RunningJob { id, all: Arc::clone(self), shards, cancelled })
        });
        jobs.insert(id, Arc::downgrade(&job));
        gauge!(telemetry::SHARD_JOBS).set(jobs.len() as f64);
        drop(jobs);
        let mut known = job.shards.lock();
        known.extend(shards);
        known.sort_unstable();
        known.dedup();
        drop(known);
        job
    }

    pub fn get(&self, id: u64) -> Option<Arc<RunningJob>> {
        self.jobs.lock().get(&id)?.upgrade()
    }
}

impl RunningJob {
    pub fn add_mining_time(&self, time: Duration) {
        *self.all.mining_time.lock() += time;
    }

    pub fn flag(&self, place: u32) -> Arc<AtomicBool> {
        Arc::clone(self.cancelled.lock().entry(place).or_default())
    }

    pub fn cancel(&self, place: u32) {
        self.flag(place).store(true, Relaxed);
    }
}

impl Drop for RunningJob {
    fn drop(&mut self) {
        let mut jobs = self.all.jobs.lock();
        // A repeat may have taken the id since the last reference was dropped.
        if jobs.get(&self.id).is_some_and(|job| job.strong_count() == 0) {
            jobs.remove(&self.id);
            gauge!(telemetry::SHARD_JOBS).set(jobs.len() as f64);
        }
    }
}
