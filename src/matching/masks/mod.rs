//! The fast matcher: backtracking on machine words.
//!
//! A graph is laid out once on a [`Board`], as a mask of vertices for each vertex rule and a row of
//! neighbours for each edge rule and vertex. Each [`Program`] then runs on it without allocating:
//! the candidates for its next vertex are the AND of a few words.

mod board;
mod mask;
mod program;

pub(crate) use board::{Board, Verdict};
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
