//! How a command ends.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use super::progress;
use crate::collection::CollectionError;
use crate::formats::{ReadError, WriteError};
use crate::protocol::Failure;
use crate::store::StoreError;

pub(super) type Outcome = Result<Exit, CliError>;

/// The end of a command that did its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    Ok,
    /// Some result was `partial` or `error`.
    NotOk,
}

impl Exit {
    pub fn ok_if(all_ok: bool) -> Self {
        if all_ok { Self::Ok } else { Self::NotOk }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        match exit {
            Exit::Ok => Self::SUCCESS,
            Exit::NotOk => Self::FAILURE,
        }
    }
}

/// Why a command stopped.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CliError {
    /// The call was wrong.
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    /// The reader of standard output has had enough, as `head` does. That is no fault.
    #[error("standard output is closed")]
    ClosedPipe,
}

impl CliError {
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    /// For something that this build of the program leaves out.
    pub fn missing_feature(what: &str, feature: &str) -> Self {
        Self::usage(format_args!(
            "{what} needs the Cargo feature `{feature}`, which this build lacks"
        ))
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        let status = match self {
            Self::Usage(_) => ExitCode::from(2),
            Self::Failed(_) => ExitCode::FAILURE,
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        progress::note(format_args!("error: {self}"));
        status
    }
}

/// For writing to standard output. An error from another file should name that file.
impl From<io::Error> for CliError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::failed(format_args!("cannot write the output: {error}")),
        }
    }
}

impl From<ReadError> for CliError {
    fn from(error: ReadError) -> Self {
        match &error {
            ReadError::Io { cause, .. } if cause.kind() == io::ErrorKind::NotFound => {
                Self::usage(error)
            }
            _ => Self::failed(error),
        }
    }
}

impl From<WriteError> for CliError {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(error) => error.into(),
            WriteError::ReadOnly(_) => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}

impl From<Failure> for CliError {
    fn from(failure: Failure) -> Self {
        Self::failed(failure)
    }
}

impl From<StoreError> for CliError {
    fn from(error: StoreError) -> Self {
        use StoreError::{Disagrees, NoCollection, NotACache};
        match error {
            NoCollection(_) | NotACache(_) | Disagrees { .. } => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}

impl From<CollectionError> for CliError {
    fn from(error: CollectionError) -> Self {
        match error {
            CollectionError::Store(error) => error.into(),
            CollectionError::Contents(_) => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}
