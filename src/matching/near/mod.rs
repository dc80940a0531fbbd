//! Near matches: edit distance, subgraphs with missing edges, supergraphs and isomorphism.
//!
//! Every search is exact, keeps its own stack, and pauses when its fuel is spent. Every filter
//! errs only by letting a graph through. The tests compare both with brute force.

#[cfg(test)]
pub(crate) mod brute_force;
mod distance;
mod missing;
mod scratch;
mod signature;
mod supergraph;
#[cfg(test)]
mod tests;

pub(crate) use distance::{Alignment, DistanceSearch};
pub(crate) use missing::{Fit, MissingSearch, RelaxedPattern};
use scratch::{NONE, refill};
pub(crate) use signature::{DistanceSignature, size_bound};
pub(crate) use supergraph::{EdgeSequence, Rarity, SharedSearch, SubgraphSignature};

pub(crate) use super::adjacency::Adjacency;
pub(crate) use super::colours::{colour_alike, invariant};
