//! Minimum DFS codes: gSpan's canonical form, extended to directions, loops and parallel edges.
//!
//! A depth-first traversal numbers the vertices in the order that it meets them, and lists each
//! edge once as a [`Step`]. Of all such lists the least is the same for isomorphic graphs, and each
//! of its prefixes is the least code of the subgraph that it spells. That puts every connected
//! graph at exactly one place in a prefix tree.

mod alphabet;
mod canonical;
mod minimum;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use alphabet::{Alphabet, Link};
pub(crate) use canonical::CanonicalCode;
pub(crate) use minimum::Minimizer;
pub(crate) use step::{LinkId, Step, vertex_count};
