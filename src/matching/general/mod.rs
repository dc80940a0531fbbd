//! The matcher that always works: any pattern, any graph, paused and resumed at will.
//!
//! Most pairs are easy, so it first searches the graph as it is. If that drags on, it refines the
//! candidates of each pattern vertex and restarts with growing allowances, skipping by turns the
//! symmetries of the graph and those of the pattern. The worst case is exponential.

mod backtracker;
mod matcher;
mod problem;
mod query;
mod refinement;
mod symmetry;
mod target;

pub(crate) use matcher::Matcher;
pub(crate) use query::QueryAdjacency;
pub(crate) use target::TargetGraph;
