//! A stored graph as the general matcher reads it. Its rows are sorted by the neighbours' labels,
//! so that a vertex of high degree is searched by bisection.

use std::ops::Range;

use foldhash::HashMap;

use crate::graph::{Coded, Csr, EdgeKind, LabelId, leading};
use crate::matching::twins::{EarlierTwins, Twins};

/// An edge as one of its ends sees it. A loop has one half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::matching) struct TargetHalf {
    /// The other end's label comes first, so that the neighbours with one label lie together.
    pub label: LabelId,
    pub other: u32,
    pub incoming: bool,
    pub kind: EdgeKind,
}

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
    pub kind: u32,
    /// Distinct neighbours, itself apart.
    pub degree: u32,
    pub has_loop: bool,
}

#[derive(Debug)]
pub(crate) struct TargetGraph {
    pub(super) vertices: Vec<TargetVertex>,
    halves: Csr<TargetHalf>,
    by_label: Vec<u32>,
    /// Where each label's vertices lie in `by_label`.
    label_ranges: HashMap<LabelId, Range<usize>>,
    pub(super) earlier_twins: EarlierTwins,
    pub(super) most_degree: usize,
}

impl TargetGraph {
    pub fn new(graph: &Coded) -> Self {
        let count = graph.labels.len();
        let mut halves = Csr::default();
        halves.load(count, graph.edges.iter().copied(), |edge| {
            let ends = [(edge.to, false), (edge.from, graph.direction.is_directed())];
            ends.map(|(other, incoming)| TargetHalf {
                label: graph.labels[other as usize],
                other,
                incoming,
                kind: edge.label,
            })
        });
        halves.for_each_row(<[_]>::sort_unstable);
        let describe = |number: usize| {
            let mut vertex = TargetVertex {
                neighbour_labels: NeighbourLabels::default(),
                label: graph.labels[number],
                kind: graph.kinds[number],
                degree: 0,
                has_loop: false,
            };
            for half in bundles(halves.row(number as u32)).map(|bundle| bundle[0]) {
                if half.other as usize == number {
                    vertex.has_loop = true;
                } else {
                    vertex.degree += 1;
                    vertex.neighbour_labels.add(half.label);
                }
            }
            vertex
        };
        let vertices: Vec<_> = (0..count).map(describe).collect();
        let most_degree = vertices.iter().map(|vertex| vertex.degree as usize).max().unwrap_or(0);
        let mut by_label: Vec<u32> = (0..count as u32).collect();
        by_label.sort_by_key(|&vertex| graph.labels[vertex as usize]);
        let mut label_ranges = HashMap::default();
        for (place, &vertex) in by_label.iter().enumerate() {
            label_ranges.entry(graph.labels[vertex as usize]).or_insert(place..place).end += 1;
        }
        Self {
            vertices,
            halves,
            by_label,
            label_ranges,
            earlier_twins: EarlierTwins::default(),
            most_degree,
        }
    }

    /// The vertices with this label, or all of them.
    pub(super) fn labelled(&self, label: Option<LabelId>) -> &[u32] {
        let Some(label) = label else { return &self.by_label };
        &self.by_label[self.label_ranges.get(&label).cloned().unwrap_or_default()]
    }

    /// The edges from `vertex` to neighbours with this label, or to all of them.
    #[inline]
    pub(super) fn halves(&self, vertex: u32, label: Option<LabelId>) -> &[TargetHalf] {
        let all = self.halves.row(vertex);
        let Some(label) = label else { return all };
        let rest = &all[all.partition_point(|half| half.label < label)..];
        &rest[..rest.partition_point(|half| half.label == label)]
    }

    /// Those of one vertex's `halves` that lead to `other`.
    #[inline]
    pub(super) fn leading_to<'a>(&self, halves: &'a [TargetHalf], other: u32) -> &'a [TargetHalf] {
        let key = (self.vertices[other as usize].label, other);
        let rest = &halves[halves.partition_point(|half| (half.label, half.other) < key)..];
        leading(rest, |half| half.other == other)
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.vertices)
            + self.halves.half_count() * size_of::<TargetHalf>()
            + 2 * size_of::<u32>() * (self.vertices.len() + 1)
    }
}

impl Twins for TargetGraph {
    type Half = TargetHalf;

    fn vertex_count(&self) -> u32 {
        self.halves.vertex_count()
    }

    fn describe(half: &TargetHalf) -> (u32, u64) {
        (half.other, u64::from(half.incoming) << 32 | u64::from(half.kind.0))
    }

    fn colour(&self, vertex: u32) -> u32 {
        self.vertices[vertex as usize].kind
    }

    fn row(&self, vertex: u32) -> &[TargetHalf] {
        self.halves.row(vertex)
    }

    fn between(&self, from: u32, to: u32) -> &[TargetHalf] {
        self.leading_to(self.halves.row(from), to)
    }
}

/// Groups one vertex's halves by their other end.
#[inline]
pub(super) fn bundles(halves: &[TargetHalf]) -> impl Iterator<Item = &[TargetHalf]> {
    halves.chunk_by(|a, b| a.other == b.other)
}
