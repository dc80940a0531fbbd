//! Which graphs could match.
//!
//! The index maps each [`Feature`] and count to the slots of the graphs that have the feature at
//! least that often. A match carries a pattern's features onto distinct features of the graph, so
//! intersecting those lists never loses one. Deleted graphs stay listed until a merge; callers
//! intersect with the live slots.
//!
//! Beside the lists, each slot has a [`PathFingerprint`] of its longer paths, which only rules it
//! out.

mod adjacency;
pub(crate) mod column;
mod discriminative;
mod feature;
mod filter_terms;
mod fragments;
mod frequencies;
mod inverted;
mod level;
mod lister;
mod paths;
mod postings;
mod screen;
mod screening;
mod slots;
#[cfg(test)]
mod tests;

pub(crate) use self::discriminative::{
    MinedFeatures, MinedLists, MinedScreen, SAMPLE_SIZE, select_features,
};
pub(crate) use self::feature::Feature;
pub(crate) use self::filter_terms::{ScreenPurpose, ScreensBuilder};
pub(crate) use self::frequencies::{Frequencies, Variety};
pub(crate) use self::inverted::Index;
use self::level::tier_of;
pub(crate) use self::level::{Depth, IndexLevel};
use self::lister::Lister;
use self::paths::PathFingerprint;
pub(crate) use self::postings::PostingList;
use self::postings::Postings;
pub(crate) use self::screen::{Screen, Screens};
pub(crate) use self::screening::{Candidates, Screening};
use self::slots::Slots;
