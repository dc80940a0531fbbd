//! Where a service keeps its collection: in memory alone, in a data directory, or in Kafka.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use crate::actors::committer::Committer;
use crate::actors::{Log, MemoryLog, Pipeline, PipelineSettings, Updater};
use crate::cli::CliError;
use crate::cli::remote::{restore_for_writing, start_pipeline};
use crate::cli::settings::Settings;
use crate::cli::stats::Stats;
use crate::kafka::{Node, Wanted};
use crate::network::{Network, Networks};
use crate::store::{Description, Requested, Snapshots, Store};

/// For counting graphs at a stop, when the other nodes may be stopping too.
const STATS_TIMEOUT: Duration = Duration::from_millis(200);

pub(super) struct Backend {
    pub pipeline: Pipeline,
    pub updater: Updater,
    keeper: Keeper,
}

enum Keeper {
    Memory,
    Directory(Committer),
    Kafka(Arc<Node>),
}

impl Backend {
    /// Blocks until the shards are restored, except on Kafka, where they come and go.
    pub fn open(settings: &Settings) -> Result<Self, CliError> {
        if !settings.kafka.brokers.is_empty() {
            return Self::join_cluster(settings);
        }
        let Some(path) = &settings.data_dir else {
            let description = settings.requested().or_defaults();
            let pipeline = start_pipeline(description, settings, with_networks(settings)?)?;
            pipeline.install_empty_shards();
            tracing::warn!(
                "no --data and no --brokers, so updates last only as long as the process"
            );
            let log = Arc::new(MemoryLog::new(pipeline.clone()));
            return Ok(Self::new(pipeline, log, Keeper::Memory));
        };
        let store = Store::open(path, &settings.requested())?;
        let (pipeline, committer) = restore_for_writing(store, settings, with_networks(settings)?)?;
        Ok(Self::new(pipeline, Arc::new(committer.clone()), Keeper::Directory(committer)))
    }

    fn join_cluster(settings: &Settings) -> Result<Self, CliError> {
        let cache = settings.data_dir.as_deref().map(Snapshots::open_cache).transpose()?;
        let Requested { direction, shards, contents, .. } = settings.requested();
        let node = Node::connect(&settings.kafka, Wanted { direction, shards, contents })?;
        let (direction, shards, contents) = (node.direction(), node.shards(), node.contents());
        let description = Description { direction, shards, contents };
        let pipeline = start_pipeline(description, settings, with_networks(settings)?)?;
        node.start(&pipeline, cache)?;
        Ok(Self::new(pipeline, node.log(), Keeper::Kafka(Arc::new(node))))
    }

    fn new(pipeline: Pipeline, log: Arc<dyn Log>, keeper: Keeper) -> Self {
        Self { updater: Updater::new(&pipeline, log), pipeline, keeper }
    }

    pub fn is_durable(&self) -> bool {
        !matches!(self.keeper, Keeper::Memory)
    }

    pub fn was_loaded(&self, fingerprint: &str) -> Result<bool, CliError> {
        match &self.keeper {
            Keeper::Memory => Ok(false),
            Keeper::Directory(committer) => Ok(committer.was_loaded(fingerprint)?),
            Keeper::Kafka(node) => Ok(node.was_loaded(fingerprint)),
        }
    }

    pub fn mark_loaded(&self, fingerprint: &str) -> Result<(), CliError> {
        match &self.keeper {
            Keeper::Memory => Ok(()),
            Keeper::Directory(committer) => Ok(committer.mark_loaded(fingerprint)?),
            Keeper::Kafka(node) => Ok(node.mark_loaded(fingerprint)?),
        }
    }

    /// Ends the start: from here on, requests come in.
    pub fn open_doors(&self) {
        match &self.keeper {
            Keeper::Memory => {}
            Keeper::Directory(committer) => committer.save_large_backlogs(),
            Keeper::Kafka(node) => node.open_doors(&self.updater),
        }
    }

    pub fn readiness(&self) -> Box<dyn Fn() -> bool + Send + Sync> {
        let Keeper::Kafka(node) = &self.keeper else { return Box::new(|| true) };
        let node = Arc::clone(node);
        Box::new(move || node.is_ready())
    }

    /// Resolves if a part dies.
    pub async fn failed(&self) -> CliError {
        let keeper_failed = async {
            match &self.keeper {
                Keeper::Memory => pending().await,
                Keeper::Directory(committer) => {
                    committer.ended().await;
                    CliError::failed("the thread that commits updates has died")
                }
                Keeper::Kafka(node) => CliError::failed(node.failed().await),
            }
        };
        tokio::select! {
            () = self.pipeline.failed() => CliError::failed("an actor has died"),
            failure = keeper_failed => failure,
        }
    }

    /// Adds what the collection knows to the figures of `--stats`.
    pub async fn stats(&self, stats: Stats, time_to_start: Duration) -> Stats {
        let shards = tokio::time::timeout(STATS_TIMEOUT, self.pipeline.stats()).await;
        let count = |shards: Vec<_>| {
            let graphs = |shard: Option<crate::engine::ShardStats>| Some(shard?.graphs);
            shards.into_iter().map(graphs).sum()
        };
        let searches = self.pipeline.search_stats();
        let indexing = self.pipeline.time_indexing().min(time_to_start);
        Stats {
            graphs: shards.ok().and_then(count),
            candidates: Some(searches.candidates),
            matches: searches.matches,
            load_s: (time_to_start - indexing).as_secs_f64(),
            index_s: indexing.as_secs_f64(),
            ..stats
        }
    }

    /// On Kafka: hands the shards over, answers the requests taken, and commits their offsets.
    pub fn close_doors(&self) {
        if let Keeper::Kafka(node) = &self.keeper {
            node.close_doors();
        }
    }

    /// Saves snapshots, and lets go of the directory or the shards.
    pub fn close(&self) {
        match &self.keeper {
            Keeper::Memory => {}
            Keeper::Directory(committer) => committer.close(),
            Keeper::Kafka(node) => node.shutdown(),
        }
    }
}

fn with_networks(settings: &Settings) -> Result<PipelineSettings, CliError> {
    let mut networks = Networks::default();
    for (name, source) in &settings.networks {
        let mut source = source.clone();
        source.threads = settings.thread_count();
        let beside_the_data = || Some(settings.data_dir.as_ref()?.join("networks"));
        source.index_dir = source.index_dir.or_else(beside_the_data);
        let (network, warnings) = Network::open(&source).map_err(CliError::failed)?;
        warnings.iter().for_each(|warning| tracing::warn!(network = name, "{warning}"));
        tracing::info!(network = name, file = %source.edges.display(), "opened a network");
        networks.insert(name.clone(), network);
    }
    Ok(PipelineSettings { networks: Arc::new(networks), ..settings.pipeline() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::actors::block_on;

    #[test]
    fn a_panic_in_an_actor_is_a_failure_of_the_service() {
        let backend = Backend::open(&Settings::default()).unwrap();
        let visit = backend.pipeline.with_shard(0, |shard| assert_eq!(shard.len(), 1));
        assert!(block_on(visit).is_err());
        assert_eq!(block_on(backend.failed()).to_string(), "an actor has died");
    }
}
