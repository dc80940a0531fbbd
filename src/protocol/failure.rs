//! How a refusal is told to a client.

use std::fmt::Display;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Op;
use crate::chem::ChemError;
use crate::formats::SpecError;
use crate::graph::LimitExceeded;
use crate::network::NetworkError;

/// The part of an error that a program may act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ErrorCode {
    /// The message cannot be decoded, or a field is unknown, missing or out of place.
    InvalidRequest,
    InvalidGraph,
    LimitExceeded,
    NotFound,
    Unauthorized,
    Forbidden,
    /// Too much work is in flight. The same request may succeed later.
    Overloaded,
    /// A shard or the broker did not answer. The same request may succeed later.
    Unavailable,
    /// The update could not be made durable.
    Storage,
    /// A fault of the service. Clients read a code that they do not know as this one.
    #[serde(other)]
    Internal,
}

impl ErrorCode {
    pub fn of_graph(error: &SpecError) -> Self {
        match error {
            SpecError::Limit(_) | SpecError::Chemistry(ChemError::Limit(_)) => Self::LimitExceeded,
            _ => Self::InvalidGraph,
        }
    }
}

/// The `error` of a result or an ack.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Failure {
    pub code: ErrorCode,
    pub message: String,
}

impl Failure {
    /// Messages quote their input, so they are cut short: an error always fits one record.
    pub fn new(code: ErrorCode, message: impl Display) -> Self {
        const LONGEST_MESSAGE: usize = 2_000;
        let mut message = message.to_string();
        if message.len() > LONGEST_MESSAGE {
            message.truncate(message.floor_char_boundary(LONGEST_MESSAGE));
            message.push_str("...");
        }
        Self { code, message }
    }

    pub fn invalid_request(message: impl Display) -> Self {
        Self::new(ErrorCode::InvalidRequest, message)
    }
}

impl From<LimitExceeded> for Failure {
    fn from(error: LimitExceeded) -> Self {
        Self::new(ErrorCode::LimitExceeded, error)
    }
}

impl From<SpecError> for Failure {
    fn from(error: SpecError) -> Self {
        Self::new(ErrorCode::of_graph(&error), error)
    }
}

impl From<NetworkError> for Failure {
    fn from(error: NetworkError) -> Self {
        let code = match error {
            NetworkError::UnknownNetwork { .. }
            | NetworkError::UnknownVertex(_)
            | NetworkError::UnknownType { .. } => ErrorCode::NotFound,
            NetworkError::TooLarge(_) => ErrorCode::LimitExceeded,
            _ => ErrorCode::InvalidRequest,
        };
        Self::new(code, error)
    }
}

/// A message that was refused, with whatever could be read of the fields that address the reply.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub id: Option<String>,
    pub op: Option<Op>,
    pub reply_to: Option<String>,
    pub error: Failure,
}

impl From<Failure> for Refusal {
    fn from(error: Failure) -> Self {
        Self { id: None, op: None, reply_to: None, error }
    }
}

/// Where on Kafka a refused record lies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub(crate) struct RecordSource {
    pub topic: String,
    pub partition: i32,
    pub offset: i64,
}
