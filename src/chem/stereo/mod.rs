//! Tetrahedral centres and the geometry of double bonds.
//!
//! A graph does not keep them: they are read from a molecule's text when they are needed. Readers
//! collect the marks, from a line ([`LineMarks`]) or a drawing ([`Drawing`]), and [`stereogenic`]
//! keeps those that tell one compound from another.

mod drawing;
mod line;
mod marks;
mod stereogenic;
#[cfg(test)]
mod tests;

pub(crate) use drawing::BondMark;
pub(super) use drawing::Drawing;
pub(super) use line::{LineMarks, WrittenCentre, has_line_marks};
pub(super) use marks::{Centre, DoubleBond, Group, IMPLICIT, LONE_PAIR, Stereo};
pub(super) use stereogenic::{Placeholders, SMALLEST_TRANS_RING, open_double_bonds, stereogenic};
