//! A note of how a writer left `graphs.redb`.
//!
//! Opening that file means checking all of it. A reader whose snapshots are current needs only what
//! the note says, so it leaves the file alone for as long as nothing has touched it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::tables::{FORMAT_VERSION, HEADER_BYTES};
use super::{CollectionSchema, DataDirectory};

/// A shard's latest commit. The tag tells it from the same number in a copy that went its own way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct JournalHead {
    pub number: u64,
    pub tag: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ClosedStore {
    pub schema: CollectionSchema,
    pub heads: Vec<JournalHead>,
    pub graphs: u64,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct FileStamp {
    /// The latest that the writer knew, so that a later release's note is not believed.
    format: u32,
    length: u64,
    modified: SystemTime,
    /// The header names the last commit and holds the checksum of its root.
    header_hash: u64,
}

impl FileStamp {
    fn of(path: &Path) -> io::Result<Self> {
        let (file, mut header) = (File::open(path)?, Vec::new());
        let metadata = file.metadata()?;
        file.take(HEADER_BYTES).read_to_end(&mut header)?;
        Ok(Self {
            format: FORMAT_VERSION,
            length: metadata.len(),
            modified: metadata.modified()?,
            header_hash: xxh3_64(&header),
        })
    }
}

impl ClosedStore {
    /// The note is JSON, and then an XXH3 of that. It needs no sync, since a torn one is ignored.
    pub fn write(&self, directory: &DataDirectory) -> io::Result<()> {
        let mut note = serde_json::to_vec(&(FileStamp::of(&directory.graphs_file())?, self))?;
        note.extend(xxh3_64(&note).to_le_bytes());
        fs::write(directory.closing_note(), note)
    }

    /// `None` unless there is a whole note, and the file is as it was then.
    pub fn read(directory: &DataDirectory) -> Option<Self> {
        let note = fs::read(directory.closing_note()).ok()?;
        let (json, checksum) = note.split_last_chunk()?;
        (xxh3_64(json) == u64::from_le_bytes(*checksum)).then_some(())?;
        let (stamp, closed): (FileStamp, _) = serde_json::from_slice(json).ok()?;
        (stamp == FileStamp::of(&directory.graphs_file()).ok()?).then_some(closed)
    }
}
