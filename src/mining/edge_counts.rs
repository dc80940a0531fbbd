//! The first round: how common each kind of edge is.

use foldhash::HashMap;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::messages::{Frequency, RankedLabel, RoundAnswer};
use crate::graph::dfs_code::{Alphabet, Link};
use crate::graph::{Budget, Direction, Label, LabelId, Numbered};

/// One shard's count. It can pause at any edge, since one graph may have a million kinds of them.
#[derive(Default)]
pub(super) struct LocalEdgeCounts {
    label_hashes: Vec<u64>,
    /// With the last graph that had the link, counted from 1.
    links: HashMap<Link<LabelId>, (Frequency, usize)>,
    /// The graphs that are wholly counted.
    pub graphs: usize,
    /// How many edges of the next graph are counted, and a hash of them.
    edges: usize,
    contents: u64,
    fingerprint: u64,
    /// The answer, as far as it is written.
    spelled: Vec<(Link<Label>, Frequency)>,
}

impl LocalEdgeCounts {
    /// Depends on ids and edges, but not on their order or on how labels are numbered.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// Counts the next graph. If the budget expires, the next call must pass the same graph.
    pub fn add(
        &mut self,
        id: &str,
        graph: &Numbered,
        labels: &[Label],
        budget: &mut Budget,
    ) -> Option<()> {
        for label in &labels[self.label_hashes.len()..] {
            self.label_hashes.push(xxh3_64(label.as_bytes()));
            budget.spend(1).ok()?;
        }
        for edge in &graph.edges[self.edges..] {
            let link = Link::of(edge, &graph.vertices);
            let hash = |label: LabelId| self.label_hashes[label.0 as usize];
            let ends = u64::from(edge.from) << 32 | u64::from(edge.to);
            let words = [ends, hash(link.from), hash(link.label), link.to.map_or(0, hash)];
            let hash = xxh3_64(words.map(u64::to_le_bytes).as_flattened());
            self.contents = self.contents.wrapping_add(hash);

            let (frequency, last) = self.links.entry(link.normalized(graph.direction)).or_default();
            frequency.edges += 1;
            frequency.graphs += u64::from(*last <= self.graphs);
            *last = self.graphs + 1;
            self.edges += 1;
            budget.spend(1).ok()?;
        }
        let mut hasher = Xxh3Default::new();
        hasher.update(&self.contents.to_le_bytes());
        hasher.update(id.as_bytes());
        self.fingerprint = self.fingerprint.wrapping_add(hasher.digest());
        (self.graphs, self.edges, self.contents) = (self.graphs + 1, 0, 0);
        budget.spend(1).ok()
    }

    /// `None` if the budget expires first.
    pub fn answer(&mut self, labels: &[Label], budget: &mut Budget) -> Option<RoundAnswer> {
        self.spelled.reserve_exact(self.links.len() - self.spelled.len());
        for (link, (frequency, _)) in self.links.iter().skip(self.spelled.len()) {
            self.spelled.push((link.map(|label| labels[label.0 as usize].clone()), *frequency));
            budget.spend(1).ok()?;
        }
        let links = std::mem::take(&mut self.spelled);
        Some(RoundAnswer::EdgeCounts { graphs: self.graphs as u64, links })
    }
}

/// The sum of the shards' counts. Labels are numbered, since sorting links by their text is slow.
pub(super) struct EdgeCounts {
    direction: Direction,
    numbers: HashMap<Label, usize>,
    links: HashMap<Link<usize>, Frequency>,
}

impl EdgeCounts {
    pub fn new(direction: Direction) -> Self {
        Self { direction, numbers: HashMap::default(), links: HashMap::default() }
    }

    pub fn add(&mut self, links: Vec<(Link<Label>, Frequency)>) {
        for (link, frequency) in links {
            let link = link.map(|label| {
                let next = self.numbers.len();
                *self.numbers.entry(label.clone()).or_insert(next)
            });
            let total = self.links.entry(link.normalized(self.direction)).or_default();
            total.graphs += frequency.graphs;
            total.edges += frequency.edges;
        }
    }

    /// The frequent links, and the support of each.
    pub fn frequent(mut self, min_support: u64) -> (Alphabet<RankedLabel>, Vec<u64>) {
        self.links.retain(|_, frequency| frequency.graphs >= min_support);
        let mut occurrences = vec![0; self.numbers.len()];
        for (link, frequency) in &self.links {
            for label in [link.from, link.label].into_iter().chain(link.to) {
                occurrences[label] += frequency.edges;
            }
        }
        let used = self.numbers.into_iter().filter(|&(_, number)| occurrences[number] > 0);
        let ranked =
            |(text, number)| (RankedLabel { occurrences: occurrences[number], text }, number);
        let mut ranked: Vec<(RankedLabel, usize)> = used.map(ranked).collect();
        ranked.sort_unstable();
        let mut ranks = vec![0; occurrences.len()];
        ranked.iter().zip(0_u32..).for_each(|(&(_, number), rank)| ranks[number] = rank);

        let links = self.links.keys().map(|link| link.map(|&number| ranks[number]));
        let alphabet = Alphabet::new(links, self.direction);
        let support = |link: &Link<u32>| {
            self.links[&link.map(|&rank| ranked[rank as usize].1).normalized(self.direction)].graphs
        };
        let supports = alphabet.links().iter().map(support).collect();
        (alphabet.map(|&rank| ranked[rank as usize].0.clone()), supports)
    }
}
