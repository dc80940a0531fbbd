//! What Kafka and HTTP have in common.

use std::sync::Arc;
use std::time::Instant;

use serde::Deserialize;
use serde_json::Value;

use crate::options::Encoding;

/// Numbers the requests of a run from 0.
pub type Ticket = u32;

#[derive(Clone)]
pub struct Message {
    /// The graph's id, if this is an update.
    pub updates: Option<String>,
    pub body: Arc<[u8]>,
}

pub trait Transport {
    /// Never waits. The reply, or the failure to send, comes as an [`Arrival`].
    fn send(&mut self, ticket: Ticket, message: Message);
}

pub struct Arrival {
    pub ticket: Ticket,
    pub at: Instant,
    pub reply: Reply,
}

impl Arrival {
    pub fn now(ticket: Ticket, reply: Reply) -> Self {
        Self { ticket, at: Instant::now(), reply }
    }
}

/// A result or an ack, as far as it is checked.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub status: Status,
    pub count: Option<u64>,
    pub ids: Vec<String>,
    pub distances: Vec<u32>,
    pub error: Option<Failure>,
    pub part: Option<usize>,
    pub parts: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Ok,
    Partial,
    #[default]
    Error,
    /// Turned away under overload, which HTTP says with 429.
    #[serde(skip)]
    Refused,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Failure {
    pub message: String,
}

impl Reply {
    pub fn decode(bytes: &[u8]) -> Self {
        let reply = match bytes.first() {
            Some(b'{') => serde_json::from_slice(bytes).map_err(|error| error.to_string()),
            _ => rmp_serde::from_slice(bytes).map_err(|error| error.to_string()),
        };
        reply.unwrap_or_else(|cause| Self::failure(format!("unreadable reply: {cause}")))
    }

    pub fn failure(message: impl ToString) -> Self {
        Self { error: Some(Failure { message: message.to_string() }), ..Self::default() }
    }

    /// Why the status is not `ok`.
    pub fn complaint(&self) -> String {
        let status = || format!("the status is {:?}", self.status).to_lowercase();
        self.error.as_ref().map_or_else(status, |error| error.message.clone())
    }
}

impl Encoding {
    pub fn encode(self, message: &Value) -> Arc<[u8]> {
        match self {
            Self::Json => message.to_string().into_bytes().into(),
            Self::Msgpack => {
                rmp_serde::to_vec_named(message).expect("JSON fits MessagePack").into()
            }
        }
    }

    pub fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Msgpack => "application/msgpack",
        }
    }
}
