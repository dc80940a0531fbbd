//! Keeps a search from trying a pattern's interchangeable parts in every order.
//!
//! If a symmetry of the pattern takes vertex `a` to `b`, then of the matches that differ only by
//! it, one has `a` on the lower vertex, and the search may insist on that. Then `a` is held still,
//! and the symmetries that remain give more such orders (Grochow and Kellis). Symmetries are
//! guessed by colour refinement and then checked, so missing one costs time but never a match.

use super::query::{Precedence, QueryAdjacency, QueryVertex};
use crate::graph::{Edge, Fuel, Numbered};
use crate::matching::colours::refine_fully;
use crate::matching::twins::scramble;

/// About how many vertices and edges may be visited in all: a few milliseconds' worth.
const EFFORT: usize = 750_000;

impl QueryAdjacency {
    pub(in crate::matching) fn precedence(&self) -> &Precedence {
        self.precedence.get_or_init(|| break_symmetries(&self.graph, &self.nodes))
    }
}

fn break_symmetries(graph: &Numbered, nodes: &[QueryVertex]) -> Precedence {
    let mut finder = SymmetryFinder { graph, nodes, fuel: Fuel::new(EFFORT) };
    let mut precedence = vec![Vec::new(); nodes.len()];
    let mut colours: Vec<u64> = nodes.iter().map(colour).collect();
    refine_fully(graph, &mut colours, &mut finder.fuel);
    for first in (0..nodes.len()).filter(|&vertex| !nodes[vertex].is_leaf) {
        let alike: Vec<_> =
            (first + 1..nodes.len()).filter(|&v| colours[v] == colours[first]).collect();
        if alike.is_empty() || finder.fuel.is_spent() {
            continue;
        }
        let held = finder.single_out(&colours, first);
        for other in alike {
            if !finder.fuel.is_spent() && finder.finds_symmetry(&colours, &held, first, other) {
                precedence[first].push((other as u32, true));
                precedence[other].push((first as u32, false));
            }
        }
        colours = held;
    }
    precedence
}

/// What a symmetry must keep of a vertex, beside its edges.
fn colour(node: &QueryVertex) -> u64 {
    u64::from(node.rule) << 1 | u64::from(node.is_leaf)
}

struct SymmetryFinder<'a> {
    graph: &'a Numbered,
    nodes: &'a [QueryVertex],
    fuel: Fuel,
}

impl SymmetryFinder<'_> {
    fn single_out(&mut self, colours: &[u64], vertex: usize) -> Vec<u64> {
        let mut colours = colours.to_vec();
        colours[vertex] = scramble(colours[vertex]);
        refine_fully(self.graph, &mut colours, &mut self.fuel);
        colours
    }

    /// Whether a symmetry takes `first` to `other` and moves no earlier vertex but leaves.
    fn finds_symmetry(&mut self, base: &[u64], held: &[u64], first: usize, other: usize) -> bool {
        let mut before = held.to_vec();
        let mut after = self.single_out(base, other);
        while !self.fuel.is_spent() {
            let Some(image) = pair_up(&before, &after) else { return false };
            let Some(broken) = self.broken_by(&image) else {
                let stays = |vertex: usize| self.nodes[vertex].is_leaf || image[vertex] == vertex;
                return image[first] == other && (0..first).all(stays);
            };
            // Some guess near the broken vertex was wrong. Fixing one there guides the others.
            let near = self.nodes[broken].links.iter().map(|link| link.other as usize);
            let is_open = |&v: &usize| {
                self.fuel.burn(before.len() / 16);
                before.iter().filter(|&&colour| colour == before[v]).count() > 1
            };
            let Some(open) = std::iter::once(broken).chain(near).find(is_open) else {
                return false;
            };
            before = self.single_out(&before, open);
            after = self.single_out(&after, image[open]);
        }
        false
    }

    /// A vertex whose colour or edges the permutation does not keep.
    fn broken_by(&self, image: &[usize]) -> Option<usize> {
        let Numbered { direction, edges, .. } = self.graph;
        let is_lost = |edge: &&Edge<_>| {
            let [from, to] = [edge.from, edge.to].map(|end| image[end as usize] as u32);
            edges.binary_search(&Edge::new(from, to, edge.label).oriented(*direction)).is_err()
        };
        let is_recoloured = |&v: &usize| colour(&self.nodes[v]) != colour(&self.nodes[image[v]]);
        (0..image.len())
            .find(is_recoloured)
            .or_else(|| Some(edges.iter().find(is_lost)?.from as usize))
    }
}

/// A permutation that takes each vertex to one with its colour, moving as few as it can.
fn pair_up(before: &[u64], after: &[u64]) -> Option<Vec<usize>> {
    let moved = |colours: &[u64]| {
        let mut moved: Vec<_> = (0..before.len()).filter(|&v| before[v] != after[v]).collect();
        moved.sort_by_key(|&vertex| colours[vertex]);
        moved
    };
    let mut image: Vec<usize> = (0..before.len()).collect();
    for (from, to) in moved(before).into_iter().zip(moved(after)) {
        image[from] = (before[from] == after[to]).then_some(to)?;
    }
    Some(image)
}
