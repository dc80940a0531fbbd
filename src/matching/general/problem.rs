//! The local conditions of a match: what one vertex, or one pair of vertices, must satisfy.

use foldhash::HashMap;

use super::adjacency::{QueryAdjacency, QueryHalf, QueryVertex};
use super::target::{TargetGraph, TargetHalf};
use crate::graph::BitSet;
use crate::matching::Rules;
use crate::matching::assignment::most_served;

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub rules: &'a Rules,
    pub adjacency: &'a QueryAdjacency,
    pub target: &'a TargetGraph,
    /// For each recursive rule, the vertices that pass it.
    pub roots: &'a HashMap<u32, BitSet>,
    /// For each pattern vertex, the vertices that refinement has left it.
    pub domains: Option<&'a [BitSet]>,
}

impl<'a> Problem<'a> {
    #[inline]
    pub fn node(&self, node: u32) -> &'a QueryVertex {
        &self.adjacency.nodes[node as usize]
    }

    /// Whether the pattern's `node` may stand on `vertex`, as far as that one vertex shows.
    #[inline]
    pub fn admits(&self, node: u32, vertex: u32) -> bool {
        if let Some(domains) = self.domains {
            return domains[node as usize].contains(vertex);
        }
        let (node, found) = (self.node(node), &self.target.vertices[vertex as usize]);
        found.neighbour_labels.covers(node.neighbour_labels)
            && found.degree as usize >= node.links.len()
            && self.rules.admits(node.rule, found.label, found.kind, &|rule| {
                self.roots[&rule].contains(vertex)
            })
            && (node.loops.is_empty() && !(found.has_loop && self.adjacency.induced) || {
                let loops = self.target.leading_to(self.target.halves(vertex, None), vertex);
                self.carries(&node.loops, loops)
            })
    }

    /// Whether each strand can have an edge of `bundle` to itself; if induced, with none left over.
    #[inline]
    pub fn carries(&self, strands: &[QueryHalf], bundle: &[TargetHalf]) -> bool {
        if bundle.len() < strands.len() || self.adjacency.induced && bundle.len() > strands.len() {
            return false;
        }
        let suits = |(rule, incoming): QueryHalf, half: &TargetHalf| {
            half.incoming == incoming && self.rules.edges[rule as usize].admits(half.kind)
        };
        if let [only] = *strands {
            return bundle.iter().any(|half| suits(only, half));
        }
        let options = |strand: usize| {
            (0..).zip(bundle).filter(move |(_, half)| suits(strands[strand], half)).map(|(n, _)| n)
        };
        most_served(strands.len(), options) == strands.len()
    }
}
