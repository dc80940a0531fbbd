//! The matcher that always works: any pattern, any graph, paused and resumed at will.
//!
//! Most pairs are easy, so it first searches the graph as it is. If that drags on, it refines the
//! candidates of each pattern vertex and restarts with growing allowances, skipping by turns the
//! symmetries of the graph and those of the pattern. The worst case is exponential.

mod descent;
mod outline;
mod problem;
mod refinement;
mod symmetry;
mod target;

use std::sync::Arc;

use foldhash::HashMap;

use self::descent::{Descent, Skip};
pub(crate) use self::outline::Outline;
use self::problem::Problem;
use self::refinement::Refinement;
pub(crate) use self::target::Target;
use super::Rules;
use crate::graph::BitSet;

/// An allowance of work. A unit is about one look at a vertex: some ten nanoseconds.
struct Fuel(i64);

impl Fuel {
    #[inline]
    fn burn(&mut self, units: usize) {
        self.0 -= units as i64;
    }

    /// For `?`: `None` once it is spent.
    #[inline]
    fn check(&self) -> Option<()> {
        (self.0 > 0).then_some(())
    }
}

/// The search for one pattern in one graph.
pub(crate) struct Matcher {
    target: Arc<Target>,
    roots: HashMap<u32, BitSet>,
    /// The recursive rule being evaluated: its search, the vertex reached, and those that passed.
    rooting: Option<(Descent, u32, BitSet)>,
    descent: Option<Descent>,
    refinement: Refinement,
    stage: Stage,
    /// What the current attempt may spend in all, and what it has left.
    allowance: i64,
    left: i64,
}

#[derive(Clone, Copy)]
enum Stage {
    Direct,
    Refining,
    Refined(Skip),
}

impl Matcher {
    pub fn new(outline: &Outline, target: Arc<Target>) -> Self {
        // About what refinement would cost.
        let allowance = 200 + (outline.nodes.len() * (16 + target.vertices.len() / 4)) as i64;
        Self {
            target,
            roots: HashMap::default(),
            rooting: None,
            descent: None,
            refinement: Refinement::default(),
            stage: Stage::Direct,
            allowance,
            left: allowance,
        }
    }

    /// Makes the first attempts give way at once, so that small tests reach the later stages.
    #[cfg(test)]
    pub fn impatient(self) -> Self {
        Self { allowance: 1, left: 1, ..self }
    }

    /// Does about `work` units of work, and says whether the pattern fits if that was enough. Every
    /// call must pass the same rules and outline.
    pub fn resume(&mut self, rules: &Rules, outline: &Outline, work: u32) -> Option<bool> {
        if outline.nodes.len() > self.target.vertices.len() {
            return Some(false);
        }
        let mut fuel = Fuel(work.into());
        self.evaluate_recursive_rules(rules, outline, &mut fuel)?;
        let plain =
            Problem { rules, outline, target: &self.target, roots: &self.roots, domains: None };
        let descent = self.descent.get_or_insert_with(|| Descent::new(plain));
        loop {
            fuel.check()?;
            let next_skip = match self.stage {
                Stage::Direct => None,
                Stage::Refining if !self.refinement.resume(plain, &mut fuel)? => {
                    return Some(false);
                }
                Stage::Refining | Stage::Refined(Skip::PatternSymmetries) => {
                    Some(Skip::TargetTwins)
                }
                Stage::Refined(_) => Some(Skip::PatternSymmetries),
            };
            let domains = next_skip.map(|_| &self.refinement.domains[..]);
            let problem = Problem { domains, ..plain };
            if self.left <= 0 {
                let Some(skip) = next_skip else {
                    self.stage = Stage::Refining;
                    continue;
                };
                descent.restart(problem, skip, None);
                self.stage = Stage::Refined(skip);
                self.allowance = self.allowance.saturating_add(1 + self.allowance / 2);
                self.left = self.allowance;
            }
            let granted = fuel.0.clamp(1, self.left);
            let mut share = Fuel(granted);
            if let Some(fits) = descent.resume(problem, &mut share) {
                return Some(fits);
            }
            self.left -= granted - share.0;
            fuel.0 -= granted - share.0;
        }
    }

    /// Decides only the outline's recursive rules: for each, the vertices that pass.
    pub fn resume_roots(
        &mut self,
        rules: &Rules,
        outline: &Outline,
        work: u32,
    ) -> Option<&HashMap<u32, BitSet>> {
        self.evaluate_recursive_rules(rules, outline, &mut Fuel(work.into()))?;
        Some(&self.roots)
    }

    /// Once the pattern is known to fit, the graph's vertex for each of its vertices.
    pub fn mapping(&self) -> &[u32] {
        self.descent.as_ref().map_or(&[], |descent| &descent.images)
    }

    fn evaluate_recursive_rules(
        &mut self,
        rules: &Rules,
        outline: &Outline,
        fuel: &mut Fuel,
    ) -> Option<()> {
        while let Some((rule, outline)) = outline.rooted.get(self.roots.len()) {
            let target = &*self.target;
            let problem = Problem { rules, outline, target, roots: &self.roots, domains: None };
            let (descent, vertex, passed) = self.rooting.get_or_insert_with(|| {
                let mut descent = Descent::new(problem);
                descent.restart(problem, Skip::Nothing, Some(0));
                (descent, 0, BitSet::default())
            });
            while (*vertex as usize) < target.vertices.len() && !outline.nodes.is_empty() {
                if descent.resume(problem, fuel)? {
                    passed.insert(*vertex);
                }
                *vertex += 1;
                descent.restart(problem, Skip::Nothing, Some(*vertex));
            }
            let passed = std::mem::take(passed);
            self.roots.insert(*rule, passed);
            self.rooting = None;
        }
        Some(())
    }
}
