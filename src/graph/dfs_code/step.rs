//! One edge of a DFS code.

use serde::{Deserialize, Serialize};

/// A link's place in an alphabet. Ids compare as their links do.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct LinkId(pub u32);

impl LinkId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An edge between two vertex numbers, as seen from the first.
///
/// In a code, a step is *forward* if it leads to a new vertex, which has the highest number so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "(u32, u32, LinkId)", into = "(u32, u32, LinkId)")]
pub(crate) struct Step {
    pub from: u32,
    pub to: u32,
    pub link: LinkId,
}

impl Step {
    pub fn new(from: u32, to: u32, link: LinkId) -> Self {
        Self { from, to, link }
    }

    pub fn is_forward(self) -> bool {
        self.to > self.from
    }

    /// Orders the steps that may follow one prefix: back to the earliest vertex first, then
    /// forward from the latest.
    pub fn rank(self) -> u64 {
        let place = if self.is_forward() { !self.from } else { self.to };
        u64::from(place) << 32 | u64::from(self.link.0)
    }
}

impl From<(u32, u32, LinkId)> for Step {
    fn from((from, to, link): (u32, u32, LinkId)) -> Self {
        Self { from, to, link }
    }
}

impl From<Step> for (u32, u32, LinkId) {
    fn from(step: Step) -> Self {
        (step.from, step.to, step.link)
    }
}

/// The number of vertices that `steps` name.
pub(crate) fn vertex_count(steps: &[Step]) -> u32 {
    steps.iter().map(|step| step.from.max(step.to) + 1).max().unwrap_or(0)
}
