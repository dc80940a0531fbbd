//! Collections that outlive a command: a data directory, or a service on HTTP or Kafka.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::settings::Settings;
use super::{CliError, progress};
use crate::actors::committer::Committer;
use crate::actors::{Pipeline, PipelineSettings};
use crate::engine::{Catalog, Schema};
use crate::graph::Direction;
use crate::http::{self, ClientError};
use crate::kafka::{self, KafkaError, KafkaSettings};
use crate::protocol::{Request, Response};
use crate::store::{Description, Restored, Store, StoreError};

/// What a `DB` or `TARGET` argument names, if it is not a file of graphs.
pub(super) enum Target {
    Directory(PathBuf),
    Service(Remote),
}

impl Target {
    /// Connects to a service. A directory is not touched yet.
    pub fn reach(argument: &Path, settings: &Settings) -> Result<Self, CliError> {
        let text = argument.to_string_lossy();
        let remote = match text.split_once("://") {
            None => {
                if is_host_and_port(&text) && !argument.exists() {
                    progress::warn(format_args!(
                        "{text} is taken as a directory; a service is http://{text} or kafka://{text}"
                    ));
                }
                return Ok(Self::Directory(argument.to_owned()));
            }
            Some(("http", _)) => Remote::over_http(&text, settings)?,
            Some(("kafka", brokers)) => Remote::over_kafka(brokers, settings)?,
            Some((scheme, _)) => {
                return Err(CliError::usage(format_args!(
                    "an address starts with http:// or kafka://, not {scheme}://"
                )));
            }
        };
        settings.requested().check(&remote.description, argument)?;
        Ok(Self::Service(remote))
    }
}

fn is_host_and_port(text: &str) -> bool {
    !text.contains('/')
        && text.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok())
}

/// A running service.
pub(super) struct Remote {
    pub description: Description,
    /// Kafka's topics do not tell.
    pub graphs: Option<u64>,
    pub door: Door,
}

pub(super) enum Door {
    Http(http::Client),
    Kafka(Box<kafka::Client>),
}

impl Remote {
    fn over_http(url: &str, settings: &Settings) -> Result<Self, CliError> {
        let client = http::Client::new(url, &settings.access)?;
        let stats = client.stats()?;
        let direction = Direction::from_flag(stats.directed);
        let description = Description { direction, shards: stats.shards, contents: stats.contents };
        let graphs = stats.missing_shards.is_empty().then_some(stats.graphs);
        Ok(Self { description, graphs, door: Door::Http(client) })
    }

    fn over_kafka(brokers: &str, settings: &Settings) -> Result<Self, CliError> {
        let brokers = brokers.trim_end_matches('/').to_owned();
        let client = kafka::Client::connect(&KafkaSettings { brokers, ..settings.kafka.clone() })?;
        let (direction, shards, contents) = (client.direction, client.shards, client.contents);
        let description = Description { direction, shards, contents };
        Ok(Self { description, graphs: None, door: Door::Kafka(Box::new(client)) })
    }

    /// A result for each request, in order.
    pub fn search(&self, requests: &[Request]) -> Result<Vec<Response>, CliError> {
        match &self.door {
            Door::Http(client) => Ok(client.search(requests)?),
            Door::Kafka(client) => Ok(client.search(requests)?),
        }
    }
}

/// A pipeline with no shard yet.
pub(super) fn start_pipeline(
    description: Description,
    settings: &Settings,
    pipeline: PipelineSettings,
) -> Result<Pipeline, CliError> {
    let Description { direction, shards, contents } = description;
    let catalog = Catalog::new(Schema { direction, shards, index: settings.index }, None);
    if let Some(contents) = contents.or(settings.requested().contents) {
        catalog.admit(contents).map_err(CliError::usage)?;
    }
    Pipeline::start(catalog, pipeline).map_err(CliError::failed)
}

/// The collection of a directory as it is now, for queries. The directory is free again on return.
pub(super) fn open_directory(
    path: &Path,
    settings: &Settings,
    pipeline: PipelineSettings,
) -> Result<Pipeline, CliError> {
    let store = Store::open_to_read(path, &settings.requested())?;
    let (pipeline, shards) = restore(&store, settings, pipeline)?;
    shards.into_iter().for_each(|restored| pipeline.install(restored.shard));
    Ok(pipeline)
}

pub(super) fn restore_for_writing(
    store: Store,
    settings: &Settings,
    pipeline: PipelineSettings,
) -> Result<(Pipeline, Committer), CliError> {
    let (pipeline, shards) = restore(&store, settings, pipeline)?;
    let interval = Duration::from_millis(settings.store.snapshot_interval_ms);
    let committer =
        Committer::start(store, shards, &pipeline, interval).map_err(CliError::failed)?;
    Ok((pipeline, committer))
}

fn restore(
    store: &Store,
    settings: &Settings,
    pipeline: PipelineSettings,
) -> Result<(Pipeline, Vec<Restored>), CliError> {
    let (start, graphs) = (Instant::now(), store.len()?);
    let pipeline = start_pipeline(*store.description(), settings, pipeline)?;
    let bar = progress::count_bar("Restoring", Some(graphs));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.thread_count()).build();
    let restore = || store.restore(pipeline.catalog(), &|done| bar.inc(done as u64));
    let shards = pool.map_err(CliError::failed)?.install(restore)?;
    drop(bar);
    let replayed: usize = shards.iter().map(|restored| restored.replayed).sum();
    tracing::info!(graphs, replayed, seconds = start.elapsed().as_secs_f64(), "restored");
    Ok((pipeline, shards))
}

impl From<StoreError> for CliError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::NoCollection(_)
            | StoreError::NotACache(_)
            | StoreError::Disagrees { .. } => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}

impl From<ClientError> for CliError {
    fn from(error: ClientError) -> Self {
        Self::failed(error)
    }
}

impl From<KafkaError> for CliError {
    fn from(error: KafkaError) -> Self {
        Self::failed(error)
    }
}
