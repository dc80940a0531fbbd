//! A pattern as the general matcher reads it.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::target::NeighbourLabels;
use crate::graph::{BitSet, LabelId};
use crate::matching::{QueryGraph, Rules, VertexRule};

/// One edge's rule, and whether the edge comes in, as one of its ends sees it.
pub(super) type QueryHalf = (u32, bool);

/// So many parallel edges of a pattern are matched in one pass over those of the graph. More take a
/// bipartite matching, which is put off until both ends are placed, where it can pause.
pub(super) const FEW_STRANDS: usize = 6;

/// For each vertex, other vertices and whether its image must be the lower of the two.
pub(super) type Precedence = Vec<Vec<(u32, bool)>>;

/// All the edges between a vertex and one neighbour.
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
    pub loops: Vec<QueryHalf>,
    /// Nothing depends on where it goes, so it is placed last, by bipartite matching.
    pub is_leaf: bool,
    /// Its loops, or one of its links, have more than [`FEW_STRANDS`] edges.
    pub has_many_strands: bool,
}

#[derive(Debug)]
pub(crate) struct QueryAdjacency {
    pub(super) nodes: Vec<QueryVertex>,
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
        let node = |&rule: &u32| QueryVertex {
            rule,
            only_label: rules.only_labels[rule as usize],
            ..QueryVertex::default()
        };
        let mut nodes: Vec<QueryVertex> = query.vertices.iter().map(node).collect();
        let mut strands = Vec::new();
        for edge in &query.edges {
            if edge.from == edge.to {
                nodes[edge.from as usize].loops.push((edge.label, false));
            } else {
                strands.push((edge.from, edge.to, (edge.label, false)));
                strands.push((edge.to, edge.from, (edge.label, query.direction.is_directed())));
            }
        }
        strands.sort_unstable();
        for bundle in strands.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (vertex, other, _) = bundle[0];
            let label = nodes[other as usize].only_label;
            let node = &mut nodes[vertex as usize];
            node.links
                .push(QueryLink { other, strands: bundle.iter().map(|half| half.2).collect() });
            label.into_iter().for_each(|label| node.neighbour_labels.add(label));
        }
        for node in &mut nodes {
            let most = node.links.iter().map(|link| link.strands.len()).max().unwrap_or(0);
            node.has_many_strands = most.max(node.loops.len()) > FEW_STRANDS;
        }
        // Backwards, so that of a lone edge's two ends the first is the one searched for.
        for vertex in (0..nodes.len()).rev().filter(|_| !induced) {
            nodes[vertex].is_leaf = match &nodes[vertex].links[..] {
                _ if nodes[vertex].has_many_strands => false,
                [] => true,
                [only] => !nodes[only.other as usize].is_leaf,
                _ => false,
            };
        }
        Self { nodes, induced, rooted: Vec::new(), precedence: OnceLock::new() }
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
