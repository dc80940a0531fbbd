//! Whether a pattern fits a graph, and how far apart two graphs are.
//!
//! Patterns are compiled into [`Shape`]s over one table of [`Rules`]. Two matchers take them:
//!
//! - [`Boards`] runs a [`Program`] on bit masks. It takes tens of nanoseconds, handles graphs of
//!   up to [`BOARD_VERTICES`] vertices, and gives up on a search that drags on.
//! - [`Matcher`] takes any pattern and any graph, always decides in the end, and can be paused.

mod assignment;
mod census;
mod general;
mod masks;
#[cfg(test)]
pub(crate) mod naive;
pub(crate) mod near;
mod rules;
#[cfg(test)]
mod tests;

pub(crate) use census::Census;
pub(crate) use general::{Matcher, Outline, Target};
pub(crate) use masks::{BOARD_VERTICES, Board, Boards, Program, Programs, Verdict};
pub(crate) use rules::{EdgeRule, RuleCompiler, Rules, Shape, VertexRule};
