//! Why the store cannot be opened, read or written.

use std::io;
use std::path::{Path, PathBuf};

use crate::index::column::Damaged;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error(
        "{} is in use by another process; if that is a service, use its http:// address",
        .0.display()
    )]
    InUse(PathBuf),
    #[error("{} is not a graphsieve data directory; `graphsieve load` makes one", .0.display())]
    NoCollection(PathBuf),
    #[error(
        "{} has snapshots but no graphs.redb: either it is the cache of a Kafka node and needs \
         --brokers, or that file was lost and must be restored from a backup",
        .0.display()
    )]
    OnlySnapshots(PathBuf),
    #[error(
        "{} holds a collection of its own, so it cannot be the cache of a Kafka node; give \
         another --data, and move the graphs with `graphsieve export` and `graphsieve load`",
        .0.display()
    )]
    NotACache(PathBuf),
    #[error(
        "{} is damaged ({cause}) and was left as it is; restore it from a backup",
        path.display()
    )]
    Damaged { path: PathBuf, cause: String },
    #[error(
        "{} has format version {found}, and this release reads up to {supported}; use a later one",
        path.display()
    )]
    NewerFormat { path: PathBuf, found: u32, supported: u32 },
    #[error("{} was created with {stored}, so it cannot be opened with {asked}", path.display())]
    Disagrees { path: PathBuf, stored: String, asked: String },
    #[error("the disk of {} is full: {cause}", path.display())]
    Full { path: PathBuf, cause: io::Error },
    #[error(
        "{} may hold a commit that the disk reported as failed; restart to take writes again",
        .0.display()
    )]
    InDoubt(PathBuf),
    /// One that had just been written.
    #[error(transparent)]
    Segment(#[from] Damaged),
    #[error("cannot use {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
}

impl StoreError {
    pub(super) fn io(path: &Path, cause: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let path = path.to_owned();
        match cause.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Full { path, cause },
            _ => Self::Io { path, cause },
        }
    }
}
