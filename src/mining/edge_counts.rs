//! The first round: how common each kind of edge is.

use foldhash::HashMap;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::messages::{Frequency, RankedLabel, RoundAnswer};
use crate::graph::dfs_code::{Alphabet, Link};
use crate::graph::{Direction, Label, LabelId, Numbered};

/// One shard's count, taken a graph at a time.
pub(super) struct LocalEdgeCounts {
    label_hashes: Vec<u64>,
    /// With the last graph that had the link.
    links: HashMap<Link<LabelId>, (Frequency, usize)>,
    graphs: usize,
    fingerprint: u64,
}

impl LocalEdgeCounts {
    pub fn new(labels: &[Label]) -> Self {
        let label_hashes = labels.iter().map(|label| xxh3_64(label.as_bytes())).collect();
        Self { label_hashes, links: HashMap::default(), graphs: 0, fingerprint: 0 }
    }

    /// Depends on ids and edges, but not on their order or on how labels are numbered.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub fn add(&mut self, id: &str, graph: &Numbered) {
        self.graphs += 1;
        let mut contents = 0u64;
        for edge in &graph.edges {
            let link = Link::of(edge, &graph.vertices);
            let hash = |label: LabelId| self.label_hashes[label.0 as usize];
            let ends = u64::from(edge.from) << 32 | u64::from(edge.to);
            let words = [ends, hash(link.from), hash(link.label), link.to.map_or(0, hash)];
            contents = contents.wrapping_add(xxh3_64(words.map(u64::to_le_bytes).as_flattened()));

            let (frequency, last) = self.links.entry(link.normalized(graph.direction)).or_default();
            frequency.edges += 1;
            frequency.graphs += u64::from(*last != self.graphs);
            *last = self.graphs;
        }
        let mut hasher = Xxh3Default::new();
        hasher.update(&contents.to_le_bytes());
        hasher.update(id.as_bytes());
        self.fingerprint = self.fingerprint.wrapping_add(hasher.digest());
    }

    pub fn answer(&self, labels: &[Label]) -> RoundAnswer {
        let spell = |label: &LabelId| labels[label.0 as usize].clone();
        let links = self.links.iter().map(|(link, (frequency, _))| (link.map(spell), *frequency));
        RoundAnswer::EdgeCounts { graphs: self.graphs as u64, links: links.collect() }
    }
}

/// The sum of the shards' counts.
pub(super) struct EdgeCounts {
    direction: Direction,
    links: HashMap<Link<Label>, Frequency>,
}

impl EdgeCounts {
    pub fn new(direction: Direction) -> Self {
        Self { direction, links: HashMap::default() }
    }

    pub fn add(&mut self, links: Vec<(Link<Label>, Frequency)>) {
        for (link, frequency) in links {
            let total = self.links.entry(link.normalized(self.direction)).or_default();
            total.graphs += frequency.graphs;
            total.edges += frequency.edges;
        }
    }

    /// The frequent links, and the support of each.
    pub fn frequent(mut self, min_support: u64) -> (Alphabet<RankedLabel>, Vec<u64>) {
        self.links.retain(|_, frequency| frequency.graphs >= min_support);
        let mut occurrences = HashMap::<&Label, u64>::default();
        for (link, frequency) in &self.links {
            for label in [&link.from, &link.label].into_iter().chain(&link.to) {
                *occurrences.entry(label).or_default() += frequency.edges;
            }
        }
        let rank =
            |text: &Label| RankedLabel { occurrences: occurrences[text], text: text.clone() };
        let alphabet = Alphabet::new(self.links.keys().map(|link| link.map(rank)), self.direction);
        let support = |link: &Link<RankedLabel>| {
            self.links[&link.map(|label| label.text.clone()).normalized(self.direction)].graphs
        };
        let supports = alphabet.links().iter().map(support).collect();
        (alphabet, supports)
    }
}
