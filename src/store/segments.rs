//! The files of one shard's sealed segments, in a folder of their own.
//!
//! A segment is `CHECKSUM.segment`, and a column derived from it is `CHECKSUM.NAME.column`. A file
//! gets its name when it is whole, never changes, and is synced only once a snapshot lists it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

use super::directory::remove_if_present;
use super::{Access, StoreError};
use crate::engine::SegmentStorage;
use crate::index::column::{ColumnFile, Damaged};

pub(crate) struct SegmentFolder {
    pub(super) path: PathBuf,
    /// A writer checks all pages of a file that it opens, so that a service starts whole. A reader
    /// leaves each until it is read.
    pub(super) access: Access,
}

impl SegmentFolder {
    fn segment_path(&self, segment: u64) -> PathBuf {
        self.path.join(format!("{segment:016x}.segment"))
    }

    /// Each file, with the segment that its name says it belongs to.
    fn files(&self) -> impl Iterator<Item = (PathBuf, Option<u64>)> {
        fs::read_dir(&self.path).into_iter().flatten().flatten().map(|entry| {
            let name = entry.file_name();
            let segment =
                name.to_str().and_then(|name| u64::from_str_radix(name.get(..16)?, 16).ok());
            (entry.path(), segment)
        })
    }

    fn read(&self, path: &Path) -> Result<Arc<ColumnFile>, Damaged> {
        let named = |cause: &dyn std::fmt::Display| Damaged(format!("{}: {cause}", path.display()));
        let file = File::open(path).map_err(|cause| named(&cause))?;
        let mapped = map(&file).map_err(|cause| named(&cause))?;
        if self.access == Access::Write {
            mapped.verify_from(&file).map_err(|Damaged(cause)| named(&cause))?;
        }
        Ok(mapped)
    }

    /// Makes these segments, and their names, survive a loss of power.
    pub(super) fn sync(&self, segments: &[u64]) -> Result<(), StoreError> {
        let files = segments.iter().map(|&segment| self.segment_path(segment));
        files.chain(segments.first().map(|_| self.path.clone())).try_for_each(|path| {
            File::open(&path).and_then(|file| file.sync_all()).map_err(|e| StoreError::io(&path, e))
        })
    }

    /// Removes all files but those of these segments. Whoever has one mapped can go on reading it.
    pub fn keep_only(&self, segments: &[u64]) {
        let others =
            self.files().filter(|(_, segment)| !segment.is_some_and(|it| segments.contains(&it)));
        for (path, _) in others {
            if let Err(cause) = remove_if_present(&path) {
                tracing::warn!(file = %path.display(), %cause, "could not remove a segment");
            }
        }
    }
}

fn map(file: &File) -> io::Result<Arc<ColumnFile>> {
    // SAFETY: the bytes of a map must not change. These files are written once, before they are
    // mapped, and the directory's lock keeps other processes of this program from doing otherwise.
    let map = unsafe { memmap2::Mmap::map(file)? };
    ColumnFile::mapped(Bytes::from_owner(map)).map_err(|Damaged(cause)| io::Error::other(cause))
}

impl SegmentStorage for SegmentFolder {
    fn create(
        &self,
        column: Option<(u64, &str)>,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Arc<ColumnFile>> {
        fs::create_dir_all(&self.path)?;
        let unfinished = self.path.join(format!("unfinished-{:x}", fastrand::u64(..)));
        let mut file = File::create_new(&unfinished)?;
        let created = fill(&mut file).and_then(|()| map(&file)).and_then(|mapped| {
            let path = match column {
                Some((segment, name)) => self.path.join(format!("{segment:016x}.{name}.column")),
                None => self.segment_path(mapped.checksum()),
            };
            fs::rename(&unfinished, path).map(|()| mapped)
        });
        // On a full disk, the space matters more than a second error.
        created.inspect_err(|_| _ = remove_if_present(&unfinished))
    }

    fn open(&self, segment: u64) -> Result<(Arc<ColumnFile>, Vec<Arc<ColumnFile>>), Damaged> {
        let path = self.segment_path(segment);
        let file = self.read(&path)?;
        if file.checksum() != segment {
            return Err(Damaged(format!("{} holds another segment", path.display())));
        }
        let columns =
            self.files().filter(|(other, owner)| *owner == Some(segment) && *other != path);
        let usable = columns.filter_map(|(path, _)| {
            let unusable =
                |cause: &Damaged| tracing::warn!(%cause, "a column will be computed again");
            self.read(&path).inspect_err(unusable).ok()
        });
        Ok((file, usable.collect()))
    }

    fn holds(&self, segment: u64) -> bool {
        self.segment_path(segment).is_file()
    }
}
