//! Narrows each pattern vertex to the vertices that its neighbours can support (arc consistency).

use std::collections::VecDeque;

use super::problem::MatchProblem;
use crate::graph::{BitSet, Fuel, HalfEdge};
use crate::matching::assignment::Assignment;

/// Later passes remove little, and a long path can need as many as it has vertices.
const MOST_PASSES: usize = 6;

#[derive(Default)]
pub(super) struct Refinement {
    pub domains: Vec<BitSet>,
    /// Pattern vertices with a neighbour whose domain has shrunk.
    stale: VecDeque<u32>,
    revisions: usize,
    /// How far the first stale vertex is revised: a vertex of its domain, and a link.
    cursor: (u32, usize),
    has_shrunk: bool,
    assignment: Assignment,
}

impl Refinement {
    /// Whether a match is still possible, once the domains are ready.
    pub fn resume(&mut self, problem: MatchProblem<'_>, fuel: &mut Fuel) -> Option<bool> {
        let nodes = &problem.adjacency.nodes;
        while self.domains.len() < nodes.len() {
            let node = self.domains.len() as u32;
            let labelled = problem.target.labelled(problem.node(node).only_label);
            let mut domain = BitSet::with_room(problem.target.vertices.len());
            domain.extend(labelled.clone().filter(|&at| problem.admits(node, at, fuel)));
            self.domains.push(domain);
            self.stale.push_back(node);
            fuel.burn(labelled.len() + problem.target.vertices.len() / 256);
            fuel.check()?;
        }
        while self.revisions < MOST_PASSES * nodes.len()
            && let Some(node) = self.stale.front().copied()
        {
            self.revise(problem, node, fuel)?;
            self.stale.pop_front();
            self.revisions += 1;
            if std::mem::take(&mut self.has_shrunk) {
                let neighbours = problem.node(node).links.iter().map(|link| link.other);
                let waiting: BitSet = self.stale.iter().copied().collect();
                self.stale.extend(neighbours.filter(|&other| !waiting.contains(other)));
            }
            if self.domains[node as usize].is_empty() {
                return Some(false);
            }
            fuel.burn(1 + problem.target.vertices.len() / 256);
            fuel.check()?;
        }
        // Too few vertices for some pattern vertices take a search exponential time to notice, and
        // a bipartite matching very little.
        let options = |node: usize| self.domains[node].iter();
        let cost = 1 + nodes.len() / 4 + problem.target.vertices.len() / 512;
        Some(self.assignment.resume(nodes.len(), options, cost, fuel)?.is_ok())
    }

    /// Drops from a domain the vertices that some link does not support, unless the fuel runs out.
    fn revise(&mut self, problem: MatchProblem<'_>, node: u32, fuel: &mut Fuel) -> Option<()> {
        let (links, domains) = (&problem.node(node).links, &mut self.domains);
        if links.is_empty() {
            return Some(());
        }
        let (mut from, mut first_link) = std::mem::take(&mut self.cursor);
        loop {
            let Some(vertex) = domains[node as usize].iter_from(from).next() else {
                return Some(());
            };
            for (number, link) in links.iter().enumerate().skip(std::mem::take(&mut first_link)) {
                if fuel.is_spent() {
                    self.cursor = (vertex, number);
                    return None;
                }
                let places = problem.target.places(vertex, problem.node(link.other).only_label);
                let halves = &problem.target.edges.halves(vertex)[places];
                fuel.burn(1 + halves.len() / 4);
                let is_supported = HalfEdge::links(halves).any(|bundle| {
                    domains[link.other as usize].contains(bundle[0].to)
                        && problem.carries(&link.strands, bundle, fuel)
                });
                if !is_supported {
                    domains[node as usize].remove(vertex);
                    self.has_shrunk = true;
                    break;
                }
            }
            from = vertex + 1;
        }
    }
}
