//! Keeps the index's mined level up to date, beside the searches.
//!
//! Features are chosen on the caller's thread. A shard's thread lends only a millisecond or two at
//! a time, between its other messages.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pollster::block_on;

use super::ShardHost;
use crate::actors::health::Health;
use crate::actors::telemetry;
use crate::engine::{Codebook, Shard};
use crate::index::SAMPLE_SIZE;

const PAUSE: Duration = Duration::from_secs(1);

impl ShardHost {
    /// Chooses features if there are none or the graphs have drifted, and lists every graph that
    /// is not listed yet. Blocks until that is done.
    pub fn refresh_mined_index(&self) {
        let Some(codebook) = &self.catalog().codebooks().current() else { return };
        let graphs = self.on_held_shards(codebook, |shard, _| shard.len()).iter().sum();
        let most = codebook.mined_features_wanted(self.settings().mined_features, graphs);
        if most > 0 && self.on_held_shards(codebook, Shard::wants_new_features).contains(&true) {
            let (started, each) =
                (Instant::now(), SAMPLE_SIZE.div_ceil(self.held_shards().len().max(1)));
            let sample =
                self.on_held_shards(codebook, move |shard, it| shard.sample(it, each)).concat();
            let features = codebook.choose_mined_features(&sample, most);
            tracing::info!(
                features,
                seconds = started.elapsed().as_secs_f64(),
                "mined index features"
            );
        }
        while self.on_held_shards(codebook, |shard, it| shard.list_mined(it)).contains(&true) {}
        self.on_held_shards(codebook, |shard, _| {
            telemetry::record_shard(shard.number(), &shard.stats())
        });
    }

    /// Refreshes the mined level every second, until an actor ends.
    pub fn keep_mined_index_fresh(&self, health: &Health) -> std::io::Result<()> {
        let (host, watched) = (self.clone(), health.clone());
        let thread = health.spawn("curator", "mines index features", move || {
            while watched.fault().is_none() {
                host.refresh_mined_index();
                std::thread::sleep(PAUSE);
            }
        });
        thread.map(drop)
    }

    /// One shard after another. A shard that has just gone is left out.
    fn on_held_shards<R: Send + 'static>(
        &self,
        codebook: &Arc<Codebook>,
        visit: impl Fn(&mut Shard, &Codebook) -> R + Copy + Send + 'static,
    ) -> Vec<R> {
        let visit = |number| {
            let codebook = Arc::clone(codebook);
            block_on(self.with_shard(number, move |shard| visit(shard, &codebook))).ok()
        };
        self.held_shards().into_iter().filter_map(visit).collect()
    }
}
