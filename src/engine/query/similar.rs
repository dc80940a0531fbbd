//! `similar`: the graphs within an edit distance of the query, or the nearest few.
//!
//! The search goes in rounds. A round admits the graphs whose lower bound is within its radius,
//! and searches them, most promising first. `max_distance` alone takes one round. `nearest` starts
//! at radius 0 and widens, and between rounds lets the other shards catch up, until the shared
//! [`TopKThreshold`] is set. So no graph is searched much beyond the last distance that is
//! reported.
//!
//! If nothing is near, no round may find a graph before the deadline. So a long search for the
//! nearest also *probes*: it tries small graphs first, whose exact distances come quickly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::pigeonhole::{PigeonholeFilter, Tolerance};
use super::unpack::{Unpacker, compile, plain_query};
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::engine::collect::{ByRank, Collector, Detail, Findings, Rank, TopKThreshold};
use crate::engine::segment::{Scan, Scratch, View};
use crate::graph::{BitSet, Budget, Coded, Fuel, Graph, Pattern};
use crate::matching::near::{Adjacency, DistanceSearch, DistanceSignature, size_bound};

/// Parts with fewer vertices than this are in nearly every graph.
const SMALLEST_PART: usize = 4;
/// Probing begins after this much work, about a tenth of a second, and then takes a part of it.
const WORK_BEFORE_PROBING: i64 = if cfg!(test) { 2_000 } else { 50_000_000 };
const PROBING_PART: i64 = 4;
/// A probe is given up after this much work, and not tried on a graph of more vertices and edges.
const PROBE_WORK: usize = 1_000_000;
const LARGEST_PROBED: u32 = 128;

#[derive(Clone, Debug)]
pub(crate) struct Similar {
    pub graph: Graph,
    pub max_distance: Option<u32>,
    pub nearest: Option<usize>,
}

struct SimilarPlan {
    filtered: bool,
    detail: Detail,
    graph: Adjacency,
    signature: DistanceSignature,
    max_distance: u32,
    threshold: Option<TopKThreshold>,
    partitions: Option<PigeonholeFilter>,
}

impl Query for Similar {
    fn collector(&self) -> Box<dyn Collector> {
        Box::new(ByRank { top_k: self.nearest })
    }

    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let (&Self { ref graph, max_distance, nearest }, scope) = (self, batch.scope);
        let (filtered, detail) = (batch.is_filtered(), batch.detail);
        let can_be_cut = |&edits: &u32| graph.vertices().len() / SMALLEST_PART > edits as usize;
        let partitions = max_distance.filter(|_| filtered).filter(can_be_cut).and_then(|edits| {
            let (programs, query) = compile(scope, &Pattern::of_labels(graph));
            PigeonholeFilter::new(scope, &programs, &query, Tolerance::Edit, edits)
        });
        let graph = plain_query(scope, graph);
        Arc::new(SimilarPlan {
            filtered,
            detail,
            graph: Adjacency::of(&graph),
            signature: DistanceSignature::of(&graph),
            max_distance: max_distance.unwrap_or(u32::MAX),
            threshold: nearest.map(TopKThreshold::new),
            partitions,
        })
    }
}

impl SimilarPlan {
    /// The greatest distance that is still of interest, for one graph or for any.
    fn limit(&self, id: Option<&str>) -> Option<u32> {
        let standing = self.threshold.as_ref().map_or(Some(u32::MAX), |best| best.limit(id));
        standing.map(|limit| limit.min(self.max_distance))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The distance is known to be this or more.
    bound: u32,
    slot: u32,
}

struct SimilarSearch {
    found: Findings,
    plan: Arc<SimilarPlan>,
    radius: u32,
    /// Graphs with a bound below this were admitted in an earlier round.
    admitted: u32,
    /// The least bound among the graphs that this round did not admit.
    nearest_outside: Option<u32>,
    /// The graphs that the index lets through, if it was asked.
    narrowed: Option<BitSet>,
    scan: Scan,
    waiting: BinaryHeap<Reverse<Candidate>>,
    /// The candidate being searched, and how far.
    current: Option<(Candidate, u32)>,
    scratch: Scratch,
    pair: PairMemory,
    /// The next probe is of a graph with so many vertices and edges, from this slot on.
    next_probe: (u32, u32),
    /// Probes may run while this is positive.
    probing_credit: i64,
}

/// What the search of one graph works in.
#[derive(Default)]
struct PairMemory {
    coded: Coded,
    stored: Arc<Adjacency>,
    search: DistanceSearch,
}

impl Plan for SimilarPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        Box::new(SimilarSearch {
            radius: if self.threshold.is_some() { 0 } else { self.max_distance },
            found: Findings::new(self.detail),
            plan: self,
            admitted: 0,
            nearest_outside: None,
            narrowed: None,
            scan: Scan::default(),
            waiting: BinaryHeap::new(),
            current: None,
            scratch: Scratch::default(),
            pair: PairMemory::default(),
            next_probe: (0, 0),
            probing_credit: -WORK_BEFORE_PROBING,
        })
    }
}

impl SimilarSearch {
    fn admit(&mut self, view: &View<'_>, candidates: &mut u64, fuel: &mut Fuel) {
        let Self { plan, radius, admitted, waiting, .. } = self;
        let mut unpacker = Unpacker::default();
        let size = (plan.graph.vertex_count(), plan.graph.edge_count());
        let eligible = match &plan.partitions {
            Some(partitions) => self.narrowed.get_or_insert_with(|| partitions.candidates(view)),
            None => view.candidates,
        };
        let mut outside = self.nearest_outside.unwrap_or(u32::MAX);
        let mut consider = |slot, bound| {
            if bound > *radius {
                outside = outside.min(bound);
            } else if bound >= *admitted {
                *candidates += 1;
                waiting.push(Reverse(Candidate { bound, slot }));
            }
        };
        if plan.filtered {
            let signature = |slot, fuel: &mut Fuel| {
                DistanceSignature::of(unpacker.plain(view.graphs, slot, fuel))
            };
            self.scan.advance(view, fuel, signature, |slots, signatures| {
                for slot in eligible.iter_from(slots.start).take_while(|slot| slots.contains(slot))
                {
                    let signature = &signatures[(slot - slots.start) as usize];
                    let mut bound = size_bound(size, view.graphs.size(slot));
                    if bound <= *radius {
                        bound = bound.max(signature.lower_bound(&plan.signature, *radius));
                    }
                    consider(slot, bound);
                }
            });
        } else {
            self.scan.take(view, fuel).for_each(|slot| consider(slot, 0));
        }
        self.nearest_outside = (outside < u32::MAX).then_some(outside);
    }

    fn start(&mut self, view: &View<'_>, candidate: Candidate, fuel: &mut Fuel) -> Flow {
        let (Candidate { bound, slot }, graphs) = (candidate, view.graphs);
        fuel.burn(64);
        let id = self.plan.threshold.as_ref().map(|_| graphs.id(slot));
        let is_open = |&limit: &u32| limit >= bound && !self.found.matches.contains(slot);
        if let Some(limit) = self.plan.limit(id.as_deref()).filter(is_open) {
            let tables = DistanceSearch::BYTES_A_VERTEX * graphs.size(slot).0 as usize;
            if !self.scratch.reserve(view, graphs.unpacked_bytes(slot) + tables) {
                return Flow::Wait;
            }
            let (PairMemory { coded, stored, search }, limit) =
                (&mut self.pair, limit.min(self.radius));
            graphs.adjacency(slot, false, coded, stored);
            fuel.burn(8 * stored.size() as usize);
            search.begin(&self.plan.graph, stored, bound..=limit);
            self.current = Some((candidate, limit));
        }
        self.waiting.pop();
        Flow::Continue
    }

    fn leave_graph(&mut self) {
        self.current = None;
        if self.scratch.release() {
            self.pair = PairMemory::default();
        }
    }

    fn conclude(&mut self, view: &View<'_>, slot: u32, limit: u32) {
        let Self { plan, pair: PairMemory { stored, search, .. }, .. } = self;
        if self.found.matches.contains(slot) {
            return;
        }
        match (search.alignment(&plan.graph, stored), &plan.threshold) {
            (Some(alignment), threshold) => {
                let rank = Rank::of_distance(alignment.distance);
                if let Some(threshold) = threshold {
                    threshold.enter(rank, &view.graphs.id(slot));
                }
                self.found.add(slot, Some(rank), || alignment.mapping);
            }
            (None, Some(_)) => self.waiting.push(Reverse(Candidate { bound: limit + 1, slot })),
            (None, None) => {}
        }
    }

    fn advance(&mut self, view: &View<'_>, candidates: &mut u64, fuel: &mut Fuel) -> Flow {
        if !self.scan.is_done() {
            self.admit(view, candidates, fuel);
        } else if let Some((candidate, limit)) = self.current {
            if self.pair.search.advance(&self.plan.graph, &self.pair.stored, fuel) {
                self.conclude(view, candidate.slot, limit);
                self.leave_graph();
            } else if self.scratch.must_give_way() {
                self.waiting.push(Reverse(candidate));
                self.leave_graph();
                return Flow::Yield;
            }
        } else {
            match self.waiting.peek() {
                Some(&Reverse(candidate)) if candidate.bound <= self.radius => {
                    return self.start(view, candidate, fuel);
                }
                _ => return self.widen(),
            }
        }
        Flow::Continue
    }

    fn is_time_to_probe(&self) -> bool {
        let largest = LARGEST_PROBED.min(self.plan.graph.size());
        self.probing_credit > 0 && self.plan.threshold.is_some() && self.next_probe.0 <= largest
    }

    fn probe(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let (Self { plan, found, next_probe: (size, next), .. }, graphs) = (self, view.graphs);
        let query = (plan.graph.vertex_count(), plan.graph.edge_count());
        let mut slots = view.candidates.iter_from(*next);
        let slot = loop {
            fuel.burn(2);
            match slots.next().map(|slot| (slot, graphs.size(slot))) {
                None => return (*size, *next) = (*size + 1, 0),
                Some((slot, (vertices, edges))) if vertices + edges == *size => break slot,
                Some((slot, _)) if fuel.is_spent() => return *next = slot + 1,
                Some(_) => {}
            }
        };
        *next = slot + 1;
        let (id, bound) = (graphs.id(slot), size_bound(query, graphs.size(slot)));
        let is_open = |&limit: &u32| limit >= bound && !found.matches.contains(slot);
        let Some((limit, threshold)) =
            plan.limit(Some(&id)).filter(is_open).zip(plan.threshold.as_ref())
        else {
            return;
        };
        let (PairMemory { mut coded, mut stored, mut search }, mut own) =
            (PairMemory::default(), Fuel::new(PROBE_WORK));
        graphs.adjacency(slot, false, &mut coded, &mut stored);
        search.begin(&plan.graph, &stored, bound..=limit);
        let is_exact = search.advance(&plan.graph, &stored, &mut own);
        fuel.burn(1_000 + (PROBE_WORK as i64 - own.left()) as usize);
        if let Some(alignment) = search.alignment(&plan.graph, &stored).filter(|_| is_exact) {
            let rank = Rank::of_distance(alignment.distance);
            threshold.enter(rank, &id);
            found.add(slot, Some(rank), || alignment.mapping);
        }
    }

    /// Starts the next round, if any graph could still be near enough.
    fn widen(&mut self) -> Flow {
        let waiting = self.waiting.peek().map(|Reverse(candidate)| candidate.bound);
        let nearest = waiting.into_iter().chain(self.nearest_outside.take()).min();
        let Some((nearest, limit)) = nearest.zip(self.plan.limit(None)).filter(|(n, l)| n <= l)
        else {
            return Flow::Done;
        };
        self.admitted = self.radius + 1;
        // Far out, a round for each distance would repeat too much.
        self.radius = nearest.max(self.radius + self.radius / 16).min(limit);
        self.scan = Scan::default();
        Flow::Yield
    }
}

impl Search for SimilarSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let (fuel, before) = (&mut budget.fuel, self.probing_credit);
        let left = fuel.left();
        if self.is_time_to_probe() {
            self.probe(view, fuel);
            self.probing_credit = before - (PROBING_PART - 1) * (left - fuel.left());
            return Flow::Continue;
        }
        let flow = self.advance(view, &mut sink.stats().candidates, fuel);
        self.probing_credit = before + (left - fuel.left());
        flow
    }

    fn finish(&mut self, _: usize, view: &View<'_>) -> Findings {
        let mut undecided = if self.plan.limit(None).is_some_and(|limit| limit > self.radius)
            || self.admitted > 0 && !self.scan.is_done()
        {
            view.candidates.clone()
        } else {
            let waiting = self.waiting.iter().filter(|Reverse(next)| next.bound <= self.radius);
            let current = self.current.map(|(candidate, _)| candidate.slot);
            self.scan.remaining_and(view, waiting.map(|Reverse(next)| next.slot).chain(current))
        };
        undecided.subtract(&self.found.matches);
        Findings { undecided, ..std::mem::take(&mut self.found) }
    }
}
