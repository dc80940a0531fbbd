//! Minimum DFS codes: gSpan's canonical form, extended to directions, loops and parallel edges.
//!
//! A depth-first traversal numbers the vertices in the order that it meets them, and lists each
//! edge once as a [`Step`]. Of all such lists the least is the same for isomorphic graphs, and each
//! of its prefixes is the least code of the subgraph that it spells. That puts every connected
//! graph at exactly one place in a prefix tree.

mod alphabet;
mod canonical;
mod minimum;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use alphabet::{Alphabet, Link, LinkId};
pub(crate) use canonical::CanonicalCode;
pub(crate) use minimum::Minimizer;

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
