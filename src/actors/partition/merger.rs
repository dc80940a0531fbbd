//! Merges the segments of this node's shards and saves their snapshots, beside the searches.
//!
//! A shard's thread only plans a merge and installs its result, which take microseconds. It is the
//! same for a collection in memory, in a data directory and on Kafka.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use metrics::{counter, gauge, histogram};
use parking_lot::Mutex;
use pollster::block_on;

use super::{Merging, ShardHost};
use crate::actors::health::Health;
use crate::actors::telemetry;
use crate::engine::{Merge, Occasion, Position, SegmentStorage, Shard};
use crate::store::Snapshots;

/// How long without a change counts as the end of a burst.
const LULL: Duration = Duration::from_secs(1);
/// The bounds on how long the thread rests when nothing wakes it.
const REST: (Duration, Duration) = (Duration::from_millis(5), Duration::from_millis(500));
/// Writers wait while the heads that are yet to be sealed take more.
const MOST_FROZEN_BYTES: usize = 256 << 20;

/// Ends all merging when the thread ends, so that no writer waits for it.
struct StopMerging(ShardHost);

impl Drop for StopMerging {
    fn drop(&mut self) {
        self.0.set_merging(Merging::Never);
    }
}

impl ShardHost {
    /// Merges whatever is due, until an actor ends.
    pub(in crate::actors) fn start_merger(&self, health: &Health) -> std::io::Result<()> {
        let (guard, watched) = (StopMerging(self.clone()), health.clone());
        let thread = health.spawn("merger", "merges segments", move || {
            let StopMerging(host) = &guard;
            while watched.fault().is_none() {
                let rest = match *host.upkeep.merging.read() {
                    Merging::OnDisk(_, interval) => interval.clamp(REST.0, REST.1),
                    _ => REST.1,
                };
                host.upkeep.await_work(rest);
                host.held_shards().into_iter().for_each(|shard| host.merge(shard, None));
                gauge!(telemetry::LABEL_BYTES).set(host.catalog().codebooks().heap_bytes() as f64);
            }
        });
        thread.map(drop)
    }

    /// Waits for the merge under way, if any. A directory is let go with its [`Snapshots`].
    pub fn set_merging(&self, merging: Merging) {
        *self.upkeep.merging.write() = merging;
        self.upkeep.wake_merger();
    }

    /// Does for every shard what this occasion calls for, on all threads. It blocks.
    pub fn merge_all(&self, occasion: Occasion) {
        let shards = Mutex::new(self.held_shards());
        let next = || shards.lock().pop();
        let work = || std::iter::from_fn(next).for_each(|shard| self.merge(shard, Some(occasion)));
        std::thread::scope(|scope| {
            for _ in 1..self.partitions {
                // If no thread can be had, this one does all the work.
                _ = std::thread::Builder::new().name("merger".into()).spawn_scoped(scope, work);
            }
            work();
        });
    }

    /// Blocks a writer while merges are far behind, which bounds the memory of a load.
    pub fn await_merges(&self) {
        let frozen =
            || self.upkeep.shards.iter().map(|it| it.frozen_bytes.load(Relaxed)).sum::<usize>();
        while frozen() > MOST_FROZEN_BYTES && !matches!(*self.upkeep.merging.read(), Merging::Never)
        {
            std::thread::sleep(REST.0);
        }
    }

    /// The snapshots that have been saved since the last call.
    pub fn take_saved(&self) -> Vec<(u32, Position)> {
        std::mem::take(&mut self.upkeep.saved.lock())
    }

    /// The shards that have been found damaged since the last call. Their work waits until each is
    /// [repaired](Self::repair) or removed.
    pub fn take_damaged(&self) -> Vec<u32> {
        std::mem::take(&mut self.upkeep.damaged.lock())
    }

    /// Without an occasion, the time since the shard's last change and last snapshot decides it.
    fn merge(&self, number: u32, occasion: Option<Occasion>) {
        let upkeep = &self.upkeep.shards[number as usize];
        let mut snapshot_at = upkeep.snapshot_at.lock();
        let merging = self.upkeep.merging.read();
        let (snapshots, is_old) = match &*merging {
            Merging::OnHeap => (None, false),
            Merging::OnDisk(snapshots, interval) => {
                (Some(snapshots), snapshot_at.elapsed() >= *interval)
            }
            Merging::Never => return,
        };
        let pace =
            if upkeep.changed_at.lock().elapsed() < LULL { Occasion::Busy } else { Occasion::Lull };
        let plan = move |shard: &mut Shard| {
            let due = (is_old && shard.is_unsaved()).then_some(Occasion::Snapshot);
            shard.plan_merge(occasion.or(due).unwrap_or(pace))
        };
        if let Ok(Some(merge)) = block_on(self.with_shard(number, plan)) {
            let is_snapshot = merge.is_snapshot();
            self.run_merge(number, merge, snapshots);
            if is_snapshot {
                *snapshot_at = Instant::now();
            }
        }
    }

    fn run_merge(&self, number: u32, merge: Merge, snapshots: Option<&Snapshots>) {
        let (started, upkeep) = (Instant::now(), self.upkeep.clone());
        let folder = snapshots.and_then(|snapshots| snapshots.folder_to_write(number));
        let mut merged = match merge.run(folder.as_ref().map(|it| it as &dyn SegmentStorage)) {
            Ok(merged) => merged,
            Err(cause) => {
                return drop(
                    self.with_shard(number, move |shard| upkeep.report_damage(shard, &cause)),
                );
            }
        };
        let mut failure = merged.failure.take().map(|cause| cause.to_string());
        if let Some((snapshots, (position, manifest))) = snapshots.zip(merged.snapshot.as_ref()) {
            match snapshots.save(number, position, &manifest.to_bytes(), &manifest.files()) {
                Ok(()) => self.upkeep.saved.lock().push((number, position.clone())),
                Err(cause) => (failure, merged.snapshot) = (Some(cause.to_string()), None),
            }
        }
        if let Some(cause) = failure {
            counter!(telemetry::SNAPSHOT_FAILURES).increment(1);
            tracing::warn!(shard = number, %cause, "snapshot not saved; the next start will be slower");
        }
        // The merge comes back, so that the segments which it replaced are freed on this thread.
        let install = move |shard: &mut Shard| {
            shard.install(&merged);
            upkeep.observe(shard);
            (shard.files(), merged)
        };
        if let (Ok((files, _)), Some(folder)) = (block_on(self.with_shard(number, install)), folder)
        {
            folder.keep_only(&files);
        }
        histogram!(telemetry::MERGE_DURATION).record(started.elapsed());
    }
}
