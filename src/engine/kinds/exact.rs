//! `exact`: the graphs that are isomorphic to the query. An invariant hash finds the candidates,
//! and a search for edit distance 0, on refined labels, decides.

use std::sync::Arc;

use super::summaries::Scan;
use super::unpack::{Unpacker, marked_query};
use super::{Flow, Options, Steps};
use crate::engine::Catalog;
use crate::engine::task::{Findings, View};
use crate::graph::{Graph, Numbered};
use crate::matching::near::{Adjacency, DistanceSearch, Fuel, colour_alike, invariant};

pub(in crate::engine) struct Request {
    options: Options,
    graph: Numbered,
    invariant: u32,
}

impl Request {
    pub(super) fn new(catalog: &Catalog, options: Options, graph: &Graph) -> Self {
        let graph = marked_query(catalog, graph);
        Self { options, invariant: invariant(&graph), graph }
    }
}

pub(super) struct Hunt {
    request: Arc<Request>,
    scan: Scan,
    waiting: Vec<u32>,
    /// The slot being searched, with the query and its graph as they were coloured.
    current: Option<(u32, Adjacency, Adjacency)>,
    unpacker: Unpacker,
    search: DistanceSearch,
}

impl Hunt {
    pub fn new(request: Arc<Request>) -> Self {
        Self {
            request,
            scan: Scan::default(),
            waiting: Vec::new(),
            current: None,
            unpacker: Unpacker::default(),
            search: DistanceSearch::default(),
        }
    }

    fn admit(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let Self { request, scan, waiting, unpacker, .. } = self;
        if !request.options.filtered {
            return waiting.extend(scan.take(view, fuel));
        }
        let hash = |slot, fuel: &mut Fuel| invariant(unpacker.marked(view.graphs, slot, fuel));
        view.summaries.invariants.scan(view, scan, fuel, hash, |slots, invariants| {
            // Nearly always false, and `contains` is vectorised.
            if invariants.contains(&request.invariant) {
                let equal = slots.zip(invariants).filter(|(_, hash)| **hash == request.invariant);
                waiting
                    .extend(equal.map(|(slot, _)| slot).filter(|&slot| view.live.contains(slot)));
            }
        });
    }

    fn start(&mut self, view: &View<'_>, slot: u32, fuel: &mut Fuel) {
        let stored = self.unpacker.marked(view.graphs, slot, fuel);
        let size = |graph: &Numbered| (graph.vertices.len(), graph.edges.len());
        if size(stored) == size(&self.request.graph) {
            let mut query = self.request.graph.clone();
            colour_alike([&mut query, stored]);
            fuel.burn(256 * (query.vertices.len() + query.edges.len()));
            let (query, stored) = (Adjacency::of(&query), Adjacency::of(stored));
            self.search.begin(&query, &stored, 0..=0);
            self.current = Some((slot, query, stored));
        }
    }
}

impl Steps for Hunt {
    fn step(&mut self, view: &View<'_>, findings: &mut Findings, fuel: &mut Fuel) -> Flow {
        if let Some((slot, query, stored)) = &self.current {
            if self.search.advance(query, stored, fuel) {
                let found = self.search.alignment(query, stored);
                findings.hits.extend(found.map(|found| self.request.options.hit(*slot, found)));
                self.current = None;
            }
        } else if let Some(slot) = self.waiting.pop() {
            findings.candidates += 1;
            self.start(view, slot, fuel);
        } else if self.scan.is_done() {
            return Flow::Done;
        } else {
            self.admit(view, fuel);
        }
        Flow::Continue
    }

    fn undecided(&self, view: &View<'_>, _: &Findings) -> usize {
        self.scan.remaining(view) + self.waiting.len() + usize::from(self.current.is_some())
    }
}
