//! `graphsieve serve`: starts the parts in order, watches them, and stops them in reverse.
//!
//! The port is bound first, so probes are answered while a large collection is restored. If any
//! part dies the process exits with status 1, and never lingers looking healthy.

mod logging;
mod preload;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use actix_web::web;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

use super::database::DatabaseFlags;
use super::settings::Settings;
use super::stats::Stats;
use super::{CliError, Exit, Outcome, input, process};
use crate::collection::{Collection, CollectionOptions, Location};
use crate::formats::ReadOptions;
use crate::http::{self, Gate, State};
use crate::network::NetworkSource;

const EXAMPLES: &str = "\
Examples:
  graphsieve serve --load compounds.sdf              Serve a file from memory
  graphsieve serve --data db --load compounds.sdf    Keep it, and all updates, in a directory
  graphsieve serve --brokers localhost:9092          Join the collection that Kafka holds

Every setting is in config/graphsieve.toml.";

/// What requests get to finish at a stop, beyond a query's default deadline.
const EXTRA_GRACE: Duration = Duration::from_secs(5);
/// What queries get to finish after Ctrl-C.
const INTERRUPT_GRACE: Duration = Duration::from_millis(500);
/// Once the grace is over, the time to cancel what is left and to tell its clients.
const CANCELLING: Duration = Duration::from_secs(1);
/// For counting graphs at a stop, when the other nodes may be stopping too.
const STATS_TIMEOUT: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ServeArgs {
    /// The data directory: the collection, or with --brokers a cache of it
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// A file to load at the start, unless the collection has loaded the same content before
    #[arg(long, value_name = "FILE", num_args = 1..)]
    load: Vec<PathBuf>,
    /// Where to serve HTTP; port 0 takes a free one [default: 127.0.0.1:7400]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Listen beyond loopback even with no token set
    #[arg(long)]
    allow_anonymous: bool,
    /// Kafka's bootstrap addresses, separated by commas
    #[arg(long, value_name = "LIST")]
    brokers: Option<String>,
    /// On Kafka, how many nodes keep each shard, so that one can stand in at once [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    copies: Option<u16>,
    /// A network to answer reach, distance, path and pattern queries on
    #[arg(long, value_name = "NAME=FILE", value_parser = name_and_file)]
    network: Vec<(String, PathBuf)>,
    #[command(flatten)]
    common: DatabaseFlags,
}

fn name_and_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text.split_once('=').filter(|(name, file)| !name.is_empty() && !file.is_empty());
    parts.map(|(name, file)| (name.into(), file.into())).ok_or("expected NAME=FILE")
}

impl ServeArgs {
    fn settings(&self) -> Result<Settings, CliError> {
        let mut settings = self.common.settings()?;
        settings.data_dir = self.data.clone().or(settings.data_dir);
        settings.data_dir.take_if(|path| path.as_os_str().is_empty());
        settings.listen = self.listen.clone().unwrap_or(settings.listen);
        settings.kafka.brokers = self.brokers.clone().unwrap_or(settings.kafka.brokers);
        settings.kafka.copies = self.copies.unwrap_or(settings.kafka.copies);
        settings.access.allow_anonymous |= self.allow_anonymous;
        if !self.load.is_empty() {
            settings.load.clone_from(&self.load);
        }
        for (name, edges) in &self.network {
            let new = NetworkSource { directed: settings.directed, ..NetworkSource::new(edges) };
            settings.networks.entry(name.clone()).or_insert(new).edges.clone_from(edges);
        }
        Ok(settings)
    }
}

pub(super) fn run(args: ServeArgs) -> Outcome {
    let settings = args.settings()?;
    input::check_present(&settings.load)?;
    input::check_present(settings.networks.values().flat_map(NetworkSource::files))?;
    let address = resolve(&settings.listen)?;
    let gate = Gate::new(settings.access.clone(), address).map_err(CliError::usage)?;
    let listener = TcpListener::bind(address)
        .map_err(|cause| CliError::failed(format_args!("cannot listen on {address}: {cause}")))?;
    logging::start(&settings);
    let (files, wants_stats) = (args.common.read.files.options(), args.common.read.stats);
    let stats = actix::System::new().block_on(serve(settings, files, listener, gate))?;
    if wants_stats {
        stats.print();
    }
    Ok(Exit::Ok)
}

/// Prefers IPv4, which is where most clients look for `localhost`.
fn resolve(listen: &str) -> Result<SocketAddr, CliError> {
    let refuse = |cause: String| {
        CliError::usage(format_args!(
            "cannot listen on {listen:?}, which must be HOST:PORT: {cause}"
        ))
    };
    let addresses = listen.to_socket_addrs().map_err(|cause| refuse(cause.to_string()))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| refuse("it has no address".into()))
}

async fn serve(
    settings: Settings,
    files: ReadOptions,
    listener: TcpListener,
    gate: Gate,
) -> Result<Stats, CliError> {
    let stop_signal = stop_signal().map_err(CliError::failed)?;
    let metrics = http::install_recorder().map_err(CliError::failed)?;
    crate::actors::describe_metrics();

    let state = web::Data::new(State::new(gate, settings.limits, metrics));
    let url = format!("http://{}", listener.local_addr().map_err(CliError::failed)?);
    let grace = Duration::from_millis(settings.search.timeout_ms) + EXTRA_GRACE;
    let write_timeout = Duration::from_millis(settings.write_timeout_ms);
    let server = http::start(listener, state.clone(), grace + CANCELLING, write_timeout)
        .map_err(CliError::failed)?;
    let (server_handle, mut server) = (server.handle(), actix::spawn(server));
    tracing::info!(%url, version = env!("CARGO_PKG_VERSION"), "listening");

    let opened = Arc::new(OnceLock::<Arc<Collection>>::new());
    let (begun, mut time_to_start) = (Instant::now(), Duration::ZERO);
    let started = on_thread({
        let (opened, state) = (Arc::clone(&opened), state.clone());
        move || start(&settings, &files, &opened, &state)
    });
    let failure = async {
        started.await??;
        time_to_start = begun.elapsed();
        tracing::info!(seconds = time_to_start.as_secs_f64(), "started");
        Err(CliError::failed(opened.wait().failed().await))
    };
    let outcome = tokio::select! {
        is_interrupt = stop_signal => Ok(if is_interrupt { INTERRUPT_GRACE } else { grace }),
        failure = failure => failure,
        _ = &mut server => Err(CliError::failed("the HTTP server ended")),
    };
    state.begin_stopping();
    // What was acknowledged is durable, and a part that has died cannot be drained.
    let grace = outcome.inspect_err(|cause| tracing::error!(%cause, "cannot go on"))?;

    tracing::info!("stopping");
    let cancelling = Arc::clone(&opened);
    actix::spawn(async move {
        tokio::time::sleep(grace).await;
        cancelling.get().inspect(|collection| collection.queries().budget().close());
    });
    let http_drained = server_handle.stop(true);
    let draining = Arc::clone(&opened);
    on_thread(move || draining.get().map(|collection| collection.stop_serving())).await?;
    http_drained.await;
    let stats = match opened.get() {
        Some(collection) => final_stats(collection, time_to_start).await,
        None => Stats::default(),
    };
    on_thread(move || opened.get().map(|collection| collection.close())).await?;
    tracing::info!("stopped");
    Ok(stats)
}

/// `opened` is set as soon as there is something that a stop should close.
fn start(
    settings: &Settings,
    files: &ReadOptions,
    opened: &OnceLock<Arc<Collection>>,
    state: &State,
) -> Result<(), CliError> {
    process::take_no_more_huge_pages();
    process::survive_the_file_size_limit();
    let collection = Arc::new(open(settings)?);
    opened.get_or_init(|| Arc::clone(&collection));
    preload::load_files(settings, files, &collection)?;
    process::keep_releasing_memory().map_err(CliError::failed)?;
    collection.begin_serving()?;
    state.begin_serving(collection);
    Ok(())
}

fn open(settings: &Settings) -> Result<Collection, CliError> {
    let mut options =
        CollectionOptions { networks: settings.networks.clone(), ..settings.collection() };
    for source in options.networks.values_mut() {
        source.threads = settings.thread_count();
        let beside_the_data = || Some(settings.data_dir.as_ref()?.join("networks"));
        source.index_dir = source.index_dir.take().or_else(beside_the_data);
    }
    let location = match (settings.kafka.brokers.is_empty(), settings.data_dir.clone()) {
        #[cfg(feature = "kafka")]
        (false, cache) => Location::Kafka { settings: Box::new(settings.kafka.clone()), cache },
        #[cfg(not(feature = "kafka"))]
        (false, _) => return Err(CliError::missing_feature("--brokers", "kafka")),
        (true, Some(path)) => Location::Directory(path),
        (true, None) => Location::Memory,
    };
    let collection = Collection::open(location, &options)?;
    if !collection.is_durable() {
        tracing::warn!("no --data and no --brokers, so updates last only as long as the process");
    }
    Ok(collection)
}

/// The figures of `--stats`.
async fn final_stats(collection: &Collection, time_to_start: Duration) -> Stats {
    let graphs = tokio::time::timeout(STATS_TIMEOUT, collection.count_graphs()).await;
    let searches = collection.shards().search_stats();
    let indexing = collection.shards().time_indexing().min(time_to_start);
    Stats {
        graphs: graphs.ok().flatten(),
        queries: collection.queries().answered(),
        candidates: Some(searches.candidates),
        matches: searches.matches,
        load_s: (time_to_start - indexing).as_secs_f64(),
        index_s: indexing.as_secs_f64(),
        search_s: 0.0,
    }
}

/// Not the runtime's pool of blocking threads, which would hold the process until `work` is done.
fn on_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = Result<T, CliError>> {
    let (done, outcome) = oneshot::channel();
    std::thread::spawn(move || drop(done.send(work())));
    async { outcome.await.map_err(|_| CliError::failed("a thread panicked")) }
}

/// Resolves at the first SIGTERM or SIGINT, to whether it was SIGINT. Another ends the process at once.
fn stop_signal() -> std::io::Result<impl Future<Output = bool>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        let is_interrupt = tokio::select! {
            _ = terminate.recv() => false,
            _ = interrupt.recv() => true,
        };
        actix::spawn(async move {
            if interrupt.recv().await.is_some() {
                // SAFETY: it takes an integer and does not return. `main` says why no handlers run.
                unsafe { libc::_exit(128 + libc::SIGINT) }
            }
        });
        is_interrupt
    })
}
