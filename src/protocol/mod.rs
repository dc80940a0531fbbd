//! What goes over the wire: queries and results, updates and acks, in JSON or MessagePack.
//!
//! Decoding takes time and memory in proportion to the record, never recurses deeper than the
//! nesting limit, and refuses messages one by one: a bad message does not spoil its array.

mod decode;
mod encoding;
mod failure;
mod fields;
mod op;
mod operation;
mod parts;
mod request;
mod response;
mod scan;
mod size;
#[cfg(test)]
mod tests;
mod update;
#[cfg(test)]
#[path = "../../tests/vectors/check.rs"]
mod vectors;

pub(crate) use decode::{SplitRecord, decode, decode_graph};
pub(crate) use encoding::Encoding;
pub(crate) use failure::{ErrorCode, Failure, RecordSource, Refusal};
pub(crate) use op::Op;
pub(crate) use operation::{MineRequest, NetworkRequest, Operation};
pub(crate) use request::{QueryKind, Request};
pub(crate) use response::{FrequentPattern, Response, Status};
pub(crate) use update::{Ack, Update};
