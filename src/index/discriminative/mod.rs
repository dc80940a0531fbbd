//! The third level of the index: larger fragments, mined from a sample, as in gIndex.
//!
//! A fragment is kept if it is frequent, under a support that rises with its size, and rules out
//! many more graphs than its indexed parts do. Segments with one vocabulary share one set of
//! [`MinedFeatures`], and each keeps its own [`MinedLists`].
//!
//! A put or a delete does no work here. Lists are filled afterwards, a little at a time, and a
//! graph that is not listed stays a candidate. So the filter is exact at every moment, also while
//! one set of features replaces another.

mod features;
mod lists;
mod selection;

pub(crate) use features::{MinedFeatures, MinedScreen};
pub(crate) use lists::MinedLists;
pub(crate) use selection::{SAMPLE_SIZE, select_features};
