//! A shard: sealed segments, and a head that takes new graphs.
//!
//! A put appends a slot to the head, and a delete clears a bit. A head that is full is *frozen*. A
//! [`Merge`] turns frozen heads, small segments and those with many deleted graphs into sealed
//! segments, on another thread, while searches go on with those that they began with.

mod manifest;
mod merge;
mod parts;
mod policy;
mod storage;

pub(crate) use merge::{Merge, Occasion};
pub(super) use parts::Part;
pub(crate) use parts::{Condition, Position, Shard, ShardStats};
pub(crate) use storage::SegmentStorage;
