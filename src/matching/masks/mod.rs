//! Backtracking on machine words, for small graphs of any shape.
//!
//! A graph is laid out once on a [`Board`], as a mask of vertices for each vertex rule and a row of
//! neighbours for each edge rule and vertex. Each [`Program`] then runs on it without allocating:
//! vector instructions prune each pattern vertex's candidates, and backtracking ANDs a few words
//! for each step.

mod board;
mod mask;
mod order;
mod program;
mod search;

pub(crate) use board::Board;
pub(crate) use program::{Program, Programs};

/// The most vertices that a board holds.
pub(crate) const BOARD_VERTICES: usize = 256;

/// A board of each width, made on first use.
#[derive(Default)]
pub(crate) struct Boards {
    pub narrow: Option<Board<1>>,
    pub medium: Option<Board<2>>,
    pub wide: Option<Board<4>>,
}
