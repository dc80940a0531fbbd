//! Morgan fingerprints, their Tanimoto scores, and a bit-sliced index that finds the high ones.

mod fingerprint;
mod score;
mod slices;
#[cfg(test)]
mod tests;

pub(crate) use fingerprint::Fingerprint;
pub(crate) use score::Score;
pub(crate) use slices::{BLOCK_SLOTS, Block, Probe};
