//! Builds labels by a pruned breadth-first search from each vertex, in order of importance.
//!
//! The searches of one batch run in parallel against the labels of earlier batches. They miss each
//! other's pruning, which adds a few entries and loses none. Batches depend on the network alone,
//! so the labels are the same whatever the number of threads. The first batch that would pass the
//! budget is dropped, and the index stays partial.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fearless_simd::{Level, dispatch};
use parking_lot::Mutex;
use rayon::prelude::*;

use super::{FAR, HubEntry, HubLabels, Roots, prefetch};
use crate::network::topology::{BothWays, Topology, Way};

/// Further groups of roots cost a query more than the entries that they save.
const MOST_ROOT_GROUPS: usize = 2;

/// A search waits mostly for memory, so it asks for the label of the vertex this far down its
/// queue.
const LOOKAHEAD: usize = 6;

/// A vertex that one search reached and did not prune.
#[derive(Clone, Copy)]
struct Reached {
    vertex: u32,
    hops: u32,
}

impl HubLabels {
    /// Runs on the current rayon pool. The labels take at most `budget` bytes, or else the few
    /// bytes a vertex that empty labels take.
    pub fn build(topology: &Topology, budget: usize) -> Self {
        let groups = if topology.direction().is_directed() { 0 } else { MOST_ROOT_GROUPS };
        Self::build_with_root_groups(topology, budget, groups)
    }

    pub fn build_with_root_groups(topology: &Topology, budget: usize, groups: usize) -> Self {
        let vertices = topology.vertices();
        let entries = BothWays::new(topology.direction(), |_| vec![Vec::new(); vertices]);
        let mut labels = Self { roots: Roots::default(), entries, hubs: 0 };
        labels.roots =
            Roots::build(&topology.forward, groups, budget.saturating_sub(labels.bytes()));

        let mut room = budget.saturating_sub(labels.bytes()) / size_of::<HubEntry>();
        let searchers: Vec<_> =
            (0..rayon::current_num_threads()).map(|_| Mutex::new(None)).collect();
        while !labels.is_complete() {
            // Early hubs prune the most, so batches start small.
            let size = (labels.hubs / 16).clamp(2, 4_096);
            let batch = labels.hubs..(labels.hubs + size).min(vertices as u32);
            let Some(found) = labels.search_from(batch.clone(), topology, &searchers, room) else {
                break;
            };
            let Some(used) = labels.append(&found, room) else { break };
            room -= used;
            labels.hubs = batch.end;
        }
        for (_, lists) in labels.entries.iter_mut() {
            lists.par_iter_mut().for_each(Vec::shrink_to_fit);
        }
        labels
    }

    /// For each way, what each hub of the batch reaches going that way, sorted by vertex. Gives up
    /// once that is more than `room` entries.
    fn search_from(
        &self,
        batch: std::ops::Range<u32>,
        topology: &Topology,
        searchers: &[Mutex<Option<Searcher>>],
        room: usize,
    ) -> Option<BothWays<Vec<Vec<Reached>>>> {
        let total = AtomicUsize::new(0);
        let search = |hub, way| {
            if self.roots.covers(hub) || total.load(Relaxed) > room {
                return Vec::new();
            }
            let mut searcher = searchers[rayon::current_thread_index().unwrap_or(0)].lock();
            let searcher = searcher.get_or_insert_with(|| Searcher::new(topology.vertices()));
            let mut visits = dispatch!(Level::new(), _ => searcher.run(self, topology, hub, way));
            total.fetch_add(visits.len(), Relaxed);
            visits.sort_unstable_by_key(|visit| visit.vertex);
            visits
        };
        let found = BothWays::new(topology.direction(), |way| {
            batch.clone().into_par_iter().map(|hub| search(hub, way)).collect()
        });
        (total.into_inner() <= room).then_some(found)
    }

    /// Adds a batch's entries and returns the room that they took, spare capacity included. If
    /// there is not that much, it takes them out again.
    fn append(&mut self, found: &BothWays<Vec<Vec<Reached>>>, room: usize) -> Option<usize> {
        let first_hub = self.hubs;
        let mut used = 0;
        for (way, lists) in self.entries.iter_mut() {
            // What a hub reaches going one way finds the hub by going the other.
            let found = found.going(way.reversed());
            let share = lists.len().div_ceil(rayon::current_num_threads());
            let append = |(part, lists)| append_to_part(lists, part * share, first_hub, found);
            used += lists.par_chunks_mut(share).enumerate().map(append).sum::<usize>();
        }
        if used > room {
            for list in self.entries.iter_mut().flat_map(|(_, lists)| lists) {
                list.truncate(list.partition_point(|entry| entry.hub < first_hub));
            }
            return None;
        }
        Some(used)
    }
}

fn append_to_part(
    lists: &mut [Vec<HubEntry>],
    first_vertex: usize,
    first_hub: u32,
    found: &[Vec<Reached>],
) -> usize {
    let mut used = 0;
    for (hub, visits) in (first_hub..).zip(found) {
        let start = visits.partition_point(|visit| (visit.vertex as usize) < first_vertex);
        for visit in &visits[start..] {
            let Some(list) = lists.get_mut(visit.vertex as usize - first_vertex) else { break };
            if list.len() == list.capacity() {
                // Doubling would leave a quarter of the budget unused.
                list.reserve_exact(4 + list.len() / 4);
                used += list.capacity() - list.len();
            }
            list.push(HubEntry { hub, hops: visit.hops });
        }
    }
    used
}

/// One thread's memory for searches, clean between them.
struct Searcher {
    /// The hops between the search's hub and each hub in its label.
    known: Vec<u32>,
    seen: Vec<bool>,
    queue: Vec<u32>,
}

impl Searcher {
    fn new(vertices: usize) -> Self {
        Self { known: vec![FAR; vertices], seen: vec![false; vertices], queue: Vec::new() }
    }

    /// Visits the less important vertices to which the labels know no path as short.
    #[inline(always)]
    fn run(&mut self, labels: &HubLabels, topology: &Topology, hub: u32, way: Way) -> Vec<Reached> {
        let Self { known, seen, queue } = self;
        let (edges, their_labels) = (topology.going(way), labels.entries.going(way.reversed()));
        for entry in labels.of(hub, way) {
            known[entry.hub as usize] = entry.hops;
        }
        let mut visits = Vec::new();
        queue.push(hub);
        let (mut layer, mut hops) = (0..1, 0);
        while !layer.is_empty() {
            for at in layer.clone() {
                let vertex = queue[at];
                if let Some(&[soon, .., later]) = queue.get(at + LOOKAHEAD..at + 2 * LOOKAHEAD) {
                    prefetch(labels.roots.of(later));
                    prefetch(&their_labels[later as usize..][..1]);
                    prefetch(&their_labels[soon as usize]);
                }
                let is_as_short =
                    |entry: &HubEntry| known[entry.hub as usize].saturating_add(entry.hops) <= hops;
                if labels.roots.join_within(hub, vertex, hops)
                    || their_labels[vertex as usize].iter().any(is_as_short)
                {
                    continue;
                }
                visits.push(Reached { vertex, hops });
                for &next in edges.of(vertex).iter().rev().take_while(|&&next| next > hub) {
                    if !std::mem::replace(&mut seen[next as usize], true) {
                        queue.push(next);
                    }
                }
            }
            (layer, hops) = (layer.end..queue.len(), hops + 1);
        }
        queue.drain(..).for_each(|vertex| seen[vertex as usize] = false);
        for entry in labels.of(hub, way) {
            known[entry.hub as usize] = FAR;
        }
        visits
    }
}
