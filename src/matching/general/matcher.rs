//! The stages of the search for one pattern in one graph. A unit of fuel is about one look at a
//! vertex: some ten nanoseconds.

use std::sync::Arc;

use foldhash::HashMap;

use super::backtracker::{Backtracker, Skip};
use super::problem::MatchProblem;
use super::refinement::Refinement;
use super::{QueryAdjacency, TargetGraph};
use crate::graph::{BitSet, Fuel};
use crate::matching::Rules;

/// The search for one pattern in one graph.
pub(crate) struct Matcher {
    target: Arc<TargetGraph>,
    roots: HashMap<u32, BitSet>,
    /// The recursive rule being evaluated: its search, the vertex reached, and those that passed.
    rooting: Option<(Backtracker, u32, BitSet)>,
    backtracker: Option<Backtracker>,
    refinement: Refinement,
    stage: MatcherStage,
    /// What the current attempt may spend in all, and what it has left.
    allowance: i64,
    left: i64,
    longest_list: usize,
    verdict: Option<bool>,
    mapping: Vec<u32>,
    is_enumerating: bool,
}

#[derive(Clone, Copy)]
enum MatcherStage {
    Direct,
    Refining,
    Refined(Skip),
}

/// The most candidates that are copied for one pattern vertex: 4 MB for all together.
fn longest_list(adjacency: &QueryAdjacency) -> usize {
    (1 << 20) / adjacency.nodes.len().max(64)
}

impl Matcher {
    pub fn new(adjacency: &QueryAdjacency, target: Arc<TargetGraph>) -> Self {
        // About what refinement would cost.
        let allowance = 200 + (adjacency.nodes.len() * (16 + target.vertices.len() / 4)) as i64;
        Self {
            target,
            roots: HashMap::default(),
            rooting: None,
            backtracker: None,
            refinement: Refinement::default(),
            stage: MatcherStage::Direct,
            allowance,
            left: allowance,
            longest_list: longest_list(adjacency),
            verdict: None,
            mapping: Vec::new(),
            is_enumerating: false,
        }
    }

    /// About the most memory that depends on the graph, in a search of this pair.
    pub fn scratch_bytes(adjacency: &QueryAdjacency, target: &TargetGraph) -> usize {
        let (nodes, vertices) = (adjacency.nodes.len(), target.vertices.len());
        let list = target.most_degree.min(longest_list(adjacency)).max(nodes);
        4 * vertices + (nodes + adjacency.rooted.len()) * (vertices / 8 + 4 * list)
    }

    #[cfg(test)]
    pub fn heap_bytes(&self) -> usize {
        let domains: usize = self.refinement.domains.iter().map(BitSet::heap_bytes).sum();
        domains + self.backtracker.as_ref().map_or(0, Backtracker::heap_bytes)
    }

    /// Ends the first attempts at once, and copies only the shortest lists, so that small
    /// tests reach what large graphs do.
    #[cfg(test)]
    pub fn impatient(self) -> Self {
        Self { allowance: 1, left: 1, longest_list: 2, ..self }
    }

    /// Says whether the pattern fits, unless the fuel runs out first. Every call must pass the same
    /// rules and query adjacency.
    pub fn resume(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        fuel: &mut Fuel,
    ) -> Option<bool> {
        if self.verdict.is_none() {
            let fits = self.decide(rules, adjacency, fuel)?;
            self.verdict = Some(self.note_mapping(fits));
        }
        self.verdict
    }

    fn decide(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        fuel: &mut Fuel,
    ) -> Option<bool> {
        if adjacency.nodes.len() > self.target.vertices.len() {
            return Some(false);
        }
        self.evaluate_recursive_rules(rules, adjacency, fuel)?;
        let plain = MatchProblem::new(rules, adjacency, &self.target, &self.roots);
        let backtracker =
            self.backtracker.get_or_insert_with(|| Backtracker::new(plain, self.longest_list));
        loop {
            fuel.check()?;
            let next_skip = match self.stage {
                MatcherStage::Direct => None,
                MatcherStage::Refining if !self.refinement.resume(plain, fuel)? => {
                    return Some(false);
                }
                MatcherStage::Refining | MatcherStage::Refined(Skip::PatternSymmetries) => {
                    Some(Skip::TargetTwins)
                }
                MatcherStage::Refined(_) => Some(Skip::PatternSymmetries),
            };
            if self.left <= 0 && next_skip == Some(Skip::TargetTwins) {
                self.stage = MatcherStage::Refined(Skip::PatternSymmetries);
                self.target.edges.earlier_twins(fuel)?;
            }
            let domains = next_skip.map(|_| &self.refinement.domains[..]);
            let problem = MatchProblem { domains, ..plain };
            if self.left <= 0 {
                let Some(skip) = next_skip else {
                    self.stage = MatcherStage::Refining;
                    continue;
                };
                backtracker.restart(problem, skip, None);
                self.stage = MatcherStage::Refined(skip);
                self.allowance = self.allowance.saturating_add(1 + self.allowance / 2);
                self.left = self.allowance;
            }
            let granted = fuel.left().clamp(1, self.left);
            let mut share = Fuel::new(granted as usize);
            let verdict = backtracker.resume(problem, &mut share);
            self.left -= granted - share.left();
            fuel.burn((granted - share.left()) as usize);
            if verdict.is_some() {
                return verdict;
            }
        }
    }

    /// Looks for the next embedding, and says whether there is one, unless the fuel runs out first.
    /// Each embedding becomes the [mapping](Self::mapping) exactly once, in no particular order.
    /// Embeddings that differ only in their choice among parallel edges are one.
    ///
    /// It may follow [`Self::resume`], whose mapping then comes again.
    pub fn next_embedding(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        fuel: &mut Fuel,
    ) -> Option<bool> {
        // The search that skips symmetries is far quicker to find that there is none.
        if !self.resume(rules, adjacency, fuel)? {
            return Some(false);
        }
        let is_refined = matches!(self.stage, MatcherStage::Refined(_));
        let domains = is_refined.then_some(&self.refinement.domains[..]);
        let plain = MatchProblem::new(rules, adjacency, &self.target, &self.roots);
        let problem = MatchProblem { domains, wants_all: true, ..plain };
        let backtracker = self.backtracker.as_mut()?;
        if !std::mem::replace(&mut self.is_enumerating, true) {
            backtracker.restart(problem, Skip::Nothing, None);
        }
        let is_found = backtracker.resume(problem, fuel)?;
        Some(self.note_mapping(is_found))
    }

    /// Passes on a search's verdict, and keeps its match under the stored graph's numbers.
    fn note_mapping(&mut self, is_found: bool) -> bool {
        if is_found && let Some(Backtracker { images, .. }) = &self.backtracker {
            self.mapping.clear();
            self.mapping
                .extend(images.iter().map(|&at| self.target.vertices[at as usize].original));
        }
        is_found
    }

    /// Decides only the query adjacency's recursive rules: for each, the vertices that pass.
    pub fn resume_roots(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        fuel: &mut Fuel,
    ) -> Option<&HashMap<u32, BitSet>> {
        self.evaluate_recursive_rules(rules, adjacency, fuel)?;
        Some(&self.roots)
    }

    /// Once the pattern is known to fit, the graph's vertex for each of its vertices.
    pub fn mapping(&self) -> &[u32] {
        &self.mapping
    }

    fn evaluate_recursive_rules(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        fuel: &mut Fuel,
    ) -> Option<()> {
        while let Some((rule, adjacency)) = adjacency.rooted.get(self.roots.len()) {
            let target = &*self.target;
            let problem = MatchProblem::new(rules, adjacency, target, &self.roots);
            let (backtracker, vertex, passed) = self.rooting.get_or_insert_with(|| {
                let mut backtracker = Backtracker::new(problem, self.longest_list);
                backtracker.restart(problem, Skip::Nothing, Some(0));
                (backtracker, 0, BitSet::default())
            });
            while (*vertex as usize) < target.vertices.len() && !adjacency.nodes.is_empty() {
                if backtracker.resume(problem, fuel)? {
                    passed.insert(target.vertices[*vertex as usize].original);
                }
                *vertex += 1;
                fuel.burn(adjacency.nodes.len() / 4);
                backtracker.restart(problem, Skip::Nothing, Some(*vertex));
            }
            let passed = std::mem::take(passed);
            self.roots.insert(*rule, passed);
            self.rooting = None;
        }
        Some(())
    }
}
