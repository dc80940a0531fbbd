//! A pattern as the general matcher reads it.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::target::NeighbourLabels;
use crate::graph::{BitSet, HalfEdge, LabelId, Numbered};
use crate::matching::adjacency::Adjacency;
use crate::matching::{QueryGraph, Rules, VertexRule};

/// A *strand*: one edge's rule, and whether the edge comes in, as one of its ends sees it.
pub(super) type QueryHalf = (u32, bool);

/// So many parallel edges of a pattern are matched in one pass over those of the graph. More take a
/// bipartite matching, which is put off until both ends are placed, where it can pause.
pub(super) const FEW_STRANDS: usize = 6;

/// For each vertex, other vertices and whether its image must be the lower of the two.
pub(super) type Precedence = Vec<Vec<(u32, bool)>>;

/// All the edges between a vertex and one neighbour. Those of the stored graph are a *bundle*.
#[derive(Clone, Debug)]
pub(super) struct QueryLink {
    pub other: u32,
    pub strands: SmallVec<[QueryHalf; 1]>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct QueryVertex {
    pub rule: u32,
    pub only_label: Option<LabelId>,
    pub neighbour_labels: NeighbourLabels,
    pub links: Vec<QueryLink>,
    pub loops: SmallVec<[QueryHalf; 1]>,
    /// Nothing depends on where it goes, so it is placed last, by bipartite matching.
    pub is_leaf: bool,
    /// Its loops, or one of its links, have more than [`FEW_STRANDS`] edges.
    pub has_many_strands: bool,
}

#[derive(Debug)]
pub(crate) struct QueryAdjacency {
    pub(super) nodes: Vec<QueryVertex>,
    /// The pattern, with the numbers of its rules for labels.
    pub(super) graph: Numbered,
    pub(super) induced: bool,
    /// The recursive rules that it uses, each after those that it uses in turn.
    pub(super) rooted: Vec<(u32, QueryAdjacency)>,
    pub(super) precedence: OnceLock<Precedence>,
}

impl QueryAdjacency {
    pub fn new(query: &QueryGraph, rules: &Rules, induced: bool) -> Self {
        let mut used = BitSet::default();
        collect_rules(&query.vertices, rules, &mut used);
        let rooted = used.iter().filter_map(|rule| match &rules.vertices[rule as usize] {
            VertexRule::Roots(query) => Some((rule, Self::bare(query, rules, false))),
            _ => None,
        });
        Self { rooted: rooted.collect(), ..Self::bare(query, rules, induced) }
    }

    fn bare(query: &QueryGraph, rules: &Rules, induced: bool) -> Self {
        let graph = query.relabelled(|&rule| LabelId(rule), |&rule| LabelId(rule));
        let rows = Adjacency::of(&graph);
        let only_label = |vertex: u32| rules.only_labels[query.vertices[vertex as usize] as usize];
        let strands = |link: &[HalfEdge]| link.iter().map(|h| (h.label.0, h.incoming)).collect();
        let node = |(vertex, &rule): (u32, &u32)| {
            let mut node =
                QueryVertex { rule, only_label: only_label(vertex), ..QueryVertex::default() };
            for link in rows.links(vertex) {
                let other = link[0].to;
                node.has_many_strands |= link.len() > FEW_STRANDS;
                if other == vertex {
                    node.loops = strands(link);
                } else {
                    node.links.push(QueryLink { other, strands: strands(link) });
                    only_label(other)
                        .into_iter()
                        .for_each(|label| node.neighbour_labels.add(label));
                }
            }
            node
        };
        let mut nodes: Vec<_> = (0..).zip(&query.vertices).map(node).collect();
        // Backwards, so that of a lone edge's two ends the first is the one searched for.
        for vertex in (0..nodes.len()).rev().filter(|_| !induced) {
            nodes[vertex].is_leaf = match &nodes[vertex].links[..] {
                _ if nodes[vertex].has_many_strands => false,
                [] => true,
                [only] => !nodes[only.other as usize].is_leaf,
                _ => false,
            };
        }
        Self { nodes, graph, induced, rooted: Vec::new(), precedence: OnceLock::new() }
    }
}

fn collect_rules(wanted: &[u32], rules: &Rules, found: &mut BitSet) {
    for &rule in wanted {
        if found.contains(rule) {
            continue;
        }
        found.insert(rule);
        match &rules.vertices[rule as usize] {
            VertexRule::Roots(QueryGraph { vertices: parts, .. })
            | VertexRule::AllOf(parts)
            | VertexRule::OneOf(parts) => collect_rules(parts, rules, found),
            VertexRule::Not(part) => collect_rules(&[*part], rules, found),
            _ => {}
        }
    }
}
