//! A collection: its schema, its log, its shards and the pipeline that serves them.
//!
//! The service, the commands and the library all reach their graphs through [`Collection::open`],
//! so every write passes the same validation.

mod backend;
mod handle;
mod open;
mod options;

pub(crate) use handle::Collection;
pub(crate) use options::{CollectionError, CollectionOptions, Location};
