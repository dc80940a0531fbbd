//! A stored graph as the general matcher reads it.

use std::ops::Range;
use std::sync::OnceLock;

use foldhash::HashMap;

use crate::graph::{Coded, EdgeKind, LabelId};

/// An edge as one of its ends sees it. A loop has one half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Half {
    /// The other end's label comes first, so that the neighbours with one label lie together.
    pub label: LabelId,
    pub other: u32,
    pub incoming: bool,
    pub kind: EdgeKind,
}

/// A summary of a vertex's neighbours: up to four of each label, with labels folded into 32 groups.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Surroundings(u128);

impl Surroundings {
    pub fn add(&mut self, label: LabelId) {
        let shift = label.0 % 32 * 4;
        self.0 |= ((self.0 >> shift << 1 | 1) & 0xf) << shift;
    }

    pub fn covers(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub surroundings: Surroundings,
    pub label: LabelId,
    pub kind: u32,
    /// Distinct neighbours, itself apart.
    pub degree: u32,
    pub has_loop: bool,
}

#[derive(Debug)]
pub(crate) struct Target {
    pub(super) vertices: Vec<Vertex>,
    halves: Vec<Half>,
    bounds: Vec<u32>,
    by_label: Vec<u32>,
    /// Where each label's vertices lie in `by_label`.
    label_ranges: HashMap<LabelId, Range<usize>>,
    earlier_twins: OnceLock<Vec<Option<u32>>>,
}

impl Target {
    pub fn new(graph: &Coded) -> Self {
        let count = graph.labels.len();
        let all_halves = || {
            graph.edges.iter().flat_map(|edge| {
                let half = |other: u32, incoming| Half {
                    label: graph.labels[other as usize],
                    other,
                    incoming,
                    kind: edge.label,
                };
                let back = (edge.to, half(edge.from, graph.direction.is_directed()));
                [(edge.from, half(edge.to, false)), back]
                    .into_iter()
                    .take(1 + usize::from(edge.from != edge.to))
            })
        };
        let mut bounds = vec![0; count + 1];
        all_halves().for_each(|(vertex, _)| bounds[vertex as usize] += 1);
        (0..count).for_each(|vertex| bounds[vertex + 1] += bounds[vertex]);
        let mut halves = vec![Half::default(); bounds[count] as usize];
        for (vertex, half) in all_halves() {
            bounds[vertex as usize] -= 1;
            halves[bounds[vertex as usize] as usize] = half;
        }

        let describe = |number: usize| {
            let halves = &mut halves[bounds[number] as usize..bounds[number + 1] as usize];
            halves.sort_unstable();
            let mut vertex = Vertex {
                surroundings: Surroundings::default(),
                label: graph.labels[number],
                kind: graph.kinds[number],
                degree: 0,
                has_loop: false,
            };
            for half in bundles(halves).map(|bundle| bundle[0]) {
                if half.other as usize == number {
                    vertex.has_loop = true;
                } else {
                    vertex.degree += 1;
                    vertex.surroundings.add(half.label);
                }
            }
            vertex
        };
        let vertices = (0..count).map(describe).collect();
        let mut by_label: Vec<u32> = (0..count as u32).collect();
        by_label.sort_by_key(|&vertex| graph.labels[vertex as usize]);
        let mut label_ranges = HashMap::default();
        for (place, &vertex) in by_label.iter().enumerate() {
            label_ranges.entry(graph.labels[vertex as usize]).or_insert(place..place).end += 1;
        }
        Self { vertices, halves, bounds, by_label, label_ranges, earlier_twins: OnceLock::new() }
    }

    /// The vertices with this label, or all of them.
    pub(super) fn labelled(&self, label: Option<LabelId>) -> &[u32] {
        let Some(label) = label else { return &self.by_label };
        &self.by_label[self.label_ranges.get(&label).cloned().unwrap_or_default()]
    }

    /// The edges from `vertex` to neighbours with this label, or to all of them.
    #[inline]
    pub(super) fn halves(&self, vertex: u32, label: Option<LabelId>) -> &[Half] {
        let (start, end) = (self.bounds[vertex as usize], self.bounds[vertex as usize + 1]);
        let all = &self.halves[start as usize..end as usize];
        let Some(label) = label else { return all };
        let rest = &all[all.partition_point(|half| half.label < label)..];
        &rest[..rest.partition_point(|half| half.label == label)]
    }

    /// Those of one vertex's `halves` that lead to `other`.
    #[inline]
    pub(super) fn leading_to<'a>(&self, halves: &'a [Half], other: u32) -> &'a [Half] {
        let key = (self.vertices[other as usize].label, other);
        let rest = &halves[halves.partition_point(|half| (half.label, half.other) < key)..];
        &rest[..rest.iter().take_while(|half| half.other == other).count()]
    }

    /// For each vertex, the nearest lower one that it can swap with while all others stay put.
    pub(super) fn earlier_twins(&self) -> &[Option<u32>] {
        self.earlier_twins.get_or_init(|| {
            let mut latest = HashMap::default();
            let mut twin_of = |(vertex, number): (&Vertex, u32)| {
                let halves = self.halves(number, None);
                if vertex.has_loop {
                    return None;
                }
                let apart = latest.insert((vertex.kind, halves.to_vec()), number);
                // Adjacent twins differ only in each other. Listing a vertex among its own
                // neighbours hides that, provided that all its edges are alike.
                let alike = |half: &Half| !half.incoming && half.kind == halves[0].kind;
                if halves.is_empty() || !halves.iter().all(alike) {
                    return apart;
                }
                let mut closed = halves.to_vec();
                closed.push(Half { label: vertex.label, other: number, ..halves[0] });
                closed.sort_unstable();
                // Marked, so that they are never taken for another vertex's plain neighbours.
                closed.push(Half { other: u32::MAX, ..Half::default() });
                let adjacent = latest.insert((vertex.kind, closed), number);
                apart.or(adjacent)
            };
            self.vertices.iter().zip(0..).map(&mut twin_of).collect()
        })
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&*self.vertices) + size_of_val(&*self.halves) + 2 * size_of_val(&*self.bounds)
    }
}

/// Groups one vertex's halves by their other end.
#[inline]
pub(super) fn bundles(halves: &[Half]) -> impl Iterator<Item = &[Half]> {
    halves.chunk_by(|a, b| a.other == b.other)
}
