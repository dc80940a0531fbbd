//! The library's one error type.

use crate::actors::LoadError;
use crate::collection::CollectionError;
use crate::formats::ReadError;
use crate::protocol::{ErrorCode, Failure};
use crate::store::StoreError;

/// Why an operation was refused. Its message names the cause and the place.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Box<dyn std::error::Error + Send + Sync>,
}

/// The part of an [`Error`] that a program may act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option does not suit the query's kind, or an id or a cursor is not valid.
    InvalidRequest,
    /// A graph or a file cannot be read, or does not suit the collection.
    InvalidGraph,
    /// A graph, a query or an id is too large.
    LimitExceeded,
    /// There is no such file.
    NotFound,
    /// Another collection, in this process or another, has the data directory open.
    InUse,
    /// The data directory was created with other options, or by a later release.
    Incompatible,
    /// The data directory is damaged, and was left as it is.
    Damaged,
    /// The disk refused a read or a write. Nothing was changed by that write.
    Storage,
    /// Too much work is waiting. The same call may succeed later.
    Overloaded,
    /// A fault of graphsieve, or a thread that could not be started.
    Internal,
}

impl Error {
    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(super) fn refused(failure: Failure) -> Self {
        Self { kind: kind_of(&failure), cause: failure.into() }
    }

    pub(super) fn loading(error: impl Into<LoadError>) -> Self {
        let error = error.into();
        let kind = match &error {
            LoadError::Refused { cause, .. } => kind_of(cause),
            LoadError::Read(ReadError::Io { cause, .. }) => match cause.kind() {
                std::io::ErrorKind::NotFound => ErrorKind::NotFound,
                _ => ErrorKind::Storage,
            },
            LoadError::Read(_) => ErrorKind::InvalidGraph,
        };
        Self { kind, cause: error.into() }
    }

    pub(super) fn opening(error: CollectionError) -> Self {
        use StoreError::*;
        let kind = match &error {
            CollectionError::Store(InUse(_)) => ErrorKind::InUse,
            CollectionError::Store(Disagrees { .. } | NewerFormat { .. }) => {
                ErrorKind::Incompatible
            }
            CollectionError::Store(Damaged { .. } | OnlySnapshots(_)) => ErrorKind::Damaged,
            CollectionError::Store(_) => ErrorKind::Storage,
            _ => ErrorKind::Internal,
        };
        Self { kind, cause: error.into() }
    }
}

fn kind_of(failure: &Failure) -> ErrorKind {
    match failure.code {
        ErrorCode::InvalidRequest => ErrorKind::InvalidRequest,
        ErrorCode::InvalidGraph => ErrorKind::InvalidGraph,
        ErrorCode::LimitExceeded => ErrorKind::LimitExceeded,
        ErrorCode::NotFound => ErrorKind::NotFound,
        ErrorCode::Storage => ErrorKind::Storage,
        ErrorCode::Overloaded => ErrorKind::Overloaded,
        _ => ErrorKind::Internal,
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.cause.fmt(formatter)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}
