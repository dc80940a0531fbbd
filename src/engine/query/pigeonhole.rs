//! The index as a filter for queries that allow `k` faults.
//!
//! The query is cut into parts so that one fault spoils one part at most. A match then holds all
//! but `k` of the parts intact, and so passes their screens. Cuts into few large parts and into
//! many small ones both apply, and last the count of each labelled edge (as in Grafil): `k` faults
//! leave a match short of `k` edges at most.

use std::collections::VecDeque;

use crate::engine::codebook::Scope;
use crate::engine::segment::View;
use crate::graph::{BitSet, Edge};
use crate::index::{Feature, Screen, ScreenPurpose, Screening, Screens, ScreensBuilder};
use crate::matching::{Programs, QueryGraph};

/// With more faults than this, counting them costs more than it rules out.
const MOST_FAULTS: u32 = 12;

/// What one fault can do to a query.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tolerance {
    /// Parts share no edge.
    LostEdge,
    /// Parts share no vertex.
    Edit,
}

pub(super) struct PigeonholeFilter {
    faults: usize,
    screens: Screens,
    cuts: Vec<Vec<Screen>>,
    /// Each says that a graph has a labelled edge so many times. A missing edge breaks one.
    counts: Vec<(Feature, u32)>,
}

impl PigeonholeFilter {
    pub fn new(
        scope: Scope<'_>,
        programs: &Programs,
        query: &QueryGraph,
        fault: Tolerance,
        faults: u32,
    ) -> Option<Self> {
        if faults > MOST_FAULTS {
            return None;
        }
        let (faults, sample) = (faults as usize, scope.codebook.sample.read());
        let mut screens = ScreensBuilder::new(scope.depth, programs, &sample.frequencies);
        let mut cuts = Vec::new();
        for count in [faults + 1, faults + 2] {
            let parts = match fault {
                Tolerance::LostEdge => edge_disjoint_parts(query, count),
                Tolerance::Edit => vertex_disjoint_parts(query, count),
            };
            cuts.push(
                parts.iter().map(|part| screens.screen(part, ScreenPurpose::default())).collect(),
            );
        }
        // An edit can relabel a vertex, and with it any number of edges.
        let counts = if fault == Tolerance::LostEdge {
            edge_counts(programs, query, faults)
        } else {
            Vec::new()
        };
        Some(Self { faults, screens: screens.finish(), cuts, counts })
    }

    /// The candidates that may match.
    pub fn candidates(&self, view: &View<'_>) -> BitSet {
        let having = |&(feature, count): &(Feature, u32)| {
            let mut slots = BitSet::default();
            view.index.at_least(feature, count).inspect(|list| list.add_to(&mut slots));
            slots
        };
        let mut left = self.in_nearly_all(view.candidates, self.counts.iter().map(having));
        let mut screening = Screening::new(&self.screens);
        for cut in &self.cuts {
            let passing = |&part: &Screen| {
                screening.candidates(&self.screens, part, view.index, &left).unverified.into_set()
            };
            left = self.in_nearly_all(&left, cut.iter().map(passing));
        }
        left
    }

    /// The members of `slots` that no more sets lack than there may be faults.
    fn in_nearly_all(&self, slots: &BitSet, sets: impl Iterator<Item = BitSet>) -> BitSet {
        // At `n`, those that have been missing from `n` sets or fewer.
        let mut within = vec![slots.clone(); self.faults + 1];
        for set in sets {
            for misses in (0..=self.faults).rev() {
                let (fewer, rest) = within.split_at_mut(misses);
                rest[0].intersect(&set);
                fewer.last().inspect(|fewer| rest[0].unite(fewer));
            }
        }
        within.swap_remove(self.faults)
    }
}

fn edge_counts(programs: &Programs, query: &QueryGraph, faults: usize) -> Vec<(Feature, u32)> {
    let rules = &programs.rules;
    let label = |vertex: u32| rules.only_labels[query.vertices[vertex as usize] as usize];
    let feature = |edge: &Edge<u32>| {
        let bare = Edge::new(
            0,
            u32::from(edge.from != edge.to),
            rules.edges[edge.label as usize].only_label()?,
        );
        Some(Feature::edge(query.direction, &[label(edge.from)?, label(edge.to)?], bare))
    };
    let mut features: Vec<_> = query.edges.iter().filter_map(feature).collect();
    features.sort_unstable();
    let highest_counts = |same: &[Feature]| {
        let feature = same[0];
        (1..=same.len() as u32).rev().take(faults + 1).map(move |count| (feature, count))
    };
    features.chunk_by(PartialEq::eq).flat_map(highest_counts).collect()
}

fn edge_disjoint_parts(query: &QueryGraph, count: usize) -> Vec<QueryGraph> {
    let groups = regions(query, count, |vertex_edges| vertex_edges);
    let part = |region: usize| {
        // An edge between two regions goes to the earlier, which claimed it as it grew.
        let edges = query
            .edges
            .iter()
            .filter(|e| groups[e.from as usize].min(groups[e.to as usize]) == region);
        let ends = edges.clone().flat_map(|edge| [edge.from, edge.to]);
        part(query, &ends.collect(), edges)
    };
    (0..count).map(part).collect()
}

fn vertex_disjoint_parts(query: &QueryGraph, count: usize) -> Vec<QueryGraph> {
    let groups = regions(query, count, |_| 1);
    let part = |region: usize| {
        let inside = |&vertex: &u32| groups[vertex as usize] == region;
        let edges = query.edges.iter().filter(|edge| inside(&edge.from) && inside(&edge.to));
        part(query, &(0..groups.len() as u32).filter(inside).collect(), edges)
    };
    (0..count).map(part).collect()
}

/// Puts each vertex into one of `count` regions of about equal weight, connected where they can
/// be. A vertex's weight is a function of its edges that no earlier vertex has.
fn regions(query: &QueryGraph, count: usize, weight: fn(usize) -> usize) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); query.vertices.len()];
    for edge in query.edges.iter().filter(|edge| edge.from != edge.to) {
        neighbours[edge.from as usize].push(edge.to as usize);
        neighbours[edge.to as usize].push(edge.from as usize);
    }
    let later =
        |(vertex, others): (usize, &Vec<usize>)| others.iter().filter(|&&o| o > vertex).count();
    let total: usize = neighbours.iter().enumerate().map(later).map(weight).sum();

    let mut regions = vec![None; neighbours.len()];
    let mut open: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    let (mut queue, mut region, mut taken) = (VecDeque::new(), 0, 0);
    loop {
        // Starting at a vertex with few free neighbours tends to leave the rest connected.
        let is_free = |&vertex: &usize| regions[vertex].is_none();
        let rim = || (0..open.len()).filter(is_free).min_by_key(|&vertex| open[vertex]);
        let Some(vertex) = std::iter::from_fn(|| queue.pop_front()).find(is_free).or_else(rim)
        else {
            return regions.into_iter().flatten().collect();
        };
        regions[vertex] = Some(region);
        taken += weight(open[vertex]);
        neighbours[vertex].iter().for_each(|&other| open[other] -= 1);
        queue.extend(&neighbours[vertex]);
        if region + 1 < count && taken * count >= (region + 1) * total {
            region += 1;
            queue.clear();
        }
    }
}

fn part<'a>(
    query: &QueryGraph,
    vertices: &BitSet,
    edges: impl Iterator<Item = &'a Edge<u32>>,
) -> QueryGraph {
    let kept: Vec<u32> = vertices.iter().collect();
    let place = |vertex| kept.partition_point(|&other| other < vertex) as u32;
    QueryGraph {
        direction: query.direction,
        vertices: kept.iter().map(|&vertex| query.vertices[vertex as usize]).collect(),
        edges: edges.map(|edge| Edge::new(place(edge.from), place(edge.to), edge.label)).collect(),
    }
}
