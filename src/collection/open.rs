//! Opens a collection, wherever it is kept.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Collection, CollectionError, CollectionOptions, Location};
use crate::actors::{Committer, MemoryLog, Merging, Pipeline, PipelineSettings};
use crate::engine::{Catalog, Schema};
use crate::network::{Network, Networks};
use crate::store::{CollectionSchema, Requested, Restored, Store};

impl Collection {
    /// Blocks until the shards are restored, except on Kafka, where they come and go.
    pub fn open(location: Location, options: &CollectionOptions) -> Result<Self, CollectionError> {
        let in_memory = |pipeline: Pipeline| {
            let log = MemoryLog { shards: pipeline.shards.clone() };
            Self::new(pipeline, Arc::new(log))
        };
        match location {
            Location::Memory => {
                let pipeline = start_pipeline(options.requested.or_defaults(), options)?;
                pipeline.shards.install_empty_shards();
                Ok(in_memory(pipeline))
            }
            Location::CopyOf(path) => {
                let store = Store::open_to_read(&path, &options.requested)?;
                let (pipeline, shards) = restore(&store, options)?;
                pipeline.shards.set_merging(Merging::Never);
                shards.into_iter().for_each(|restored| pipeline.shards.install(restored.shard));
                repair_from(path, &store, &pipeline)?;
                Ok(in_memory(pipeline))
            }
            Location::Directory(path) => {
                let store = Store::open(&path, &options.requested)?;
                let (pipeline, shards) = restore(&store, options)?;
                let committer =
                    Committer::start(store, shards, &pipeline, options.snapshot_interval)?;
                Ok(Self::new(pipeline, Arc::new(committer)))
            }
            #[cfg(feature = "kafka")]
            Location::Kafka { settings, cache } => {
                let cache =
                    cache.as_deref().map(crate::store::Snapshots::open_cache).transpose()?;
                let node = crate::kafka::Node::connect(&settings, options.requested)?;
                let pipeline = start_pipeline(node.schema(), options)?;
                node.start(&pipeline, cache)?;
                Ok(Self::new(pipeline, Arc::new(node)))
            }
        }
    }
}

/// Has a reader rebuild the shards in which it meets a damaged page. It has let go of the directory
/// by then, so that is possible only if no writer has come since.
fn repair_from(path: PathBuf, store: &Store, pipeline: &Pipeline) -> std::io::Result<()> {
    let positions: Vec<_> = (0..store.schema().shards).map(|shard| store.position(shard)).collect();
    let (host, health) = (pipeline.shards.clone(), pipeline.health.clone());
    let thread = pipeline.health.spawn("repairs", "rebuilds damaged shards", move || {
        let rebuild = |shard: u32| -> Result<_, Box<dyn std::error::Error>> {
            let store = Store::open_to_read(&path, &Requested::default())?;
            if store.schema().shards <= shard || store.position(shard) != positions[shard as usize]
            {
                return Err(format!("{} has changed since it was opened", path.display()).into());
            }
            Ok(store.rebuild(host.catalog(), shard, &|_| {})?)
        };
        while health.fault().is_none() {
            for shard in host.take_damaged() {
                let lost = |cause| format!("a segment of shard {shard} is damaged, and {cause}");
                host.repair(shard, rebuild(shard).map_err(lost));
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    });
    thread.map(drop)
}

/// A pipeline with no shard yet.
fn start_pipeline(
    schema: CollectionSchema,
    options: &CollectionOptions,
) -> Result<Pipeline, CollectionError> {
    let mut networks = Networks::default();
    for (name, source) in &options.networks {
        let (network, warnings) = Network::open(source)?;
        warnings.iter().for_each(|warning| tracing::warn!(network = name, "{warning}"));
        tracing::info!(network = name, file = %source.edges.display(), "opened a network");
        networks.insert(name.clone(), network);
    }
    let CollectionSchema { direction, shards, contents } = schema;
    let catalog = Catalog::new(Schema { direction, shards, index: options.index }, None);
    if let Some(contents) = contents.or(options.requested.contents) {
        catalog.admit(contents)?;
    }
    let settings = PipelineSettings { networks: Arc::new(networks), ..options.pipeline.clone() };
    Ok(Pipeline::start(catalog, settings)?)
}

fn restore(
    store: &Store,
    options: &CollectionOptions,
) -> Result<(Pipeline, Vec<Restored>), CollectionError> {
    let pipeline = start_pipeline(*store.schema(), options)?;
    let (start, graphs) = (Instant::now(), store.len()?);
    let progress = (options.on_restore)(graphs);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.pipeline.threads).build();
    let restore = || store.restore(pipeline.shards.catalog(), &progress);
    let shards = pool.map_err(std::io::Error::other)?.install(restore)?;
    drop(progress);
    let replayed: usize = shards.iter().map(|restored| restored.replayed).sum();
    tracing::info!(graphs, replayed, seconds = start.elapsed().as_secs_f64(), "restored");
    Ok((pipeline, shards))
}

#[cfg(test)]
mod tests {
    use pollster::block_on;

    use super::*;

    #[test]
    fn a_panic_in_an_actor_is_a_failure_of_the_service() {
        let collection = Collection::open(Location::Memory, &CollectionOptions::default()).unwrap();
        let visit = collection.shards().with_shard(0, |shard| assert_eq!(shard.len(), 1));
        assert!(block_on(visit).is_err());
        assert_eq!(block_on(collection.failed()), "an actor has died");
    }
}
