//! The fastest matcher, for small graphs of low degree, such as molecules.
//!
//! A *port* is one end of an edge. A graph is stored as a few bytes for each port, which load
//! straight into vector registers, so nothing is unpacked. A pattern is compiled into a [`Tour`]:
//! a spanning forest that is first pruned from the leaves up, for all ports at once, then walked.
//!
//! Pruning ports rather than vertices means that a path cannot double back, and that two branches
//! cannot share an edge. Only rings can then make a difference: the walk seldom backs up, and a
//! tree needs none in a graph without the rings that it could wrap around.

mod dead_ends;
mod layout;
mod probe;
mod prune;
mod route;
#[cfg(test)]
mod tests;
mod tour;
mod walk;
mod wiring;

pub(crate) use layout::{PORT_PADDING, Ports};
pub(crate) use tour::Tour;
pub(crate) use walk::Guide;
