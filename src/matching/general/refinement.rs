//! Narrows each pattern vertex to the vertices that its neighbours can support (arc consistency).

use std::collections::VecDeque;

use super::problem::Problem;
use super::target::bundles;
use crate::graph::{BitSet, Fuel};
use crate::matching::assignment::assign;

/// Later passes remove little, and a long path can need as many as it has vertices.
const MOST_PASSES: usize = 6;

#[derive(Default)]
pub(super) struct Refinement {
    pub domains: Vec<BitSet>,
    /// Pattern vertices with a neighbour whose domain has shrunk.
    stale: VecDeque<u32>,
    revisions: usize,
}

impl Refinement {
    /// Whether a match is still possible, once the domains are ready.
    pub fn resume(&mut self, problem: Problem<'_>, fuel: &mut Fuel) -> Option<bool> {
        let nodes = &problem.adjacency.nodes;
        while self.domains.len() < nodes.len() {
            let node = self.domains.len() as u32;
            let labelled = problem.target.labelled(problem.node(node).only_label);
            let mut domain = BitSet::with_room(problem.target.vertices.len());
            domain.extend(labelled.iter().copied().filter(|&vertex| problem.admits(node, vertex)));
            self.domains.push(domain);
            self.stale.push_back(node);
            fuel.burn(labelled.len());
            fuel.check()?;
        }
        while self.revisions < MOST_PASSES * nodes.len()
            && let Some(node) = self.stale.pop_front()
        {
            self.revisions += 1;
            if self.revise(problem, node, fuel) {
                let neighbours = problem.node(node).links.iter().map(|link| link.other);
                let waiting: BitSet = self.stale.iter().copied().collect();
                self.stale.extend(neighbours.filter(|&other| !waiting.contains(other)));
            }
            if self.domains[node as usize].is_empty() {
                return Some(false);
            }
            fuel.check()?;
        }
        // Too few vertices for some pattern vertices take a search exponential time to notice, and
        // a bipartite matching very little.
        Some(assign(nodes.len(), |node| self.domains[node].iter()).is_ok())
    }

    /// Returns whether the domain shrank.
    fn revise(&mut self, problem: Problem<'_>, node: u32, fuel: &mut Fuel) -> bool {
        let mut is_supported = |vertex: u32| {
            problem.node(node).links.iter().all(|link| {
                let halves = problem.target.halves(vertex, problem.node(link.other).only_label);
                fuel.burn(1 + halves.len() / 4);
                bundles(halves).any(|bundle| {
                    self.domains[link.other as usize].contains(bundle[0].other)
                        && problem.carries(&link.strands, bundle)
                })
            })
        };
        let mut lost = BitSet::with_room(problem.target.vertices.len());
        lost.extend(self.domains[node as usize].iter().filter(|&v| !is_supported(v)));
        self.domains[node as usize].subtract(&lost);
        !lost.is_empty()
    }
}
