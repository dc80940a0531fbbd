//! The stages of the search for one pattern in one graph. A unit of fuel is about one look at a
//! vertex: some ten nanoseconds.

use std::sync::Arc;

use foldhash::HashMap;

use super::backtracker::{Backtracker, Skip};
use super::problem::Problem;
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
}

#[derive(Clone, Copy)]
enum MatcherStage {
    Direct,
    Refining,
    Refined(Skip),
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
        }
    }

    /// Ends the first attempts at once, so that small tests reach the later stages.
    #[cfg(test)]
    pub fn impatient(self) -> Self {
        Self { allowance: 1, left: 1, ..self }
    }

    /// Does about `work` units of work, and says whether the pattern fits if that was enough. Every
    /// call must pass the same rules and query adjacency.
    pub fn resume(&mut self, rules: &Rules, adjacency: &QueryAdjacency, work: u32) -> Option<bool> {
        if adjacency.nodes.len() > self.target.vertices.len() {
            return Some(false);
        }
        let mut fuel = Fuel::new(work as usize);
        self.evaluate_recursive_rules(rules, adjacency, &mut fuel)?;
        let plain =
            Problem { rules, adjacency, target: &self.target, roots: &self.roots, domains: None };
        let backtracker = self.backtracker.get_or_insert_with(|| Backtracker::new(plain));
        loop {
            fuel.check()?;
            let next_skip = match self.stage {
                MatcherStage::Direct => None,
                MatcherStage::Refining if !self.refinement.resume(plain, &mut fuel)? => {
                    return Some(false);
                }
                MatcherStage::Refining | MatcherStage::Refined(Skip::PatternSymmetries) => {
                    Some(Skip::TargetTwins)
                }
                MatcherStage::Refined(_) => Some(Skip::PatternSymmetries),
            };
            let domains = next_skip.map(|_| &self.refinement.domains[..]);
            let problem = Problem { domains, ..plain };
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
            if let Some(fits) = backtracker.resume(problem, &mut share) {
                return Some(fits);
            }
            self.left -= granted - share.left();
            fuel.burn((granted - share.left()) as usize);
        }
    }

    /// Decides only the query adjacency's recursive rules: for each, the vertices that pass.
    pub fn resume_roots(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        work: u32,
    ) -> Option<&HashMap<u32, BitSet>> {
        self.evaluate_recursive_rules(rules, adjacency, &mut Fuel::new(work as usize))?;
        Some(&self.roots)
    }

    /// Once the pattern is known to fit, the graph's vertex for each of its vertices.
    pub fn mapping(&self) -> &[u32] {
        self.backtracker.as_ref().map_or(&[], |backtracker| &backtracker.images)
    }

    fn evaluate_recursive_rules(
        &mut self,
        rules: &Rules,
        adjacency: &QueryAdjacency,
        fuel: &mut Fuel,
    ) -> Option<()> {
        while let Some((rule, adjacency)) = adjacency.rooted.get(self.roots.len()) {
            let target = &*self.target;
            let problem = Problem { rules, adjacency, target, roots: &self.roots, domains: None };
            let (backtracker, vertex, passed) = self.rooting.get_or_insert_with(|| {
                let mut backtracker = Backtracker::new(problem);
                backtracker.restart(problem, Skip::Nothing, Some(0));
                (backtracker, 0, BitSet::default())
            });
            while (*vertex as usize) < target.vertices.len() && !adjacency.nodes.is_empty() {
                if backtracker.resume(problem, fuel)? {
                    passed.insert(*vertex);
                }
                *vertex += 1;
                backtracker.restart(problem, Skip::Nothing, Some(*vertex));
            }
            let passed = std::mem::take(passed);
            self.roots.insert(*rule, passed);
            self.rooting = None;
        }
        Some(())
    }
}
