//! Reads the files of graphs that a command names.

use std::path::{Path, PathBuf};

use super::{CliError, progress};
use crate::actors::LoadTally;
use crate::collection::Collection;
use crate::formats::{Input, ReadError, ReadOptions, RecordBatch, Warning, read_graphs};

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
) -> Result<impl Iterator<Item = Result<RecordBatch, ReadError>> + use<>, ReadError> {
    let mut reader = read_graphs(Input::from_argument(file), options)?;
    let bar = progress::bytes_bar(&format!("Loading {}", file.display()), reader.total_bytes());
    Ok(std::iter::from_fn(move || {
        let chunk = reader.next()?;
        bar.set_position(reader.bytes_read());
        Some(chunk.inspect(|chunk| {
            chunk.warnings.iter().for_each(|warning| bar.suspend(|| warn(warning)));
        }))
    }))
}

/// Loads a file into a collection in this process.
pub(super) fn load_file(
    collection: &Collection,
    file: &Path,
    flags: &ReadOptions,
    warn: fn(&Warning),
) -> Result<LoadTally, CliError> {
    let chunks = read_with_bar(file, &collection.read_options(flags.clone()), warn)?;
    let mut loader = collection.loader();
    loader.load(chunks).map_err(|cause| stopped(cause, loader.tally().loaded))?;
    Ok(loader.tally())
}

pub(super) fn stopped(cause: impl std::fmt::Display, loaded: u64) -> CliError {
    match loaded {
        0 => CliError::failed(cause),
        _ => {
            CliError::failed(format_args!("{cause}\nThe {loaded} graphs loaded before that stay."))
        }
    }
}
