//! One handle on a collection, wherever it is: a file, a data directory or a running service.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use pollster::block_on;

use super::flags::{CollectionFlags, ReadFlags};
use super::remote::{Address, Remote};
use super::settings::Settings;
use super::stats::Stats;
use super::{CliError, input, progress};
use crate::actors::LoadError;
use crate::actors::budget::MemoryBudget;
use crate::collection::{Collection, CollectionOptions, Location};
use crate::engine::WrongContents;
use crate::formats::{ReadOptions, is_tu_folder};
use crate::protocol::{ErrorCode, Failure, QueryKind, Refusal, Request, Response};
use crate::store::CollectionSchema;

pub(super) const LARGEST_BATCH: usize = 4_096;
const SEARCH_TIMEOUT_MS: u64 = 60_000;

/// How to open a command's `DB`.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct DatabaseFlags {
    #[command(flatten)]
    pub read: ReadFlags,
    #[command(flatten)]
    pub collection: CollectionFlags,
    /// A TOML file of settings, such as limits
    #[arg(long, value_name = "FILE", help_heading = "Resources")]
    pub config: Option<PathBuf>,
    /// What the names of the collection's Kafka topics start with [default: graphsieve]
    #[arg(long, value_name = "PREFIX", help_heading = "Resources")]
    pub topic_prefix: Option<String>,
}

impl DatabaseFlags {
    /// These flags over the variables, the file and the defaults.
    pub fn settings(&self) -> Result<Settings, CliError> {
        let mut settings = Settings::load(self.config.as_deref()).map_err(CliError::usage)?;
        settings.directed |= self.read.directed;
        settings.molecules |= self.read.molecules;
        settings.threads = self.read.threads.map(usize::from).or(settings.threads);
        settings.shards = self.collection.shards.or(settings.shards);
        settings.index = self.collection.index.unwrap_or(settings.index);
        settings.kafka.topic_prefix =
            self.topic_prefix.clone().unwrap_or(settings.kafka.topic_prefix);
        settings.check().map_err(CliError::usage)?;
        // Refused here, before a collection is created with them.
        if settings.directed && settings.molecules {
            return Err(CliError::usage(WrongContents::Directed));
        }
        Ok(settings)
    }
}

pub(super) enum Database {
    /// A file or a data directory, held by this process.
    Local(Box<Collection>),
    Remote(Remote),
}

impl Database {
    /// Also returns the figures for `--stats` that are known so far.
    pub fn open(
        db: &Path,
        flags: &DatabaseFlags,
        settings: &Settings,
    ) -> Result<(Self, Stats), CliError> {
        let started = Instant::now();
        let database = if Self::is_file(db) {
            Self::Local(Box::new(open_file(db, &flags.read.files.options(), settings)?))
        } else {
            match Address::reach(db, settings)? {
                Address::Service(remote) => Self::Remote(remote),
                Address::Directory(path) => {
                    let collection =
                        Collection::open(Location::CopyOf(path), &for_one_user(settings))?;
                    Self::Local(Box::new(collection))
                }
            }
        };
        let (graphs, indexing) = match &database {
            Self::Remote(remote) => (remote.graphs, Duration::ZERO),
            Self::Local(collection) => {
                let graphs = block_on(collection.count_graphs());
                let mining = Instant::now();
                // One run seldom earns back what mining costs, so it is done only on request.
                if collection.settings().mined_features.is_some() {
                    collection.shards().refresh_mined_index();
                }
                let indexing = collection.shards().time_indexing() + mining.elapsed();
                (graphs, indexing)
            }
        };
        let load_s = started.elapsed().saturating_sub(indexing).as_secs_f64();
        Ok((
            database,
            Stats { graphs, load_s, index_s: indexing.as_secs_f64(), ..Stats::default() },
        ))
    }

    /// Whether `db` is read as a file of graphs. A TUDataset's folder counts as one.
    pub fn is_file(db: &Path) -> bool {
        !db.to_string_lossy().contains("://") && (!db.is_dir() || is_tu_folder(db))
    }

    pub fn schema(&self) -> CollectionSchema {
        match self {
            Self::Local(collection) => collection.schema(),
            Self::Remote(remote) => remote.schema,
        }
    }

    /// A service gets smaller batches, since other clients need its budget too.
    pub fn largest_batch(&self) -> usize {
        match self {
            Self::Local(_) => LARGEST_BATCH,
            Self::Remote(_) => 256,
        }
    }

    /// Calls `reply` once for each message, with its position, sooner or later and on any thread.
    pub fn submit(
        &self,
        mut messages: Vec<Result<Request, Refusal>>,
        reply: impl Fn(usize, Response) + Send + Sync + 'static,
    ) -> Result<(), CliError> {
        match self {
            Self::Local(collection) => {
                let requests = messages.iter_mut().flatten();
                for search in requests.filter(|request| request.kind != QueryKind::Mine) {
                    search.timeout_ms.get_or_insert(SEARCH_TIMEOUT_MS);
                }
                collection.queries().submit_own(messages, reply);
                Ok(())
            }
            Self::Remote(remote) => ask_service(remote, messages, reply),
        }
    }

    /// How long the searches so far have spent building columns, if they ran in this process.
    pub fn time_indexing_in_searches(&self) -> Duration {
        let Self::Local(collection) = self else { return Duration::ZERO };
        collection.shards().time_indexing_in_searches()
    }

    /// The result of one query.
    pub fn ask(&self, request: Request) -> Result<Response, CliError> {
        let (sender, receiver) = std::sync::mpsc::channel();
        self.submit(vec![Ok(request)], move |_, response| _ = sender.send(response))?;
        receiver.recv().map_err(|_| CliError::failed("the query got no answer"))
    }

    /// How many candidates the searches so far have had, if they ran in this process.
    pub fn candidates(&self) -> Option<u64> {
        let Self::Local(collection) = self else { return None };
        Some(collection.shards().search_stats().candidates)
    }
}

/// A command has the collection to itself, so nothing waits for other clients or limits its time.
fn for_one_user(settings: &Settings) -> CollectionOptions {
    let mut options = settings.collection();
    options.pipeline.batch_wait = Duration::ZERO;
    options.pipeline.budget_bytes = MemoryBudget::UNLIMITED;
    options.pipeline.max_in_flight = 2 * LARGEST_BATCH;
    (options.pipeline.timeout, options.pipeline.max_timeout) = (None, None);
    options
}

fn ask_service(
    remote: &Remote,
    messages: Vec<Result<Request, Refusal>>,
    reply: impl Fn(usize, Response),
) -> Result<(), CliError> {
    let (mut positions, mut requests) = (Vec::new(), Vec::new());
    for (position, message) in messages.into_iter().enumerate() {
        match message {
            Ok(request) => {
                positions.push(position);
                requests.push(request);
            }
            Err(refusal) => reply(position, refusal.into()),
        }
    }
    let responses =
        if requests.is_empty() { Vec::new() } else { remote.transport.search(&requests)? };
    if responses.len() != requests.len() {
        let (asked, answered) = (requests.len(), responses.len());
        return Err(CliError::failed(format!("{asked} queries brought {answered} results")));
    }
    positions.into_iter().zip(responses).for_each(|(position, response)| reply(position, response));
    Ok(())
}

fn open_file(
    path: &Path,
    flags: &ReadOptions,
    settings: &Settings,
) -> Result<Collection, CliError> {
    let collection = Collection::open(Location::Memory, &for_one_user(settings))?;
    let options = collection.read_options(flags.clone());
    match collection.fill(input::read_with_bar(path, &options, |warning| progress::warn(warning))?)
    {
        Ok(()) => Ok(collection),
        Err(LoadError::Read(error)) => Err(error.into()),
        // `--directed` does not go with a file of molecules, so the call was wrong.
        Err(LoadError::Refused { cause, .. })
            if cause == Failure::new(ErrorCode::InvalidGraph, WrongContents::Directed) =>
        {
            Err(CliError::usage(cause))
        }
        Err(refused) => Err(CliError::failed(refused)),
    }
}
