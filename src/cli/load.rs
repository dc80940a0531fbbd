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
use crate::collection::{Collection, Location};
use crate::formats::{EarlierIds, ReadOptions};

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
    let graphs = match Address::reach(&args.target, &settings)? {
        Address::Directory(path) => into_directory(&path, &args, &settings)?,
        Address::Service(remote) => into_service(remote, &args, &settings)?,
    };
    progress::note(format_args!("Loaded {graphs} graphs into {}", args.target.display()));
    if args.common.read.stats {
        let load_s = start.elapsed().as_secs_f64();
        Stats { graphs: Some(graphs), load_s, ..Stats::default() }.print();
    }
    Ok(Exit::Ok)
}

fn into_directory(path: &Path, args: &LoadArgs, settings: &Settings) -> Result<u64, CliError> {
    process::survive_the_file_size_limit();
    let collection = Collection::open(Location::Directory(path.into()), &settings.collection())?;
    let flags = args.file_options();
    let load =
        |file: &PathBuf| load_file(&collection, file, &flags, |warning| progress::warn(warning));
    let loaded = args.files.iter().map(load).sum();
    collection.close();
    loaded
}

fn into_service(mut remote: Remote, args: &LoadArgs, settings: &Settings) -> Result<u64, CliError> {
    let flags = args.file_options();
    let (mut loaded, mut trip, mut elements) = (0, Vec::new(), 0);
    for file in &args.files {
        let (direction, contents) = (remote.schema.direction, remote.schema.contents);
        let options = settings.read_options(&flags, direction, contents);
        for chunk in read_with_bar(file, &options, |warning| progress::warn(warning))? {
            for record in chunk.map_err(|cause| stopped(cause, loaded))? {
                elements += 1 + record.graph.vertices().len() + record.graph.edges().len();
                trip.push(record);
                if elements >= ELEMENTS_PER_TRIP {
                    loaded += remote
                        .put_all(std::mem::take(&mut trip))
                        .map_err(|cause| stopped(cause, loaded))?;
                    elements = 0;
                }
            }
        }
        loaded +=
            remote.put_all(std::mem::take(&mut trip)).map_err(|cause| stopped(cause, loaded))?;
    }
    Ok(loaded)
}
