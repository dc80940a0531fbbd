//! The side of a job that holds one shard's graphs and counts in them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;

use super::edge_counts::LocalEdgeCounts;
use super::embed::{self, Embedder, GraphSet, Host, HostChunk, LinkTable};
use super::messages::{Batch, Counts, Report, Round, RoundAnswer, RoundQuestion};
use crate::graph::dfs_code::LinkId;
use crate::graph::{Budget, Dictionary, Label, LabelId, Numbered};

/// The edges, labels or links that are read between two readings of the clock.
const EDGES_PER_SLICE: usize = 4_096;

/// Mines the graphs that it was given, whatever happens to the shard afterwards.
pub(crate) struct Miner {
    ids: Vec<Label>,
    /// About what the graphs take in the larger of their two forms, with their ids.
    graph_bytes: usize,
    labels: Vec<Label>,
    edge_counts: LocalEdgeCounts,
    /// Graphs go from `unread` to `reading`, to `undealt` and to `chunks`, a few at a time.
    unread: VecDeque<Numbered>,
    reading: Option<HostReading>,
    undealt: Box<dyn Iterator<Item = HostChunk> + Send>,
    chunks: Vec<HostChunk>,
    embedder: Embedder,
    /// For each size of pattern, from one edge, where the latest batch of that size occurred.
    occurrences: Vec<Occurrences>,
    round: Option<Arc<Round>>,
    counts: Counts,
    next_chunk: usize,
}

/// The graphs that are cut down to the job's alphabet so far, and what that takes.
#[derive(Default)]
struct HostReading {
    numbers: HashMap<Label, LabelId>,
    links: LinkTable,
    links_read: u32,
    hosts: Vec<(u32, Host)>,
}

/// Which graphs held the targets of one round. Only a shortcut: any part may be missing.
#[derive(Default)]
struct Occurrences {
    round: Option<u32>,
    /// For the first chunks, the targets that occur in each, in order.
    by_chunk: Vec<Box<[(u32, GraphSet)]>>,
    bytes: usize,
}

impl Miner {
    /// A miner without graphs. `labels` must know those of all that will be added.
    pub fn new(labels: &Dictionary<Label>) -> Self {
        Self {
            ids: Vec::new(),
            graph_bytes: 0,
            edge_counts: LocalEdgeCounts::default(),
            labels: labels.values_from(0),
            unread: VecDeque::new(),
            reading: Some(HostReading::default()),
            undealt: Box::new(std::iter::empty()),
            chunks: Vec::new(),
            embedder: Embedder::default(),
            occurrences: Vec::new(),
            round: None,
            counts: Counts::default(),
            next_chunk: 0,
        }
    }

    /// Adds a graph, before the first round is worked on.
    pub fn add(&mut self, id: &str, graph: Numbered) {
        self.graph_bytes += 128 + id.len() + 4 * graph.vertices.len() + 24 * graph.edges.len();
        self.ids.push(id.into());
        self.unread.push_back(graph);
    }

    /// About what its graphs and occurrence lists take.
    pub fn heap_bytes(&self) -> usize {
        self.graph_bytes + size_of_val(&self.labels[..]) + self.occurrence_bytes()
    }

    fn occurrence_bytes(&self) -> usize {
        self.occurrences.iter().map(|occurrences| occurrences.bytes).sum()
    }

    /// Starts on a round of this miner's job. A round that it is still working on is given up if
    /// the new one is later, and goes on otherwise, so asking again never loses work.
    pub fn begin(&mut self, round: Arc<Round>) {
        if self.round.as_ref().is_some_and(|open| open.number >= round.number) {
            return;
        }
        if let RoundQuestion::Extend(batch) = &round.question {
            let listed = if batch.supporting_ids { batch.tree.targets() } else { 0 };
            self.counts = Counts {
                supports: vec![0; batch.tree.probes().len()],
                ids: vec![Vec::new(); listed],
            };
            self.occurrences.resize_with(batch.edges as usize - 1, Occurrences::default);
            self.occurrences.push(Occurrences { round: Some(round.number), ..Default::default() });
        }
        self.embedder.abandon();
        self.next_chunk = 0;
        self.round = Some(round);
    }

    /// Works until about `until`, and returns the report once, when the round is done.
    pub fn advance(&mut self, until: Instant) -> Option<Report> {
        let round = self.round.clone()?;
        let budget = &mut Budget::until(until).checked_every(EDGES_PER_SLICE);
        while let Some(graph) = self.unread.get(self.edge_counts.graphs) {
            self.edge_counts.add(
                &self.ids[self.edge_counts.graphs],
                graph,
                &self.labels,
                budget,
            )?;
        }
        let answer = match &round.question {
            RoundQuestion::EdgeCounts => self.edge_counts.answer(&self.labels, budget)?,
            RoundQuestion::Extend(batch) => {
                self.read_graphs(batch, budget)?;
                self.count(batch, budget)?;
                RoundAnswer::Counts(std::mem::take(&mut self.counts))
            }
        };
        self.round = None;
        Some(Report { round: round.number, fingerprint: self.edge_counts.fingerprint(), answer })
    }

    fn read_graphs(&mut self, batch: &Batch, budget: &mut Budget) -> Option<()> {
        if let Some(HostReading { numbers, links, links_read, hosts }) = &mut self.reading {
            for label in &self.labels[numbers.len()..] {
                numbers.insert(label.clone(), LabelId(numbers.len() as u32));
                budget.spend(1).ok()?;
            }
            for id in *links_read..batch.alphabet.links().len() as u32 {
                links.add(&batch.alphabet, LinkId(id), |label| numbers.get(&label.text).copied());
                *links_read += 1;
                budget.spend(1).ok()?;
            }
            while let Some(graph) = self.unread.pop_front() {
                hosts.push((hosts.len() as u32, links.host(&graph)));
                budget.spend(graph.edges.len() + 1).ok()?;
            }
            self.undealt = Box::new(HostChunk::deal(std::mem::take(hosts)));
            (self.unread, self.reading) = (VecDeque::new(), None);
        }
        for chunk in &mut self.undealt {
            self.chunks.push(chunk);
            (!budget.has_expired()).then_some(())?;
        }
        Some(())
    }

    fn count(&mut self, batch: &Batch, budget: &Budget) -> Option<()> {
        while let Some(chunk) = self.chunks.get(self.next_chunk) {
            if !self.embedder.is_running() {
                let of_parents = self.occurrences.iter().rev().nth(1);
                let of_parents = of_parents
                    .filter(|occurrences| occurrences.round == Some(batch.parent_round))
                    .and_then(|occurrences| occurrences.by_chunk.get(self.next_chunk));
                let mut rest = of_parents.map(|list| &list[..]);
                let suspects = batch.parents.iter().map(|&parent| match &mut rest {
                    Some(rest) => seek(rest, parent),
                    None => GraphSet::MAX,
                });
                self.embedder.begin(&batch.tree, chunk, suspects);
            }
            if !self.embedder.advance(&batch.tree, chunk, || budget.has_expired()) {
                return None;
            }
            self.tally(batch);
            self.next_chunk += 1;
            if self.next_chunk < self.chunks.len() && budget.has_expired() {
                return None;
            }
        }
        Some(())
    }

    /// Adds what the traversal of a chunk has found.
    fn tally(&mut self, batch: &Batch) {
        let members = self.chunks[self.next_chunk].members();
        let found: Box<[_]> = self.embedder.occurrences().collect();
        for &(target, graphs) in &found {
            let probes = batch.tree.probes_of(target as usize);
            let holders = self.embedder.probe_holders(&batch.tree, target as usize);
            for (support, graphs) in self.counts.supports[probes].iter_mut().zip(holders) {
                *support += graphs.count_ones();
            }
            if let Some(ids) = self.counts.ids.get_mut(target as usize) {
                ids.extend(embed::each(graphs).map(|at| self.ids[members[at] as usize].clone()));
            }
        }

        let bytes = size_of_val(&found[..]);
        let spent = self.occurrence_bytes();
        if let Some(latest) = self.occurrences.last_mut()
            && latest.by_chunk.len() == self.next_chunk
            && spent + bytes <= batch.memory_bytes
        {
            latest.by_chunk.push(found);
            latest.bytes += bytes;
        }
    }
}

/// The graphs listed for `target`. What comes before it is cut off the list.
fn seek(list: &mut &[(u32, GraphSet)], target: u32) -> GraphSet {
    while let [(first, graphs), rest @ ..] = *list {
        if *first >= target {
            return if *first == target { *graphs } else { 0 };
        }
        *list = rest;
    }
    0
}
