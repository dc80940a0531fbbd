//! Snapshot files: which segments make up one shard, as the engine wrote it, and where in its log.
//!
//! A snapshot is replaced atomically and read only if whole. It is never the only copy of a graph,
//! so one that cannot be used costs a log line and a rebuild, and is not an error.
//!
//! A file is the magic bytes, the version (`u32`), the header's length (`u32`), the header (JSON),
//! the engine's bytes, and an XXH3 of all that (`u64`). Numbers are little-endian.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::directory::{remove_if_present, replace_file};
use super::segments::SegmentFolder;
use super::{Access, DataDirectory, StoreError};
use crate::engine::{Catalog, Position, Shard};

const MAGIC: &[u8; 8] = b"GSVSHARD";
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct SnapshotHeader {
    shard: u32,
    position: Position,
}

/// A snapshot whose checksum is right. Whether it is stale is for the owner of the log to say.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub position: Position,
    file: Vec<u8>,
    payload: Range<usize>,
}

#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error("it is damaged")]
    Damaged,
    #[error("it has version {0}, and this release writes {VERSION}")]
    Version(u32),
    #[error("it belongs to shard {0}")]
    OtherShard(u32),
    #[error("it cannot be read: {0}")]
    Io(#[from] io::Error),
}

impl Snapshot {
    /// The manifest.
    fn bytes(&self) -> &[u8] {
        &self.file[self.payload.clone()]
    }

    fn parse(file: Vec<u8>, shard: u32) -> Result<Self, Unusable> {
        let (checked, checksum) = file.split_last_chunk().ok_or(Unusable::Damaged)?;
        if xxh3_64(checked) != u64::from_le_bytes(*checksum) {
            return Err(Unusable::Damaged);
        }
        let (version, rest) =
            checked.strip_prefix(MAGIC).ok_or(Unusable::Damaged).and_then(word)?;
        if version != VERSION {
            return Err(Unusable::Version(version));
        }
        let (length, rest) = word(rest)?;
        let (header, payload) = rest.split_at_checked(length as usize).ok_or(Unusable::Damaged)?;
        let header: SnapshotHeader =
            serde_json::from_slice(header).map_err(|_| Unusable::Damaged)?;
        if header.shard != shard {
            return Err(Unusable::OtherShard(header.shard));
        }
        let payload = checked.len() - payload.len()..checked.len();
        Ok(Self { position: header.position, file, payload })
    }
}

fn word(bytes: &[u8]) -> Result<(u32, &[u8]), Unusable> {
    let (word, rest) = bytes.split_first_chunk().ok_or(Unusable::Damaged)?;
    Ok((u32::from_le_bytes(*word), rest))
}

/// The snapshots of a data directory, which stays locked until the last clone is dropped.
#[derive(Clone, Debug)]
pub(crate) struct Snapshots {
    directory: Arc<DataDirectory>,
}

impl Snapshots {
    pub(super) fn new(directory: Arc<DataDirectory>) -> Self {
        Self { directory }
    }

    /// Opens or creates the directory of a node whose graphs are in Kafka.
    pub fn open_cache(path: &Path) -> Result<Self, StoreError> {
        let directory = DataDirectory::lock(path, Access::Write)?;
        if DataDirectory::holds_collection(path) {
            return Err(StoreError::NotACache(path.to_owned()));
        }
        Ok(Self::new(Arc::new(directory)))
    }

    /// Replaces the snapshot of `shard` by a manifest of these segments. Two threads must not save
    /// one shard at once.
    pub fn save(
        &self,
        shard: u32,
        position: &Position,
        bytes: &[u8],
        segments: &[u64],
    ) -> Result<(), StoreError> {
        self.folder(shard).sync(segments)?;
        let header = SnapshotHeader { shard, position: position.clone() };
        let write = |path: &Path| -> io::Result<()> {
            let header = serde_json::to_vec(&header)?;
            let length = (header.len() as u32).to_le_bytes();
            let front = [MAGIC.as_slice(), &VERSION.to_le_bytes(), &length, &header].concat();
            let mut checksum = Xxh3::new();
            fs::create_dir_all(self.directory.snapshots_folder())?;
            let mut file = File::create(path)?;
            for part in [&front, bytes] {
                checksum.update(part);
                file.write_all(part)?;
            }
            file.write_all(&checksum.digest().to_le_bytes())?;
            file.sync_all()
        };
        let path = self.path(shard);
        replace_file(&path, |unfinished| write(unfinished).map_err(|e| StoreError::io(&path, e)))
    }

    /// The snapshot of `shard`, if there is one. A file that cannot be used gets a log line.
    pub fn load(&self, shard: u32) -> Option<Snapshot> {
        let file = match fs::read(self.path(shard)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
            file => file.map_err(Unusable::from),
        };
        let snapshot = file.and_then(|file| Snapshot::parse(file, shard));
        snapshot.inspect_err(|cause| self.report_unusable(shard, cause)).ok()
    }

    /// The shard that a snapshot describes. If it cannot be had, there is a log line.
    pub fn restore(
        &self,
        catalog: &Arc<Catalog>,
        shard: u32,
        snapshot: &Snapshot,
    ) -> Option<Shard> {
        let saved = (snapshot.bytes(), &snapshot.position);
        let restored = Shard::restore(catalog, shard, saved, &self.folder(shard));
        restored.inspect_err(|cause| self.report_unusable(shard, cause)).ok()
    }

    /// Where a shard's segments go, unless the directory is only read.
    pub fn folder_to_write(&self, shard: u32) -> Option<SegmentFolder> {
        Some(self.folder(shard)).filter(|folder| folder.access == Access::Write)
    }

    fn folder(&self, shard: u32) -> SegmentFolder {
        SegmentFolder { path: self.path(shard).with_extension(""), access: self.directory.access }
    }

    /// Logs that the shard is rebuilt in spite of its snapshot, and why.
    pub fn report_unusable(&self, shard: u32, cause: &dyn std::fmt::Display) {
        let file = self.path(shard);
        tracing::warn!(shard, file = %file.display(), %cause, "snapshot not used; rebuilding the shard from its graphs");
    }

    /// Removes the snapshot of `shard`, if there is one.
    pub fn remove(&self, shard: u32) -> Result<(), StoreError> {
        let path = self.path(shard);
        remove_if_present(&path).map_err(|cause| StoreError::io(&path, cause))
    }

    fn path(&self, shard: u32) -> PathBuf {
        self.directory.snapshots_folder().join(format!("shard-{shard}.snapshot"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved() -> (tempfile::TempDir, Snapshots, Position) {
        let folder = tempfile::tempdir().unwrap();
        let snapshots = Snapshots::open_cache(folder.path()).unwrap();
        let position = Position { history: "topic".into(), offset: 7, current_at: None };
        snapshots.save(3, &position, b"index", &[]).unwrap();
        (folder, snapshots, position)
    }

    #[test]
    fn a_snapshot_comes_back_for_its_own_shard_only() {
        let (_folder, snapshots, position) = saved();
        let snapshot = snapshots.load(3).unwrap();
        assert_eq!((snapshot.bytes(), &snapshot.position), (b"index".as_slice(), &position));
        assert!(snapshots.load(4).is_none());
        fs::copy(snapshots.path(3), snapshots.path(4)).unwrap();
        assert!(snapshots.load(4).is_none());
    }

    #[test]
    fn every_flipped_byte_and_every_cut_is_noticed() {
        let (_folder, snapshots, _) = saved();
        let whole = fs::read(snapshots.path(3)).unwrap();
        for place in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[place] ^= 1;
            assert!(matches!(Snapshot::parse(flipped, 3), Err(Unusable::Damaged)));
            assert!(matches!(Snapshot::parse(whole[..place].to_vec(), 3), Err(Unusable::Damaged)));
        }
    }

    #[test]
    fn another_version_is_not_read() {
        let mut file = [MAGIC.as_slice(), &0u32.to_le_bytes()].concat();
        file.extend(xxh3_64(&file).to_le_bytes());
        assert!(matches!(Snapshot::parse(file, 0), Err(Unusable::Version(0))));
    }
}
