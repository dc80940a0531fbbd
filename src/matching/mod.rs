//! Whether a pattern fits a graph, and how far apart two graphs are.
//!
//! Patterns are compiled into [`QueryGraph`]s over one table of [`Rules`]. Three matchers take
//! them, each more general and slower than the one before:
//!
//! - A [`MatcherCache`] runs a [`MatchPlan`] on a graph stored as [`HalfEdges`]. It takes tens of
//!   nanoseconds, and handles patterns of low degree in small graphs of low degree, unless they are
//!   induced or recursive.
//! - A [`Program`] runs on a graph laid out as [`AdjacencyBits`]. It takes hundreds, and handles
//!   graphs of up to [`MOST_MASK_VERTICES`] vertices.
//! - [`Matcher`] takes any pattern and any graph, and can be paused.
//!
//! The first two give up on a search that drags on. The last always decides in the end.

mod adjacency;
mod assignment;
mod colours;
mod general;
mod half_edges;
mod label_counts;
mod masks;
#[cfg(test)]
pub(crate) mod naive;
pub(crate) mod near;
mod rules;
#[cfg(test)]
mod tests;
mod twins;
mod verdict;

pub(crate) use general::{Matcher, QueryAdjacency, TargetGraph};
pub(crate) use half_edges::{
    HALF_EDGE_LABELS, HALF_EDGE_PADDING, HalfEdges, MatchPlan, MatcherCache,
};
pub(crate) use label_counts::LabelCounts;
pub(crate) use masks::{AdjacencyBits, BitsByWidth, MOST_MASK_VERTICES, Program, Programs};
pub(crate) use rules::{EdgeRule, QueryGraph, RuleCompiler, Rules, VertexRule};
pub(crate) use twins::scramble;
pub(crate) use verdict::Verdict;
