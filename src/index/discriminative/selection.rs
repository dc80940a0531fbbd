//! Chooses the mined features from a sample. The work is bounded, whatever the graphs are like.

use std::sync::Arc;
use std::time::Instant;

use super::features::Fragment;
use super::{MinedFeatures, MinedLists};
use crate::graph::{BitSet, Coded, Contents, Dictionary, Numbered, Renumbering, Vocabulary};
use crate::index::{Depth, Index, Lister};
use crate::mining::{Coordinator, MinSupport, Miner, MiningSettings, Stop};

pub(crate) const SAMPLE_SIZE: usize = 2_048;

/// Smaller trees are all in the second level.
const LEAST_EDGES: usize = 5;
const MOST_EDGES: usize = 10;
/// The share of the sample that a fragment must be in, for each of its edges.
const SUPPORT_PER_EDGE: f64 = 0.002;
/// A feature's parts must let through this many times as many graphs as hold it.
const DISCRIMINATIVE_RATIO: f64 = 1.5;

const MOST_FRAGMENTS: usize = 50_000;
/// In the miner's shortest turns, which unlike time are the same on a busy machine.
const MOST_TURNS: usize = 30_000;

/// Picks at most `most` features. It takes some tenths of a second, so give it a thread.
pub(crate) fn select_features(
    sample: &[Coded],
    vocabulary: &Vocabulary,
    most: usize,
) -> MinedFeatures {
    let mut index = Index::new(Depth::Full);
    sample.iter().for_each(|graph| index.push(graph, Contents::Graphs));
    let sample: Vec<_> = (0..).zip(sample.iter().map(Coded::numbered)).collect();
    let frequent = frequent_fragments(&sample, vocabulary);

    let mut chosen = Vec::new();
    for edges in LEAST_EDGES..=MOST_EDGES {
        let of_size = frequent.iter().filter(|fragment| fragment.graph.edges.len() == edges);
        let of_size: Vec<_> = of_size.collect();
        let mut lists = MinedLists::new(Arc::new(MinedFeatures::new(chosen.clone())));
        lists.add(&sample);
        let passed = shares_passed(&of_size, &index, &lists, sample.len());

        // A query is about as likely to contain a fragment as a graph is.
        let benefit =
            |&(fragment, passed): &(&Fragment, f64)| fragment.share * (passed - fragment.share);
        let mut useful: Vec<_> = of_size.into_iter().zip(passed).collect();
        useful.retain(|(fragment, passed)| *passed >= DISCRIMINATIVE_RATIO * fragment.share);
        useful.sort_by(|a, b| benefit(b).total_cmp(&benefit(a)));
        let quota = (most - chosen.len()).div_ceil(MOST_EDGES + 1 - edges);
        chosen.extend(useful.into_iter().take(quota).map(|(fragment, _)| fragment.clone()));
    }
    MinedFeatures::new(chosen)
}

/// Any subset of them makes a sound index, so a limit may cut the mining short.
fn frequent_fragments(sample: &[(u32, Numbered)], vocabulary: &Vocabulary) -> Vec<Fragment> {
    let Some(direction) = sample.first().map(|(_, graph)| graph.direction) else {
        return Vec::new();
    };
    let per_edge = (SUPPORT_PER_EDGE * sample.len() as f64).ceil() as u64;
    let settings = MiningSettings {
        support_per_edge: per_edge,
        max_edges: Some(MOST_EDGES),
        max_patterns: Some(MOST_FRAGMENTS),
        ..MiningSettings::new(MinSupport::Graphs(per_edge))
    };
    let mut coordinator = Coordinator::new(settings, direction, 1);
    let labels = Dictionary::default();
    let renumbering = Renumbering::new(vocabulary, &labels);
    let mut miner = Miner::new(&labels);
    sample.iter().for_each(|(_, graph)| miner.add("", renumbering.apply(graph)));
    let (now, mut turns) = (Instant::now(), 0..MOST_TURNS);
    while let Some(round) = coordinator.next_round() {
        miner.begin(Arc::new(round));
        match turns.find_map(|_| miner.advance(now)) {
            Some(report) => coordinator.absorb(0, report),
            None => coordinator.stop(Stop::Deadline),
        }
    }
    let patterns = coordinator.take_patterns().into_iter();
    let fragments = patterns.map(|pattern| Fragment {
        graph: Numbered::of_query(&pattern.graph, direction, vocabulary),
        share: pattern.support as f64 / sample.len() as f64,
    });
    fragments.collect()
}

/// For each fragment, the share of the sample that the index so far would pass as candidates.
fn shares_passed(
    fragments: &[&Fragment],
    index: &Index,
    lists: &MinedLists,
    graphs: usize,
) -> Vec<f64> {
    let all: BitSet = (0..graphs as u32).collect();
    let mut lister = Lister::default();
    let small_parts = |Fragment { graph, .. }: &&Fragment| {
        let (Numbered { direction, vertices, .. }, edges) = (graph, graph.edges.iter().copied());
        let mut passed = all.clone();
        for &(feature, count) in lister.list(Depth::Full, *direction, vertices, edges) {
            let list = index.at_least(feature, count);
            passed.intersect(&list.map(|list| list.to_set()).unwrap_or_default());
        }
        passed
    };
    let mut passed: Vec<_> = fragments.iter().map(small_parts).collect();
    let numbered = (0..).zip(fragments.iter().map(|fragment| &fragment.graph));
    lists.features().find_in(numbered, |feature, fragment| {
        passed[fragment as usize].intersect(lists.list(feature));
    });
    passed.iter().map(|passed| passed.len() as f64 / graphs as f64).collect()
}
