//! A stored graph as the general matcher reads it. Its vertices are renumbered in the order of
//! their labels, so that the neighbours with one label lie together, and are found by bisection.

use std::ops::Range;

use foldhash::HashMap;

use crate::graph::{Coded, Edge, LabelId};
use crate::matching::adjacency::Adjacency;

/// A summary of a vertex's neighbours: up to four of each label, with labels folded into 32 groups.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NeighbourLabels(u128);

impl NeighbourLabels {
    pub fn add(&mut self, label: LabelId) {
        let shift = label.0 % 32 * 4;
        self.0 |= ((self.0 >> shift << 1 | 1) & 0xf) << shift;
    }

    pub fn covers(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TargetVertex {
    pub neighbour_labels: NeighbourLabels,
    pub label: LabelId,
    /// Its number in the stored graph.
    pub original: u32,
    /// Distinct neighbours, itself apart.
    pub degree: u32,
    pub has_loop: bool,
}

#[derive(Debug)]
pub(crate) struct TargetGraph {
    pub(super) vertices: Vec<TargetVertex>,
    /// Its labels are the numbers of the vertices' and edges' kinds, which patterns can tell apart.
    pub(super) edges: Adjacency,
    with_label: HashMap<LabelId, Range<u32>>,
    pub(super) most_degree: usize,
}

impl TargetGraph {
    pub fn new(graph: &Coded) -> Self {
        let mut originals: Vec<u32> = (0..graph.labels.len() as u32).collect();
        originals.sort_by_key(|&vertex| graph.labels[vertex as usize]);
        let (mut numbers, mut with_label) = (vec![0; originals.len()], HashMap::default());
        let (mut labels, mut kinds) = (Vec::new(), Vec::new());
        for (number, &original) in (0..).zip(&originals) {
            let label = graph.labels[original as usize];
            numbers[original as usize] = number;
            with_label.entry(label).or_insert(number..number).end += 1;
            labels.push(label);
            kinds.push(LabelId(graph.kinds[original as usize]));
        }
        let edges = graph.edges.iter().map(|&Edge { from, to, label }| {
            Edge::new(numbers[from as usize], numbers[to as usize], LabelId(label.0))
        });
        let edges = Adjacency::of_unsorted(graph.direction, &kinds, edges);
        let describe = |(number, original): (u32, u32)| {
            let (mut neighbour_labels, mut degree) = (NeighbourLabels::default(), 0);
            for other in edges.links(number).map(|link| link[0].to).filter(|&to| to != number) {
                degree += 1;
                neighbour_labels.add(labels[other as usize]);
            }
            let (label, has_loop) =
                (labels[number as usize], !edges.link(number, number).is_empty());
            TargetVertex { neighbour_labels, label, original, degree, has_loop }
        };
        let vertices: Vec<_> = (0..).zip(originals).map(describe).collect();
        let most_degree = vertices.iter().map(|vertex| vertex.degree as usize).max().unwrap_or(0);
        Self { vertices, edges, with_label, most_degree }
    }

    /// The vertices with this label, or all of them.
    #[inline]
    pub(super) fn labelled(&self, label: Option<LabelId>) -> Range<u32> {
        let with_label = |label| self.with_label.get(&label).cloned().unwrap_or_default();
        label.map_or(0..self.edges.vertex_count(), with_label)
    }

    /// The places in the row of `vertex` of its edges to neighbours with this label, or to any.
    #[inline]
    pub(super) fn places(&self, vertex: u32, label: Option<LabelId>) -> Range<usize> {
        let (row, wanted) = (self.edges.halves(vertex), self.labelled(label));
        let first = row.partition_point(|half| half.to < wanted.start);
        first..first + row[first..].partition_point(|half| half.to < wanted.end)
    }

    pub fn heap_bytes(&self) -> usize {
        let size = (self.edges.vertex_count(), self.edges.edge_count());
        size_of_val(&*self.vertices) + Adjacency::bytes_for(size)
    }
}
