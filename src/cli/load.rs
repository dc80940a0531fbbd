//! `graphsieve load`: files into a data directory or a running service.
//!
//! Files are always read here, so a flag means the same and a warning names the same line, whatever
//! the target is.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::database::DatabaseFlags;
use super::input::{check_present, load_file, read_with_bar, stopped};
use super::remote::{Address, Remote};
use super::settings::Settings;
use super::stats::Stats;
use super::{CliError, Exit, Outcome, process, progress};
use crate::actors::LoadTally;
use crate::collection::{Collection, Location};
use crate::formats::{EarlierIds, ReadOptions, Record};

const EXAMPLES: &str = "\
Examples:
  graphsieve load db compounds.sdf more.smi.gz
  graphsieve load http://127.0.0.1:7400 graphs.gspan
  graphsieve load kafka://localhost:9092 graphs.jsonl";

/// The vertices and edges that one round trip to a service carries.
const ELEMENTS_PER_TRIP: usize = 200_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct LoadArgs {
    /// A data directory, which is created if absent, http://host:port or kafka://host:port
    target: PathBuf,
    /// Files in any format, or - for standard input; a graph replaces any that has its id
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    common: DatabaseFlags,
}

impl LoadArgs {
    fn file_options(&self) -> ReadOptions {
        let earlier_ids = EarlierIds::among(self.files.len());
        ReadOptions { earlier_ids, ..self.common.read.files.options() }
    }
}

pub(super) fn run(args: LoadArgs) -> Outcome {
    let (start, settings) = (Instant::now(), args.common.settings()?);
    check_present(&args.files)?;
    let tally = match Address::reach(&args.target, &settings)? {
        Address::Directory(path) => into_directory(&path, &args, &settings)?,
        Address::Service(remote) => into_service(remote, &args, &settings)?,
    };
    tally.warning("--id-prefix").inspect(|warning| progress::warn(warning));
    let graphs = tally.loaded;
    progress::note(format_args!("Loaded {graphs} graphs into {} ({tally})", args.target.display()));
    if args.common.read.stats {
        let load_s = start.elapsed().as_secs_f64();
        Stats { graphs: Some(graphs), load_s, ..Stats::default() }.print();
    }
    Ok(Exit::Ok)
}

fn into_directory(
    path: &Path,
    args: &LoadArgs,
    settings: &Settings,
) -> Result<LoadTally, CliError> {
    process::survive_the_file_size_limit();
    let collection = Collection::open(Location::Directory(path.into()), &settings.collection())?;
    let flags = args.file_options();
    let mut tally = LoadTally::default();
    let loaded = args.files.iter().try_for_each(|file| {
        load_file(&collection, file, &flags, |warning| progress::warn(warning))
            .map(|it| tally += it)
    });
    collection.close();
    loaded.map(|()| tally)
}

fn into_service(
    mut remote: Remote,
    args: &LoadArgs,
    settings: &Settings,
) -> Result<LoadTally, CliError> {
    let flags = args.file_options();
    let (mut tally, mut trip) = (LoadTally::default(), Trip::default());
    for file in &args.files {
        let (direction, contents) = (remote.schema.direction, remote.schema.contents);
        let options = settings.read_options(&flags, direction, contents);
        let options = ReadOptions { drops_fields: remote.awaits_upgrade, ..options };
        for chunk in read_with_bar(file, &options, |warning| progress::warn(warning))? {
            let chunk = chunk.map_err(|cause| stopped(cause, tally.loaded))?;
            for (record, is_made_up) in chunk.records.into_iter().zip(chunk.is_made_up) {
                trip.elements += 1 + record.graph.vertices().len() + record.graph.edges().len();
                if is_made_up { &mut trip.unnamed } else { &mut trip.named }.push(record);
                if trip.elements >= ELEMENTS_PER_TRIP {
                    trip.send(&mut remote, &mut tally)?;
                }
            }
        }
        trip.send(&mut remote, &mut tally)?;
    }
    Ok(tally)
}

/// Records on their way to a service. It only counts what they replace, so those whose ids were made
/// up go apart from the others.
#[derive(Default)]
struct Trip {
    named: Vec<Record>,
    unnamed: Vec<Record>,
    elements: usize,
}

impl Trip {
    fn send(&mut self, remote: &mut Remote, tally: &mut LoadTally) -> Result<(), CliError> {
        let Self { named, unnamed, .. } = std::mem::take(self);
        for (records, are_made_up) in [(named, false), (unnamed, true)] {
            let sent = remote.put_all(records).map_err(|cause| stopped(cause, tally.loaded))?;
            *tally += sent.with_made_up_ids(are_made_up);
        }
        Ok(())
    }
}
