//! What a coordinator and its miners say to each other. Labels travel as text.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::embed::CodeTree;
use crate::graph::Label;
use crate::graph::dfs_code::{Alphabet, Link};

/// A question to every shard. It holds all that a miner needs to answer it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Round {
    /// Counts from 0 within a job.
    pub(super) number: u32,
    pub(super) question: RoundQuestion,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum RoundQuestion {
    /// How common is each kind of edge?
    #[serde(rename = "Census")]
    EdgeCounts,
    /// How many graphs hold each probe of these patterns?
    Extend(Batch),
}

/// Frequent patterns of one size, which are the targets of `tree`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Batch {
    /// The frequent edges. The same in every round of a job.
    pub alphabet: Arc<Alphabet<RankedLabel>>,
    pub tree: CodeTree,
    pub edges: u32,
    /// The round that extended the parents of these patterns.
    pub parent_round: u32,
    /// For each target, its parent among the targets of that round. Ascending.
    pub parents: Vec<u32>,
    pub supporting_ids: bool,
    /// What a miner may spend on occurrence lists.
    pub memory_bytes: usize,
}

/// A label that sorts rarest first, so that codes start where they have the fewest embeddings.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct RankedLabel {
    pub occurrences: u64,
    pub text: Label,
}

/// One shard's answer to one round.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(super) round: u32,
    /// Tells whether the graphs are still those of the earlier rounds.
    pub(super) fingerprint: u64,
    pub(super) answer: RoundAnswer,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum RoundAnswer {
    #[serde(rename = "Census")]
    EdgeCounts {
        graphs: u64,
        links: Vec<(Link<Label>, Frequency)>,
    },
    Counts(Counts),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Frequency {
    pub graphs: u64,
    pub edges: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Counts {
    /// The number of graphs that hold each probe.
    pub supports: Vec<u32>,
    /// The graphs that hold each target, if they were asked for.
    pub ids: Vec<Vec<Label>>,
}
