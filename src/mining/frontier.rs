//! The frequent patterns that are still to be extended.
//!
//! Patterns of one size are extended together, which keeps rounds few. When they are too many for
//! one round, the descendants of each batch are finished before the next batch starts, so memory
//! grows with the size of the patterns and not with their number.

use std::ops::Range;

use super::embed::{CodeTree, CodeTreeBuilder};
use super::extensions::Extensions;
use super::messages::RankedLabel;
use super::settings::MiningSettings;
use crate::graph::Budget;
use crate::graph::dfs_code::{Alphabet, LinkId, Step};

/// The steps of codes that are compared between two readings of the clock.
const STEPS_BETWEEN_READINGS: usize = 20_000;

/// A batch is closed once it has this many probes, or its patterns this many ids or edges.
#[derive(Clone, Copy)]
pub(super) struct BatchSize {
    pub probes: usize,
    pub ids: u64,
    pub edges: usize,
}

impl Default for BatchSize {
    fn default() -> Self {
        Self { probes: 1 << 18, ids: 1 << 20, edges: 1 << 19 }
    }
}

struct FrontierPattern {
    /// An index into the generation above.
    parent: u32,
    step: Step,
    support: u64,
    /// The frequent extensions of its parent.
    inherited: Range<u32>,
}

/// The children of one batch, in the order of their parents.
#[derive(Default)]
struct Generation {
    patterns: Vec<FrontierPattern>,
    inherited: Vec<Step>,
    /// The patterns being extended, or whose descendants are.
    batch: Range<usize>,
    /// The round that found these patterns.
    round: u32,
}

pub(super) struct Frontier {
    settings: MiningSettings,
    batch_size: BatchSize,
    min_support: u64,
    extensions: Extensions,
    /// By size, from one edge.
    generations: Vec<Generation>,
}

/// The next patterns to extend. Each is a target of the tree.
pub(super) struct Selection {
    pub tree: CodeTree,
    pub edges: u32,
    pub parent_round: u32,
    pub parents: Vec<u32>,
}

impl Frontier {
    /// Starts from the frequent edges, whose `supports` are given by link.
    pub fn new(
        settings: &MiningSettings,
        batch_size: BatchSize,
        min_support: u64,
        alphabet: &Alphabet<RankedLabel>,
        supports: &[u64],
    ) -> Self {
        let extensions = Extensions::new(alphabet);
        let mut edges = Generation::default();
        while edges.inherited.len() < supports.len() {
            let start = edges.inherited.len();
            edges.inherited.extend(extensions.steps_from(0, LinkId(start as u32), 1));
            let inherited = start as u32..edges.inherited.len() as u32;
            for &step in &edges.inherited[start..] {
                if step.link <= alphabet.reverse(step.link) {
                    let (support, inherited) = (supports[step.link.index()], inherited.clone());
                    edges.patterns.push(FrontierPattern { parent: 0, step, support, inherited });
                }
            }
        }
        let generations = if settings.max_edges == Some(0) { Vec::new() } else { vec![edges] };
        Self { settings: settings.clone(), batch_size, min_support, extensions, generations }
    }

    pub fn bytes(&self) -> usize {
        let bytes = |generation: &Generation| {
            size_of_val(&generation.patterns[..]) + size_of_val(&generation.inherited[..])
        };
        self.generations.iter().map(bytes).sum()
    }

    /// Picks the next batch, or returns `None` if every pattern has been extended. An expired
    /// budget cuts the batch short.
    pub fn select(&mut self, budget: &Budget) -> Option<Selection> {
        while self.generations.pop_if(|last| last.batch.end == last.patterns.len()).is_some() {}
        let edges = self.generations.len();
        let generation = self.generations.last()?;
        let first_parent = self.generations.iter().rev().nth(1).map_or(0, |g| g.batch.start as u32);
        let may_grow = self.settings.max_edges.is_none_or(|most| edges < most);

        let (mut tree, mut parents) = (CodeTreeBuilder::default(), Vec::new());
        let (mut code, mut probes) = (Vec::new(), Vec::new());
        let (mut total_probes, mut total_ids) = (0, 0);
        let start = generation.batch.end;
        for (index, pattern) in generation.patterns.iter().enumerate().skip(start) {
            read_code(&self.generations, index, &mut code);
            self.extensions.focus(code.iter().copied());
            probes.clear();
            if may_grow {
                let Range { start, end } = pattern.inherited;
                let inherited = &generation.inherited[start as usize..end as usize];
                // To tell that a pattern is closed, extensions off the rightmost path count too.
                self.extensions.candidates(inherited, |step| {
                    if self.settings.closed || self.extensions.is_rightmost(step) {
                        probes.push(step);
                    }
                });
            }
            if probes.is_empty() && !self.settings.supporting_ids {
                tree.skip_target();
            } else {
                tree.add_target(&code, &probes);
            }
            parents.push(pattern.parent - first_parent);

            total_probes += probes.len();
            total_ids += if self.settings.supporting_ids { pattern.support } else { 0 };
            if total_probes >= self.batch_size.probes
                || total_ids >= self.batch_size.ids
                || parents.len() * edges >= self.batch_size.edges
                || budget.has_expired()
            {
                break;
            }
        }
        let parent_round = generation.round;
        self.generations[edges - 1].batch = start..start + parents.len();
        Some(Selection { tree: tree.finish(), edges: edges as u32, parent_round, parents })
    }

    /// Takes the supports of the selected batch's probes. Calls `emit` with the target number,
    /// code and support of each pattern of the batch that belongs in the output. Once the budget
    /// has expired, their children are lost.
    pub fn extend(
        &mut self,
        round: u32,
        tree: &CodeTree,
        supports: &[u64],
        budget: &Budget,
        mut emit: impl FnMut(usize, &[Step], u64),
    ) {
        let Some(generation) = self.generations.last() else { return };
        let least =
            self.min_support + self.settings.support_per_edge * self.generations.len() as u64;
        let mut children = Generation { round, ..Generation::default() };
        let mut code = Vec::new();
        let budget = &mut budget.clone().checked_every(STEPS_BETWEEN_READINGS);
        for (target, index) in generation.batch.clone().enumerate() {
            read_code(&self.generations, index, &mut code);
            let support = generation.patterns[index].support;
            let supports = &supports[tree.probes_of(target)];
            if !(self.settings.closed && supports.contains(&support)) {
                emit(target, &code, support);
            }
            if budget.has_expired() {
                continue;
            }

            let probes = tree.probes()[tree.probes_of(target)].iter().zip(supports);
            let frequent = probes.filter(|&(_, &support)| support >= least);
            let start = children.inherited.len() as u32;
            children.inherited.extend(frequent.clone().map(|(&step, _)| step));
            let inherited = start..children.inherited.len() as u32;
            self.extensions.focus(code.iter().copied());
            for (&step, &support) in frequent {
                let Ok(is_child) = self.extensions.is_child(step, budget) else { break };
                if is_child {
                    let (parent, inherited) = (index as u32, inherited.clone());
                    children.patterns.push(FrontierPattern { parent, step, support, inherited });
                }
            }
        }
        self.generations.push(children);
    }
}

/// Reads the code of a pattern of the last generation.
fn read_code(generations: &[Generation], mut index: usize, code: &mut Vec<Step>) {
    code.resize(generations.len(), Step::default());
    for (generation, step) in generations.iter().zip(code).rev() {
        let pattern = &generation.patterns[index];
        *step = pattern.step;
        index = pattern.parent as usize;
    }
}
