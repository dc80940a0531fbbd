//! The posting lists and path fingerprints of one segment.

mod growing;
mod index;
mod sealed;

pub(crate) use index::Index;
