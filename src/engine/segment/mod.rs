//! The graphs of a shard, their ids and their index. A graph's *slot* is its number in a segment.

mod graphs;
pub(super) mod id_text;
mod ids;
mod records;
pub(super) mod scratch;
mod signatures;
mod store;
mod view;

pub(super) use graphs::Graphs;
pub(super) use ids::Ids;
pub(crate) use ids::compare_ids;
pub(super) use scratch::Scratch;
pub(super) use signatures::Scan;
pub(super) use store::Segment;
pub(crate) use view::View;
