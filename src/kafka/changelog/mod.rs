//! The `graphs` and `collection` topics, which are the database.

mod audit;
mod barrier;
mod facts;
mod freeze;
mod layout;
mod log;
mod open;
mod record;
mod registry;

pub(super) use audit::{Auditor, RecordLimits};
pub(super) use barrier::ReadBarrier;
pub(super) use facts::Facts;
pub(super) use log::TopicLog;
pub(super) use open::Changelog;
pub(super) use record::{Entry, Source, decode_id, decode_value, is_bookkeeping};
pub(super) use registry::Registry;
