//! Some graphs, their ids and their index. A graph's *slot* is its number in a segment.
//!
//! A segment grows in memory, as a shard's head, until it is merged into a *sealed* one: a file of
//! flat columns in id order, which never changes.

mod caches;
mod forms;
mod graphs;
pub(super) mod id_text;
mod ids;
mod large;
pub(super) mod scratch;
mod signatures;
mod store;
mod view;

pub(super) use caches::Caches;
pub(super) use graphs::Graphs;
pub(crate) use id_text::compare_ids;
pub(super) use ids::Ids;
pub(super) use scratch::Scratch;
pub(super) use signatures::Scan;
pub(super) use store::{NewSlots, Segment, SharedSegment, in_id_order};
pub(crate) use view::View;
