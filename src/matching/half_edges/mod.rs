//! The fastest matcher, for small graphs of low degree, such as molecules.
//!
//! A *half-edge* is one end of an edge. A graph is stored as a few bytes for each half-edge, which
//! load straight into vector registers, so nothing is unpacked. A pattern is compiled into a
//! [`MatchPlan`]: a spanning forest that is first pruned from the leaves up, for all half-edges at
//! once, then searched.
//!
//! Pruning half-edges rather than vertices means that a path cannot double back, and that two
//! branches cannot share an edge. Only rings can then make a difference: the search seldom backs
//! up. A tree needs no search at all, unless the graph has a ring that the tree could wrap around.

mod adjacency;
mod layout;
mod nogoods;
mod order;
mod plan;
mod probe;
mod prune;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use layout::{HALF_EDGE_LABELS, HALF_EDGE_PADDING, HalfEdges};
pub(crate) use plan::MatchPlan;
pub(crate) use search::MatcherCache;
