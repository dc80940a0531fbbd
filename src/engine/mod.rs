//! How one shard answers a batch and applies an update. No I/O, no threads, no async.
//!
//! A [`Plan`] is made once for a batch. Each [`Shard`] runs a [`Search`] of it in slices, and gives
//! one [`Partial`] for each query; [`Answer::merge`] joins the partials of all shards.

mod answer;
mod catalog;
mod graphs;
mod id_list;
mod id_text;
mod ids;
mod kinds;
mod mined;
mod page;
mod plan;
mod progress;
mod query;
mod records;
mod sample;
mod search;
mod segment;
mod shard;
mod snapshot;
mod stubborn;
mod sweep;
mod task;
#[cfg(test)]
mod tests;
mod touring;

pub(crate) use answer::{Answer, Mapping, Partial};
pub(crate) use catalog::{Catalog, Schema, WrongContents, shard_of};
pub(crate) use graphs::Graphs;
pub(crate) use id_list::IdList;
pub(crate) use ids::compare_ids;
pub(crate) use plan::Plan;
pub(crate) use query::{Cursor, InvalidCursor, Kind, Query};
pub(crate) use search::{Search, SearchStats};
pub(crate) use shard::{Shard, ShardStats};

pub(crate) use crate::index::IndexLevel;
