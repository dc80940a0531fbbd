//! What is known of some graphs from a sample of them. It guides the order of work and the layout
//! of segments, and never an answer.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::graph::{Coded, LabelId};
use crate::index::{Depth, Frequencies, Variety};
use crate::matching::{HALF_EDGE_LABELS, LabelCounts};

/// How many sampled graphs each [`Advice`] rests on.
pub(super) const WINDOW_GRAPHS: usize = 128;
/// Listing the fragments of a larger graph would hold up a shard.
const MOST_WINDOW_EDGES: usize = 2_048;

#[derive(Debug, Default)]
pub(super) struct Sample {
    pub label_counts: LabelCounts,
    pub frequencies: Frequencies,
    edges: u64,
    edges_as_halves: u64,
    window: SampleWindow,
}

/// The graphs that were sampled since the last advice.
#[derive(Debug, Default)]
struct SampleWindow {
    graphs: usize,
    variety: Variety,
    /// How many graphs have each label of a vertex, and each of an edge.
    labels: [HashMap<LabelId, usize>; 2],
}

/// How graphs like the latest are best stored.
pub(super) struct Advice {
    pub depth: Depth,
    /// The labels of vertices and of edges, commonest first, if only their high numbers keep many
    /// graphs from the fastest matcher.
    pub renumber: Option<[Vec<LabelId>; 2]>,
}

impl Sample {
    pub fn add(&mut self, graph: &Coded, is_half_edges: bool, depth: Depth) {
        self.count(graph, is_half_edges);
        self.frequencies.add(graph, depth, None);
    }

    /// Like [`Self::add`], for a plain graph that has just been put.
    pub fn add_new(&mut self, graph: &Coded, is_half_edges: bool, depth: Depth) -> Option<Advice> {
        if graph.edges.len() > MOST_WINDOW_EDGES {
            self.add(graph, is_half_edges, depth);
            return None;
        }
        self.count(graph, is_half_edges);
        let SampleWindow { graphs, variety, labels } = &mut self.window;
        self.frequencies.add(graph, depth, Some(variety));
        let own = [graph.labels.clone(), graph.plain_edges().map(|edge| edge.label).collect()];
        for (counts, mut own) in labels.iter_mut().zip(own) {
            own.sort_unstable();
            own.dedup();
            own.into_iter().for_each(|label| *counts.entry(label).or_default() += 1);
        }
        *graphs += 1;
        (*graphs == WINDOW_GRAPHS).then(|| std::mem::take(&mut self.window).advice(depth))
    }

    fn count(&mut self, graph: &Coded, is_half_edges: bool) {
        self.label_counts.add(graph);
        self.edges += graph.edges.len() as u64;
        self.edges_as_halves += if is_half_edges { graph.edges.len() as u64 } else { 0 };
    }

    /// Whether match plans will do nearly all of the verifying.
    pub fn is_mostly_half_edges(&self) -> bool {
        4 * self.edges_as_halves >= 3 * self.edges
    }
}

impl SampleWindow {
    fn advice(self, depth: Depth) -> Advice {
        let limited = || self.labels.iter().zip(HALF_EDGE_LABELS);
        let could_fit = limited().all(|(counts, limit)| counts.len() <= limit as usize);
        let is_hindered = limited().any(|(counts, limit)| {
            counts.iter().any(|(label, &graphs)| label.0 >= limit && 4 * graphs >= self.graphs)
        });
        let commonest_first = |counts: HashMap<LabelId, usize>| {
            let mut labels: Vec<_> = counts.keys().copied().collect();
            labels.sort_unstable_by_key(|label| (Reverse(counts[label]), *label));
            labels
        };
        Advice {
            depth: self.variety.paying_depth(depth),
            renumber: (could_fit && is_hindered).then(|| self.labels.map(commonest_first)),
        }
    }
}
