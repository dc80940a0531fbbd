//! A data directory, locked for one writer or any number of readers.
//!
//! The lock is the kernel's, on the directory itself, so it goes with the process however that
//! ends and leaves no file to clean up.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::StoreError;

const GRAPHS_FILE: &str = "graphs.redb";
const SNAPSHOTS_FOLDER: &str = "snapshots";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

#[derive(Debug)]
pub(crate) struct DataDirectory {
    path: PathBuf,
    pub(super) access: Access,
    _lock: File,
}

impl DataDirectory {
    /// Whether `path` is a directory with an embedded store in it.
    pub fn holds_collection(path: &Path) -> bool {
        path.join(GRAPHS_FILE).exists()
    }

    /// Takes the lock. For writing, the directory is created if it is absent.
    pub(super) fn lock(path: &Path, access: Access) -> Result<Self, StoreError> {
        let failed = |cause| StoreError::io(path, cause);
        if path.is_file() {
            return Err(failed(io::ErrorKind::NotADirectory.into()));
        }
        if access == Access::Write && !path.exists() {
            fs::create_dir_all(path).and_then(|()| sync_parent(path)).map_err(failed)?;
        }
        let lock = File::open(path).map_err(failed)?;
        let outcome = match access {
            Access::Read => lock.try_lock_shared(),
            Access::Write => lock.try_lock(),
        };
        match outcome {
            Ok(()) => Ok(Self { path: path.to_owned(), access, _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(StoreError::InUse(path.to_owned())),
            Err(TryLockError::Error(cause)) => Err(failed(cause)),
        }
    }

    pub(super) fn graphs_file(&self) -> PathBuf {
        self.path.join(GRAPHS_FILE)
    }

    pub(super) fn closing_note(&self) -> PathBuf {
        self.snapshots_folder().join("closed")
    }

    pub(super) fn snapshots_folder(&self) -> PathBuf {
        self.path.join(SNAPSHOTS_FOLDER)
    }
}

/// Has `write` make a file under another name, then moves it to `path`. After a crash `path` is
/// the old file or the whole new one, provided that `write` syncs what it wrote.
pub(super) fn replace_file(
    path: &Path,
    write: impl FnOnce(&Path) -> Result<(), StoreError>,
) -> Result<(), StoreError> {
    let unfinished = path.with_extension("tmp");
    let failed = |cause| StoreError::io(path, cause);
    let outcome = remove_if_present(&unfinished)
        .map_err(failed)
        .and_then(|()| write(&unfinished))
        .and_then(|()| fs::rename(&unfinished, path).map_err(failed))
        .and_then(|()| sync_parent(path).map_err(failed));
    if outcome.is_err() {
        // On a full disk, the space matters more than a second error.
        remove_if_present(&unfinished).ok();
    }
    outcome
}

pub(super) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

/// Makes the name of `path` durable, which syncing the file itself does not.
fn sync_parent(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    File::open(path.parent().unwrap_or(&path))?.sync_all()
}
