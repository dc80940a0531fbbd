//! `--load`.
//!
//! A service is restarted with the command line that first started it. Loading its files again
//! would undo later updates and bring deleted graphs back, so the collection remembers the content
//! that it has loaded in full, and such a file is skipped.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use crate::cli::settings::Settings;
use crate::cli::{CliError, input};
use crate::collection::Collection;
use crate::formats::{EarlierIds, ReadOptions};

pub(super) fn load_files(
    settings: &Settings,
    flags: &ReadOptions,
    collection: &Collection,
) -> Result<(), CliError> {
    let flags =
        &ReadOptions { earlier_ids: EarlierIds::among(settings.load.len()), ..flags.clone() };
    for path in &settings.load {
        let file = path.display();
        let fingerprint = if collection.is_durable() { fingerprint(path) } else { Ok(None) };
        let fingerprint = fingerprint
            .map_err(|cause| CliError::failed(format_args!("cannot read {file}: {cause}")))?;
        if fingerprint.as_deref().map_or(Ok(false), |hash| collection.was_loaded(hash))? {
            tracing::info!(%file, "skipped a file that was loaded before; `graphsieve load` loads it again");
            continue;
        }
        let tally =
            input::load_file(collection, path, flags, |warning| tracing::warn!("{warning}"))?;
        fingerprint.map_or(Ok(()), |hash| collection.mark_loaded(&hash))?;
        tally.warning("--id-prefix").inspect(|warning| tracing::warn!("{file}: {warning}"));
        let (graphs, new, replaced) = (tally.loaded, tally.added(), tally.replaced());
        tracing::info!(%file, graphs, new, replaced, "loaded");
    }
    Ok(())
}

/// A hash of a file, or of the files in a folder. A pipe has none, since it can be read only once.
fn fingerprint(path: &Path) -> io::Result<Option<String>> {
    let mut files = vec![path.to_owned()];
    if path.is_dir() {
        files = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
        files.sort();
    }
    files.retain(|file| file.is_file());
    let mut hash = Xxh3::new();
    for file in &files {
        let mut reader = BufReader::with_capacity(1 << 16, File::open(file)?);
        while let bytes @ [_, ..] = reader.fill_buf()? {
            hash.update(bytes);
            let length = bytes.len();
            reader.consume(length);
        }
    }
    Ok((!files.is_empty()).then(|| format!("{:032x}", hash.digest128())))
}
