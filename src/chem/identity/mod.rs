//! Whether two molecules are one compound, and in which respects their forms differ.
//!
//! A molecule is cut into parts, of which counter-ions and solvents are set aside. The rest is its
//! *parent*. Two molecules are one compound if their parents have the same *skeletons*: the same
//! atoms joined in the same way, the same hydrogens on each carbon, and as many hydrogens in all
//! once protons are added or removed to make them neutral. Bond orders do not count.

mod compound;
mod difference;
mod part;
mod salts;
#[cfg(test)]
mod tests;

pub(crate) use compound::{Comparison, Compound, parent_key};
pub use difference::Difference;
pub(crate) use difference::Differences;
