//! How one shard answers a batch and applies an update. No I/O, no threads, no async.
//!
//! A [`BatchPlan`] is made once for a batch of [`SearchRequest`]s. Each [`Shard`] runs a
//! [`ShardSearch`] of it in slices, and gives one [`Partial`] for each request; [`Answer::merge`]
//! joins the partials of all shards.
//!
//! | folder | holds |
//! | --- | --- |
//! | `segment` | some graphs, their ids and their index |
//! | `shard` | the segments of a shard, and their merges |
//! | `collect` | what turns matches into pages, and pages into an answer |
//! | `verify` | what runs the matchers on the candidates of subgraph queries |
//! | `query` | the traits that a kind of query implements, and a file for each kind |
//! | `filter` | what narrows any kind by fields and by other patterns, and reads fields |

mod batch;
mod catalog;
mod codebook;
mod collect;
mod filter;
mod mined;
pub(crate) mod query;
mod sample;
mod search;
mod segment;
mod shard;
mod shard_miner;
#[cfg(test)]
mod tests;
mod verify;

pub(crate) use batch::BatchPlan;
pub(crate) use catalog::{Catalog, Schema, WrongContents, shard_of};
pub(crate) use codebook::Codebook;
pub(crate) use collect::{
    Answer, Cursor, IdList, InvalidCursor, Paging, Partial, Table, TableLayout,
};
pub(crate) use filter::{Filtered, computed_fields};
pub(crate) use query::{SearchRequest, SearchStats};
pub(crate) use search::ShardSearch;
pub(crate) use segment::compare_ids;
pub(crate) use shard::{Condition, Merge, Occasion, Position, SegmentStorage, Shard, ShardStats};
pub(crate) use shard_miner::ShardMiner;

pub(crate) use crate::index::IndexLevel;
