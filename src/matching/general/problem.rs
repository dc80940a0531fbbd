//! The local conditions of a match: what one vertex, or one pair of vertices, must satisfy.

use foldhash::HashMap;

use super::query::{FEW_STRANDS, QueryAdjacency, QueryHalf, QueryVertex};
use super::target::TargetGraph;
use crate::graph::{BitSet, EdgeKind, Fuel, HalfEdge, LabelId};
use crate::matching::{EdgeRule, Rules};

#[derive(Clone, Copy)]
pub(super) struct MatchProblem<'a> {
    pub rules: &'a Rules,
    pub adjacency: &'a QueryAdjacency,
    pub target: &'a TargetGraph,
    /// For each recursive rule, the vertices that pass it, by their original numbers.
    pub roots: &'a HashMap<u32, BitSet>,
    /// For each pattern vertex, the vertices that refinement has left it.
    pub domains: Option<&'a [BitSet]>,
    /// Whether every embedding is wanted, so that leaves are searched like other vertices.
    pub wants_all: bool,
}

impl<'a> MatchProblem<'a> {
    pub fn new(
        rules: &'a Rules,
        adjacency: &'a QueryAdjacency,
        target: &'a TargetGraph,
        roots: &'a HashMap<u32, BitSet>,
    ) -> Self {
        Self { rules, adjacency, target, roots, domains: None, wants_all: false }
    }

    #[inline]
    pub fn node(&self, node: u32) -> &'a QueryVertex {
        &self.adjacency.nodes[node as usize]
    }

    #[inline]
    pub fn is_leaf(&self, node: u32) -> bool {
        self.node(node).is_leaf && !self.wants_all
    }

    /// Whether the pattern's `node` may stand on `vertex`, as far as that one vertex shows.
    #[inline]
    pub fn admits(&self, node: u32, vertex: u32, fuel: &mut Fuel) -> bool {
        if let Some(domains) = self.domains {
            return domains[node as usize].contains(vertex);
        }
        let (node, found) = (self.node(node), &self.target.vertices[vertex as usize]);
        found.neighbour_labels.covers(node.neighbour_labels)
            && found.degree as usize >= node.links.len()
            && self.rules.admits(
                node.rule,
                found.label,
                self.target.edges.label(vertex).0,
                &|rule| self.roots[&rule].contains(found.original),
            )
            && (node.loops.is_empty() && !(found.has_loop && self.adjacency.induced) || {
                self.carries(&node.loops, self.target.edges.link(vertex, vertex), fuel)
            })
    }

    /// Whether each strand can have an edge of `bundle` to itself; if induced, with none left over.
    /// Strands past the first [`FEW_STRANDS`] are only counted.
    #[inline]
    pub fn carries(&self, strands: &[QueryHalf], bundle: &[HalfEdge], fuel: &mut Fuel) -> bool {
        if bundle.len() < strands.len() || self.adjacency.induced && bundle.len() > strands.len() {
            return false;
        }
        match (strands, bundle) {
            (&[strand], [half]) => self.suits(strand, half),
            _ => self.carries_few(&strands[..strands.len().min(FEW_STRANDS)], bundle, fuel),
        }
    }

    fn carries_few(&self, strands: &[QueryHalf], bundle: &[HalfEdge], fuel: &mut Fuel) -> bool {
        // Bit `set` of `served` says that the edges so far can serve that set of strands. For each
        // strand, `sets_without` has the bits of the sets that lack it.
        let sets_without = |strand: usize| u64::MAX / ((1 << (1 << strand)) + 1);
        let (mut served, all) = (1_u64, (1 << strands.len()) - 1);
        for half in bundle {
            let before = served;
            for (number, &strand) in strands.iter().enumerate() {
                if self.suits(strand, half) {
                    served |= (before & sets_without(number)) << (1 << number);
                }
            }
            fuel.burn(strands.len());
            if served >> all == 1 {
                break;
            }
        }
        served >> all == 1
    }

    /// The places in `bundle` of the edges that suit a strand.
    pub fn options(self, strand: QueryHalf, bundle: &[HalfEdge]) -> impl Iterator<Item = u32> {
        let (label, list, rest) = match &self.rules.edges[strand.0 as usize] {
            EdgeRule::Label(label) => (Some(*label), &[][..], 0..0),
            EdgeRule::Table { named, others: [false, false] } if named.len() < bundle.len() => {
                (None, &named[..], 0..0)
            }
            _ => (None, &[][..], 0..bundle.len()),
        };
        let places_of = move |label: LabelId| {
            let key = |half: &HalfEdge| (half.incoming, EdgeKind(half.label.0).label());
            let first = bundle.partition_point(|half| key(half) < (strand.1, label));
            first..bundle.partition_point(|half| key(half) <= (strand.1, label))
        };
        let labels = label.into_iter().chain(list.iter().map(|&(label, _)| label));
        let places = labels.flat_map(places_of).chain(rest);
        places.filter(move |&place| self.suits(strand, &bundle[place])).map(|place| place as u32)
    }

    #[inline]
    fn suits(&self, (rule, incoming): QueryHalf, half: &HalfEdge) -> bool {
        half.incoming == incoming && self.rules.edges[rule as usize].admits(EdgeKind(half.label.0))
    }
}
