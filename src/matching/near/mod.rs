//! Near matches: edit distance, subgraphs with missing edges, supergraphs and isomorphism.
//!
//! Every search is exact, keeps its own stack, and pauses when its [`Fuel`] is spent. Every filter
//! errs only by letting a graph through. The tests compare both with brute force.

mod adjacency;
#[cfg(test)]
pub(crate) mod brute_force;
mod distance;
mod fuel;
mod invariant;
mod missing;
mod sketch;
mod supergraph;
#[cfg(test)]
mod tests;

pub(crate) use adjacency::Adjacency;
pub(crate) use distance::{Alignment, DistanceSearch};
pub(crate) use fuel::Fuel;
pub(crate) use invariant::{colour_alike, invariant};
pub(crate) use missing::{Fit, MissingSearch, Template};
pub(crate) use sketch::{Sketch, size_bound};
pub(crate) use supergraph::{Inventory, Rarity, Recipe, SharedSearch};

/// No vertex.
const NONE: u32 = u32::MAX;

/// Spreads a number over all 64 bits, so that sums of the results seldom collide.
#[inline]
fn scramble(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// Makes `values` hold `count` copies of `value`, in the memory that it has.
fn refill<T: Clone>(values: &mut Vec<T>, count: usize, value: T) {
    values.clear();
    values.resize(count, value);
}
