//! The side of a job that adds up the shards' counts and decides what goes on.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::edge_counts::EdgeCounts;
use super::embed::CodeTree;
use super::frontier::{BatchSize, Frontier, Selection};
use super::messages::{Batch, RankedLabel, Report, Round, RoundAnswer, RoundQuestion};
use super::settings::MiningSettings;
use crate::graph::dfs_code::Alphabet;
use crate::graph::{Budget, Direction, Graph, Label};

/// A frequent pattern, with its exact support.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MinedPattern {
    /// Its position in the job's output, from 1.
    pub number: u64,
    pub support: u64,
    pub graph: Graph,
    /// The graphs that contain it, shard by shard, if they were asked for.
    pub ids: Option<Vec<Label>>,
}

/// Why a job ended before it had found every pattern.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub(crate) enum Stop {
    #[error("the time ran out")]
    Deadline,
    #[error("there are more patterns than the limit of {0}")]
    PatternLimit(usize),
    #[error("the patterns still to be extended need more than the memory limit of {0} bytes")]
    MemoryLimit(usize),
    #[error("shard {0} moved, and its graphs had changed since mining began")]
    ShardChanged(u32),
    #[error("shard {0} sent counts that do not fit the question")]
    MalformedReport(u32),
}

/// How far a job has come.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub graphs: u64,
    /// As a number of graphs. Both are 0 until the first round is complete.
    pub min_support: u64,
    pub patterns: u64,
    pub rounds: u32,
    /// If set, the patterns are right but there may be more.
    pub stopped: Option<Stop>,
}

pub(crate) struct Coordinator {
    /// Ends the job even between two rounds, where canonical codes can take long.
    pub budget: Budget,
    settings: MiningSettings,
    batch_size: BatchSize,
    direction: Direction,
    fingerprints: Vec<u64>,
    /// For each shard, whether the open round still waits for it.
    waiting: Vec<bool>,
    phase: Phase,
    found: Vec<MinedPattern>,
    outcome: Outcome,
}

enum Phase {
    New,
    Counting { edge_counts: EdgeCounts, graphs: u64 },
    Extending(Box<Growth>),
    Finished,
}

struct Growth {
    alphabet: Arc<Alphabet<RankedLabel>>,
    frontier: Frontier,
    tree: CodeTree,
    /// By probe, summed over the shards that have reported.
    supports: Vec<u64>,
    /// By shard, then by target.
    ids: Vec<Vec<Vec<Label>>>,
}

impl Coordinator {
    pub fn new(settings: MiningSettings, direction: Direction, shards: u32) -> Self {
        Self {
            settings,
            budget: Budget::default(),
            batch_size: BatchSize::default(),
            direction,
            fingerprints: vec![0; shards as usize],
            waiting: vec![false; shards as usize],
            phase: Phase::New,
            found: Vec::new(),
            outcome: Outcome::default(),
        }
    }

    #[cfg(test)]
    pub(super) fn with_batch_size(self, batch_size: BatchSize) -> Self {
        Self { batch_size, ..self }
    }

    /// Draws the conclusions of the last round, which must be complete, and opens the next one.
    /// `None` means that the job is over. Either way there may be patterns to take.
    pub fn next_round(&mut self) -> Option<Round> {
        let phase = std::mem::replace(&mut self.phase, Phase::Finished);
        assert!(matches!(phase, Phase::Finished) || self.is_round_complete());
        let mut growth = match phase {
            Phase::Finished => return None,
            Phase::New => {
                self.phase =
                    Phase::Counting { edge_counts: EdgeCounts::new(self.direction), graphs: 0 };
                return Some(self.open(RoundQuestion::EdgeCounts));
            }
            Phase::Counting { edge_counts, graphs } => self.start_growth(edge_counts, graphs),
            Phase::Extending(mut growth) => {
                self.conclude(&mut growth);
                growth
            }
        };
        while self.outcome.stopped.is_none() {
            let Selection { tree, edges, parent_round, parents } =
                growth.frontier.select(&self.budget)?;
            growth.supports = vec![0; tree.probes().len()];
            growth.tree = tree;
            if growth.tree.is_empty() {
                self.conclude(&mut growth);
                continue;
            }
            let batch = Batch {
                alphabet: growth.alphabet.clone(),
                tree: growth.tree.clone(),
                edges,
                parent_round,
                parents,
                supporting_ids: self.settings.supporting_ids,
                memory_bytes: self.settings.memory_bytes / 2 / self.waiting.len(),
            };
            self.phase = Phase::Extending(growth);
            return Some(self.open(RoundQuestion::Extend(batch)));
        }
        None
    }

    /// Adds a shard's report, unless it is a repeat or belongs to an earlier round.
    pub fn absorb(&mut self, shard: u32, report: Report) {
        let index = shard as usize;
        let is_awaited = self.waiting.get(index) == Some(&true);
        if !is_awaited || report.round != self.outcome.rounds - 1 {
            return;
        }
        self.waiting[index] = false;
        match (&mut self.phase, report.answer) {
            (
                Phase::Counting { edge_counts, graphs: total },
                RoundAnswer::EdgeCounts { graphs, links },
            ) => {
                self.fingerprints[index] = report.fingerprint;
                *total += graphs;
                edge_counts.add(links);
            }
            _ if report.fingerprint != self.fingerprints[index] => {
                self.stop(Stop::ShardChanged(shard));
            }
            (Phase::Extending(growth), RoundAnswer::Counts(counts))
                if counts.supports.len() == growth.supports.len()
                    && (!self.settings.supporting_ids
                        || counts.ids.len() == growth.tree.targets()) =>
            {
                for (total, support) in growth.supports.iter_mut().zip(counts.supports) {
                    *total += u64::from(support);
                }
                growth.ids[index] = counts.ids;
            }
            _ => self.stop(Stop::MalformedReport(shard)),
        }
    }

    pub fn is_round_complete(&self) -> bool {
        !self.waiting.contains(&true)
    }

    /// Ends the job as partial, unless it is over already.
    pub fn stop(&mut self, why: Stop) {
        if !matches!(self.phase, Phase::Finished) {
            self.outcome.stopped = Some(why);
            self.phase = Phase::Finished;
            self.waiting.fill(false);
        }
    }

    /// The patterns found since the last call. Their order does not depend on the sharding.
    pub fn take_patterns(&mut self) -> Vec<MinedPattern> {
        std::mem::take(&mut self.found)
    }

    /// About what the patterns still to be extended and the open round's counts take.
    pub fn heap_bytes(&self) -> usize {
        let Phase::Extending(growth) = &self.phase else { return 0 };
        let ids: usize = growth.ids.iter().flatten().map(|ids| size_of_val(&ids[..])).sum();
        let probes = size_of_val(growth.tree.probes()) + size_of_val(&growth.supports[..]);
        growth.frontier.bytes() + probes + ids
    }

    pub fn outcome(&self) -> Outcome {
        self.outcome.clone()
    }

    fn open(&mut self, question: RoundQuestion) -> Round {
        self.waiting.fill(true);
        self.outcome.rounds += 1;
        Round { number: self.outcome.rounds - 1, question }
    }

    fn start_growth(&mut self, edge_counts: EdgeCounts, graphs: u64) -> Box<Growth> {
        let min_support = self.settings.min_support.among(graphs);
        self.outcome.graphs = graphs;
        self.outcome.min_support = min_support;
        let (alphabet, supports) = edge_counts.frequent(min_support);
        let frontier =
            Frontier::new(&self.settings, self.batch_size, min_support, &alphabet, &supports);
        Box::new(Growth {
            alphabet: Arc::new(alphabet),
            frontier,
            tree: CodeTree::default(),
            supports: Vec::new(),
            ids: vec![Vec::new(); self.waiting.len()],
        })
    }

    /// Puts out the patterns of the batch whose counts are in, and queues their children.
    fn conclude(&mut self, growth: &mut Growth) {
        let Growth { alphabet, frontier, tree, supports, ids } = growth;
        let Self { settings, outcome, found, budget, .. } = self;
        frontier.extend(outcome.rounds - 1, tree, supports, budget, |target, code, support| {
            if let Some(limit) = settings.max_patterns
                && outcome.patterns >= limit as u64
            {
                outcome.stopped = Some(Stop::PatternLimit(limit));
                return;
            }
            outcome.patterns += 1;
            let (vertices, edges) = alphabet.spell(code, |label| label.text.clone());
            let graph = Graph::new(vertices, edges).expect("a code names only its own vertices");
            let ids = settings.supporting_ids.then(|| {
                ids.iter_mut().flat_map(|shard| std::mem::take(&mut shard[target])).collect()
            });
            found.push(MinedPattern { number: outcome.patterns, support, graph, ids });
        });
        if budget.has_expired() {
            outcome.stopped.get_or_insert(Stop::Deadline);
        }
        if frontier.bytes() > settings.memory_bytes / 2 {
            outcome.stopped.get_or_insert(Stop::MemoryLimit(settings.memory_bytes));
        }
    }
}
