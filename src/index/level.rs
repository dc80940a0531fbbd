//! Which features are indexed, and at which counts.

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

/// How much of the index a collection builds. Every level gives the same answers.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    EnumMessage,
    IntoStaticStr,
    VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub(crate) enum IndexLevel {
    /// Test every pair of query and graph
    None,
    /// Filter by vertex labels and labelled edges
    Edges,
    /// Also filter by small trees, rings and paths, where they pay
    #[default]
    Fragments,
}

/// The features that one segment lists. Each depth has all those of the depths before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Depth {
    None,
    /// Labels, kinds of atom and labelled edges.
    Edges,
    /// Trees of two edges.
    Pairs,
    /// Trees of three and four edges, rings, and a fingerprint of longer paths.
    Full,
}

impl IndexLevel {
    /// No segment goes deeper.
    pub fn deepest(self) -> Depth {
        match self {
            Self::None => Depth::None,
            Self::Edges => Depth::Edges,
            Self::Fragments => Depth::Full,
        }
    }
}

/// The counts that have a list of their own. Others are rounded down.
const THRESHOLDS: [u32; 16] = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 128];

/// The place of the highest threshold that a positive `count` reaches.
#[inline]
pub(super) fn tier_of(count: u32) -> usize {
    if count <= 6 {
        return count.saturating_sub(1) as usize;
    }
    THRESHOLDS.partition_point(|&threshold| threshold <= count) - 1
}
