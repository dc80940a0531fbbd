//! Backtracking on machine words, for small graphs of any structure.
//!
//! A graph is laid out once as [`AdjacencyBits`], as a mask of vertices for each vertex rule and
//! a row of neighbours for each edge rule and vertex. Each [`Program`] then runs on it without
//! allocating: vector instructions prune each pattern vertex's candidates, and backtracking ANDs a
//! few words for each step.

mod bit_sets;
mod order;
mod program;
mod search;

pub(crate) use bit_sets::{AdjacencyBits, BitsByWidth};
pub(crate) use program::{MOST_MASK_VERTICES, Program, Programs};
