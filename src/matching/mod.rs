//! Whether a pattern fits a graph, and how far apart two graphs are.
//!
//! Patterns are compiled into [`Shape`]s over one table of [`Rules`]. Three matchers take them, each
//! more general and slower than the one before:
//!
//! - A [`Guide`] runs a [`Tour`] on a graph stored as [`Ports`]. It takes tens of nanoseconds, and
//!   handles patterns of low degree in small graphs of low degree, unless they are induced or
//!   recursive.
//! - A [`Board`] runs a [`Program`] on bit masks. It takes hundreds, and handles graphs of up to
//!   [`BOARD_VERTICES`] vertices.
//! - [`Matcher`] takes any pattern and any graph, and can be paused.
//!
//! The first two give up on a search that drags on. The last always decides in the end.

mod assignment;
mod census;
mod general;
mod masks;
#[cfg(test)]
pub(crate) mod naive;
pub(crate) mod near;
mod ports;
mod rules;
#[cfg(test)]
mod tests;

pub(crate) use census::Census;
pub(crate) use general::{Matcher, Outline, Target};
pub(crate) use masks::{BOARD_VERTICES, Board, Boards, Program, Programs};
pub(crate) use ports::{Guide, PORT_PADDING, Ports, Tour};
pub(crate) use rules::{EdgeRule, RuleCompiler, Rules, Shape, VertexRule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Fits,
    DoesNotFit,
    /// Ask a more general matcher.
    GaveUp,
}
