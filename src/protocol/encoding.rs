//! The two encodings of every message.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Json,
    /// With structures as maps of named fields.
    MessagePack,
}

impl Encoding {
    /// A message is a map or an array, and MessagePack's markers for those never start JSON.
    pub fn detect(record: &[u8]) -> Self {
        match record.first() {
            Some(0x80..=0x9f | 0xdc..=0xdf) => Self::MessagePack,
            _ => Self::Json,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "JSON",
            Self::MessagePack => "MessagePack",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::MessagePack => "application/msgpack",
        }
    }

    pub fn encode(self, message: &impl Serialize) -> Vec<u8> {
        const INFALLIBLE: &str = "wire types have only text for keys";
        match self {
            Self::Json => serde_json::to_vec(message).expect(INFALLIBLE),
            Self::MessagePack => rmp_serde::to_vec_named(message).expect(INFALLIBLE),
        }
    }

    /// Reads a service's reply. What clients send goes through [`decode`](super::decode()).
    pub fn decode<T: DeserializeOwned>(self, reply: &[u8]) -> Result<T, Failure> {
        match self {
            Self::Json => serde_json::from_slice(reply).map_err(|cause| self.malformed(cause)),
            Self::MessagePack => {
                rmp_serde::from_slice(reply).map_err(|cause| self.malformed(cause))
            }
        }
    }

    pub(super) fn malformed(self, cause: impl std::fmt::Display) -> Failure {
        Failure::invalid_request(format_args!("not valid {}: {cause}", self.name()))
    }
}
