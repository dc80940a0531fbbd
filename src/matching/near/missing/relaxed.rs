//! A pattern, prepared once for searches that may drop edges.

use std::cmp::Reverse;

use crate::graph::{Fuel, Numbered};
use crate::matching::near::Adjacency;

pub(crate) struct RelaxedPattern {
    /// Its labels are the numbers of tests, which a [`Fit`](super::Fit) evaluates.
    pub(super) graph: Adjacency,
    pub(super) induced: bool,
    pub(super) has_parallel_edges: bool,
    /// The vertices that the search decides, the most constrained first.
    pub(super) order: Vec<u32>,
    /// Vertices without edges that can be placed last, all at once.
    pub(super) isolated: Vec<u32>,
    /// For each vertex, interchangeable ones whose images must be lower and higher than its own.
    pub(super) twins: Vec<[Option<u32>; 2]>,
    /// For each vertex, the places of its half-edges, sorted so that those asking the same adjoin.
    pub(super) by_test: Vec<Vec<u32>>,
}

impl RelaxedPattern {
    pub fn new(pattern: &Numbered, induced: bool) -> Self {
        let graph = Adjacency::of(pattern);
        let vertices = 0..graph.vertex_count();
        let (isolated, searched): (Vec<_>, Vec<_>) =
            vertices.clone().partition(|&vertex| !induced && graph.halves(vertex).is_empty());

        let mut twins = vec![[None; 2]; vertices.len()];
        let earlier_twins = graph.earlier_twins(&mut Fuel::new(usize::MAX)).unwrap_or_default();
        for (vertex, &earlier) in (0..).zip(earlier_twins) {
            twins[vertex as usize][0] = earlier;
            if let Some(earlier) = earlier {
                twins[earlier as usize][1] = Some(vertex);
            }
        }
        let by_test = vertices.map(|vertex| {
            let halves = graph.halves(vertex);
            let mut places: Vec<u32> = (0..halves.len() as u32).collect();
            places.sort_by_key(|&at| {
                let half = halves[at as usize];
                (half.kind(), graph.label(half.to))
            });
            places
        });
        let by_test = by_test.collect();
        let has_parallel_edges =
            (0..graph.vertex_count()).flat_map(|v| graph.links(v)).any(|link| link.len() > 1);
        let order = order(&graph, searched);
        Self { graph, induced, has_parallel_edges, order, isolated, twins, by_test }
    }
}

/// Takes next the vertex with the most links to those taken. A test that the pattern uses seldom
/// tends to be one that few vertices pass, so it breaks ties.
fn order(graph: &Adjacency, mut rest: Vec<u32>) -> Vec<u32> {
    let mut uses = foldhash::HashMap::<_, u32>::default();
    rest.iter().for_each(|&vertex| *uses.entry(graph.label(vertex)).or_default() += 1);
    let uses_of = |vertex| uses.get(&graph.label(vertex)).copied();
    let uses: Vec<_> = (0..graph.vertex_count()).map(uses_of).collect();

    let mut ties = vec![0; uses.len()];
    let mut order = Vec::with_capacity(rest.len());
    while let Some(best) = (0..rest.len()).max_by_key(|&at| {
        let (vertex, degree) = (rest[at] as usize, graph.halves(rest[at]).len());
        (ties[vertex], degree.min(2), Reverse(uses[vertex]), degree, Reverse(vertex))
    }) {
        let vertex = rest.swap_remove(best);
        graph.links(vertex).for_each(|link| ties[link[0].to as usize] += 1);
        order.push(vertex);
    }
    order
}
