//! The tables of the redb file, and the one way in which it is opened and written.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use redb::{Database, DatabaseError, TableDefinition, WriteTransaction};

use super::{CollectionSchema, StoreError};

pub(super) const FORMAT_VERSION: u32 = 2;
/// The first release reads a directory until a record with fields makes it [`FORMAT_VERSION`].
const FORMAT_WITHOUT_FIELDS: u32 = 1;
/// Queries never read the file, so the cache need only hold the upper levels of its trees.
const CACHE_BYTES: usize = 16 << 20;
pub(super) const HEADER_BYTES: u64 = 4_096;

pub(super) const FORMAT: TableDefinition<(), u32> = TableDefinition::new("format");
/// The [`CollectionSchema`], as JSON.
pub(super) const COLLECTION: TableDefinition<(), &str> = TableDefinition::new("collection");
/// A [`key`] to a [`record`](super::record).
pub(super) const GRAPHS: TableDefinition<(u32, u32, &str), &[u8]> = TableDefinition::new("graphs");
/// Shard and commit number, to the commit's random tag and the ids that it touched.
pub(super) const JOURNAL: TableDefinition<(u32, u64), (u64, Vec<&str>)> =
    TableDefinition::new("journal");
/// The fingerprints of the files that were loaded at a start.
pub(super) const LOADED: TableDefinition<&str, ()> = TableDefinition::new("loaded");

/// Shorter ids sort first, as in a shard, which is rebuilt fastest from graphs in its own order.
/// Ids that count upwards then also fill the tree from left to right.
pub(super) fn key(shard: u32, id: &str) -> (u32, u32, &str) {
    (shard, id.len() as u32, id)
}

pub(super) fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder.set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true);
    builder
}

/// Opens the file for writing, and leaves it as it was if that fails.
///
/// After a crash, redb rewrites its header before it has checked the rest.
pub(super) fn open_to_write(file: &Path) -> Result<Database, DatabaseError> {
    let read_header = || -> io::Result<Vec<u8>> {
        let mut header = Vec::new();
        File::open(file)?.take(HEADER_BYTES).read_to_end(&mut header)?;
        Ok(header)
    };
    let header = read_header()?;
    let opened = builder().open(file);
    if matches!(opened, Err(DatabaseError::Storage(_))) && read_header()? != header {
        File::options().write(true).open(file)?.write_all(&header)?;
    }
    opened
}

pub(super) fn transact(
    database: &Database,
    work: impl FnOnce(&WriteTransaction) -> Result<(), redb::Error>,
) -> Result<(), redb::Error> {
    let mut write = database.begin_write()?;
    write.set_two_phase_commit(true);
    work(&write)?;
    Ok(write.commit()?)
}

pub(super) fn create(file: &Path, schema: &CollectionSchema) -> Result<(), redb::Error> {
    let database = builder().create(file)?;
    transact(&database, |write| {
        write.open_table(FORMAT)?.insert((), FORMAT_WITHOUT_FIELDS)?;
        write.open_table(GRAPHS)?;
        write.open_table(LOADED)?;
        let mut journal = write.open_table(JOURNAL)?;
        for shard in 0..schema.shards {
            journal.insert((shard, 0), (fastrand::u64(..), Vec::new()))?;
        }
        write_schema(write, schema)
    })?;
    Ok(database.close()?)
}

pub(super) fn write_schema(
    write: &WriteTransaction,
    schema: &CollectionSchema,
) -> Result<(), redb::Error> {
    let json = serde_json::to_string(schema).map_err(std::io::Error::from)?;
    write.open_table(COLLECTION)?.insert((), json.as_str())?;
    Ok(())
}

pub(super) fn explain(file: &Path, error: impl Into<redb::Error>) -> StoreError {
    use std::io::ErrorKind::{InvalidData, UnexpectedEof};
    let damaged = |cause: String| StoreError::Damaged { path: file.to_owned(), cause };
    match error.into() {
        redb::Error::DatabaseAlreadyOpen => StoreError::InUse(file.to_owned()),
        redb::Error::Io(cause) if matches!(cause.kind(), InvalidData | UnexpectedEof) => {
            damaged(cause.to_string())
        }
        redb::Error::Io(cause) => StoreError::io(file, cause),
        redb::Error::Corrupted(cause) => damaged(cause),
        error @ (redb::Error::TableDoesNotExist(_) | redb::Error::UpgradeRequired(_)) => {
            damaged(error.to_string())
        }
        error => StoreError::io(file, std::io::Error::other(error.to_string())),
    }
}
