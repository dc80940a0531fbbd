//! `similar`: the graphs within an edit distance of the query, or the nearest few.
//!
//! The search goes in rounds. A round admits the graphs whose lower bound is within its radius,
//! and searches them, most promising first. `max_distance` alone takes one round. `nearest` starts
//! at radius 0 and widens, and between rounds lets the other shards catch up, until the shared
//! [`Standings`] are full. So no graph is searched much beyond the last distance that is reported.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::partition::{Fault, Partitions};
use super::standings::Standings;
use super::summaries::Scan;
use super::unpack::{Unpacker, plain_query};
use super::{Flow, Options, Steps, compile};
use crate::engine::Catalog;
use crate::engine::task::{Findings, View};
use crate::graph::{BitSet, Graph, Pattern};
use crate::matching::near::{Adjacency, DistanceSearch, Fuel, Sketch, size_bound};

/// Parts with fewer vertices than this are in nearly every graph.
const SMALLEST_PART: usize = 4;

pub(in crate::engine) struct Request {
    options: Options,
    graph: Adjacency,
    sketch: Sketch,
    max_distance: u32,
    standings: Option<Standings>,
    partitions: Option<Partitions>,
}

impl Request {
    pub(super) fn new(
        catalog: &Catalog,
        options: Options,
        graph: &Graph,
        max_distance: Option<u32>,
        nearest: Option<usize>,
    ) -> Self {
        let can_be_cut = |&edits: &u32| graph.vertices().len() / SMALLEST_PART > edits as usize;
        let partitions =
            max_distance.filter(|_| options.filtered).filter(can_be_cut).and_then(|edits| {
                let (programs, shape) = compile(catalog, &Pattern::of_labels(graph));
                Partitions::new(catalog, &programs, &shape, Fault::Edit, edits)
            });
        let graph = plain_query(catalog, graph);
        Self {
            options,
            graph: Adjacency::of(&graph),
            sketch: Sketch::of(&graph),
            max_distance: max_distance.unwrap_or(u32::MAX),
            standings: nearest.map(Standings::new),
            partitions,
        }
    }

    /// The greatest distance that is still of interest, for one graph or for any.
    fn limit(&self, id: Option<&str>) -> Option<u32> {
        let standing = self.standings.as_ref().map_or(Some(u32::MAX), |best| best.limit(id));
        standing.map(|limit| limit.min(self.max_distance))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The distance is known to be this or more.
    bound: u32,
    slot: u32,
}

pub(super) struct Hunt {
    request: Arc<Request>,
    radius: u32,
    /// Graphs with a bound below this were admitted in an earlier round.
    admitted: u32,
    /// The least bound among the graphs that this round did not admit.
    nearest_outside: Option<u32>,
    /// The graphs that the index lets through, if it was asked.
    narrowed: Option<BitSet>,
    scan: Scan,
    waiting: BinaryHeap<Reverse<Candidate>>,
    /// The slot being searched, and how far.
    current: Option<(u32, u32)>,
    unpacker: Unpacker,
    stored: Adjacency,
    search: DistanceSearch,
}

impl Hunt {
    pub fn new(request: Arc<Request>) -> Self {
        Self {
            radius: if request.standings.is_some() { 0 } else { request.max_distance },
            request,
            admitted: 0,
            nearest_outside: None,
            narrowed: None,
            scan: Scan::default(),
            waiting: BinaryHeap::new(),
            current: None,
            unpacker: Unpacker::default(),
            stored: Adjacency::default(),
            search: DistanceSearch::default(),
        }
    }

    fn admit(&mut self, view: &View<'_>, findings: &mut Findings, fuel: &mut Fuel) {
        let Self { request, radius, admitted, unpacker, waiting, .. } = self;
        let size = (request.graph.vertex_count(), request.graph.edge_count());
        let eligible = match &request.partitions {
            Some(partitions) => self.narrowed.get_or_insert_with(|| partitions.candidates(view)),
            None => view.live,
        };
        let mut outside = self.nearest_outside.unwrap_or(u32::MAX);
        let mut consider = |slot, bound| {
            if bound > *radius {
                outside = outside.min(bound);
            } else if bound >= *admitted {
                findings.candidates += 1;
                waiting.push(Reverse(Candidate { bound, slot }));
            }
        };
        if request.options.filtered {
            let sketch =
                |slot, fuel: &mut Fuel| Sketch::of(unpacker.plain(view.graphs, slot, fuel));
            view.summaries.sketches.scan(view, &mut self.scan, fuel, sketch, |slots, sketches| {
                for slot in eligible.iter_from(slots.start).take_while(|slot| slots.contains(slot))
                {
                    let sketch = &sketches[(slot - slots.start) as usize];
                    let mut bound = size_bound(size, view.graphs.size(slot));
                    if bound <= *radius {
                        bound = bound.max(sketch.lower_bound(&request.sketch, *radius));
                    }
                    consider(slot, bound);
                }
            });
        } else {
            self.scan.take(view, fuel).for_each(|slot| consider(slot, 0));
        }
        self.nearest_outside = (outside < u32::MAX).then_some(outside);
    }

    fn start(&mut self, view: &View<'_>, Candidate { bound, slot }: Candidate, fuel: &mut Fuel) {
        fuel.burn(64);
        let id = self.request.standings.as_ref().map(|_| view.graphs.id(slot));
        let Some(limit) = self.request.limit(id.as_deref()).filter(|&limit| limit >= bound) else {
            return;
        };
        let limit = limit.min(self.radius);
        self.stored.load(self.unpacker.plain(view.graphs, slot, fuel));
        self.search.begin(&self.request.graph, &self.stored, bound..=limit);
        self.current = Some((slot, limit));
    }

    fn conclude(&mut self, view: &View<'_>, slot: u32, limit: u32, findings: &mut Findings) {
        let Self { request, stored, search, .. } = self;
        match (search.alignment(&request.graph, stored), &request.standings) {
            (Some(alignment), standings) => {
                if let Some(standings) = standings {
                    standings.enter(alignment.distance, &view.graphs.id(slot));
                }
                findings.hits.push(request.options.hit(slot, alignment));
            }
            (None, Some(_)) => self.waiting.push(Reverse(Candidate { bound: limit + 1, slot })),
            (None, None) => {}
        }
    }

    /// Starts the next round, if any graph could still be near enough.
    fn widen(&mut self) -> Flow {
        let waiting = self.waiting.peek().map(|Reverse(candidate)| candidate.bound);
        let nearest = waiting.into_iter().chain(self.nearest_outside.take()).min();
        let Some((nearest, limit)) = nearest.zip(self.request.limit(None)).filter(|(n, l)| n <= l)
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

impl Steps for Hunt {
    fn step(&mut self, view: &View<'_>, findings: &mut Findings, fuel: &mut Fuel) -> Flow {
        if !self.scan.is_done() {
            self.admit(view, findings, fuel);
        } else if let Some((slot, limit)) = self.current {
            if self.search.advance(&self.request.graph, &self.stored, fuel) {
                self.current = None;
                self.conclude(view, slot, limit, findings);
            }
        } else {
            match self.waiting.peek() {
                Some(&Reverse(candidate)) if candidate.bound <= self.radius => {
                    self.waiting.pop();
                    self.start(view, candidate, fuel);
                }
                _ => return self.widen(),
            }
        }
        Flow::Continue
    }

    fn undecided(&self, view: &View<'_>, findings: &Findings) -> usize {
        if self.request.limit(None).is_some_and(|limit| limit > self.radius)
            || self.admitted > 0 && !self.scan.is_done()
        {
            return view.live.len() - findings.hits.len();
        }
        let waiting = self.waiting.iter().filter(|Reverse(next)| next.bound <= self.radius);
        self.scan.remaining(view) + waiting.count() + usize::from(self.current.is_some())
    }
}
