//! `graphsieve load`: files into a data directory or a running service.
//!
//! Files are always read here, so a flag means the same and a warning names the same line, whatever
//! the target is.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::database::DatabaseFlags;
use super::remote::{Door, Remote, Target, restore_for_writing};
use super::settings::Settings;
use super::stats::Stats;
use super::{CliError, Exit, Outcome, progress};
use crate::actors::Updater;
use crate::actors::transfer::Loader;
use crate::formats::{
    Format, GraphSpec, GraphWriter, Input, ReadError, ReadOptions, Record, Warning, read_graphs,
};
use crate::graph::Contents;
use crate::protocol::Update;
use crate::store::Store;

const EXAMPLES: &str = "\
Examples:
  graphsieve load db compounds.sdf more.smi.gz
  graphsieve load http://127.0.0.1:7400 graphs.gspan
  graphsieve load kafka://localhost:9092 graphs.jsonl";

/// The vertices and edges that one round trip to a service carries.
const ELEMENTS_PER_TRIP: usize = 200_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A data directory, which is created if absent, http://host:port or kafka://host:port
    target: PathBuf,
    /// Files in any format, or - for standard input; a graph replaces any that has its id
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    common: DatabaseFlags,
}

pub(super) fn run(args: Args) -> Outcome {
    let (start, settings) = (Instant::now(), args.common.settings()?);
    check_present(&args.files)?;
    let graphs = match Target::reach(&args.target, &settings)? {
        Target::Directory(path) => into_directory(&path, &args, &settings)?,
        Target::Service(remote) => into_service(remote, &args, &settings)?,
    };
    progress::note(format_args!("Loaded {graphs} graphs into {}", args.target.display()));
    if args.common.read.stats {
        let load_s = start.elapsed().as_secs_f64();
        Stats { graphs: Some(graphs), load_s, ..Stats::default() }.print();
    }
    Ok(Exit::Ok)
}

fn into_directory(path: &Path, args: &Args, settings: &Settings) -> Result<u64, CliError> {
    let store = Store::open(path, &settings.requested())?;
    let (pipeline, committer) = restore_for_writing(store, settings, settings.pipeline())?;
    let (updater, catalog) =
        (Updater::new(&pipeline, Arc::new(committer.clone())), pipeline.catalog());
    let loaded = args.files.iter().map(|file| {
        let direction = catalog.schema().direction;
        let options =
            settings.read_options(&args.common.read.files.options(), direction, catalog.contents());
        through(&updater, read_with_bar(file, &options, |warning| progress::warn(warning))?)
    });
    let loaded = loaded.sum();
    committer.close();
    loaded
}

fn into_service(mut remote: Remote, args: &Args, settings: &Settings) -> Result<u64, CliError> {
    let (mut loaded, mut trip, mut elements) = (0, Vec::new(), 0);
    for file in &args.files {
        let (direction, contents) = (remote.description.direction, remote.description.contents);
        let options = settings.read_options(&args.common.read.files.options(), direction, contents);
        for chunk in read_with_bar(file, &options, |warning| progress::warn(warning))? {
            for record in chunk.map_err(|cause| stopped(cause, loaded))? {
                elements += 1 + record.graph.vertices().len() + record.graph.edges().len();
                trip.push(record);
                if elements >= ELEMENTS_PER_TRIP {
                    loaded +=
                        send(&mut remote, &mut trip).map_err(|cause| stopped(cause, loaded))?;
                    elements = 0;
                }
            }
        }
        loaded += send(&mut remote, &mut trip).map_err(|cause| stopped(cause, loaded))?;
    }
    Ok(loaded)
}

/// Empties `records`, and gives their number once all are acknowledged.
fn send(remote: &mut Remote, records: &mut Vec<Record>) -> Result<u64, CliError> {
    let records = std::mem::take(records);
    let Some(first) = records.first() else { return Ok(0) };
    let contents = *remote.description.contents.get_or_insert(first.graph.contents());
    match &remote.door {
        Door::Http(client) => {
            let mut lines = Vec::new();
            let mut writer =
                GraphWriter::new(&mut lines, Format::Jsonl, remote.description.direction);
            records.iter().try_for_each(|record| writer.write(&record.id, &record.graph))?;
            writer.finish()?;
            Ok(client.load(&lines, contents == Contents::Molecules)?.loaded)
        }
        Door::Kafka(client) => {
            let put = |Record { id, graph }| Update::put(id, GraphSpec::from_graph(&graph));
            let acks = client.update(&records.into_iter().map(put).collect::<Vec<_>>())?;
            match acks.iter().find_map(|ack| ack.id.as_ref().zip(ack.error.as_ref())) {
                Some((id, cause)) => {
                    Err(CliError::failed(format_args!("graph {id:?} was refused: {cause}")))
                }
                None => Ok(acks.len() as u64),
            }
        }
    }
}

/// Finds a mistyped name before anything is created or restored.
pub(super) fn check_present<'a>(
    files: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), CliError> {
    files.into_iter().filter(|file| file.as_os_str() != "-").try_for_each(|file| {
        let refuse =
            |cause| CliError::usage(format_args!("cannot read {}: {cause}", file.display()));
        std::fs::metadata(file).map(drop).map_err(refuse)
    })
}

/// The records of a file, with a progress bar for as long as they are being read.
pub(super) fn read_with_bar(
    file: &Path,
    options: &ReadOptions,
    warn: fn(&Warning),
) -> Result<impl Iterator<Item = Result<Vec<Record>, ReadError>> + use<>, ReadError> {
    let mut reader = read_graphs(Input::from_argument(file), options)?;
    let bar = progress::bytes_bar(&format!("Loading {}", file.display()), reader.total_bytes());
    Ok(std::iter::from_fn(move || {
        let chunk = reader.next()?;
        bar.set_position(reader.bytes_read());
        Some(chunk.map(|chunk| {
            chunk.warnings.iter().for_each(|warning| bar.suspend(|| warn(warning)));
            chunk.records
        }))
    }))
}

/// Writes the records to a collection in this process, and gives their number.
pub(super) fn through(
    updater: &Updater,
    chunks: impl Iterator<Item = Result<Vec<Record>, ReadError>>,
) -> Result<u64, CliError> {
    let mut loader = Loader::new(updater);
    loader.load(chunks).map_err(|cause| stopped(cause, loader.loaded()))?;
    Ok(loader.loaded())
}

fn stopped(cause: impl std::fmt::Display, loaded: u64) -> CliError {
    match loaded {
        0 => CliError::failed(cause),
        _ => {
            CliError::failed(format_args!("{cause}\nThe {loaded} graphs loaded before that stay."))
        }
    }
}
