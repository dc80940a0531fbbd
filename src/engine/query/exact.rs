//! `exact`: the graphs that are isomorphic to the query. An invariant hash finds the candidates,
//! and a search for edit distance 0, on refined labels, decides.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::unpack::{Unpacker, marked_query};
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::engine::collect::{Detail, Findings};
use crate::engine::segment::{Scan, View};
use crate::graph::{Budget, Fuel, Graph, Numbered};
use crate::matching::near::{Adjacency, DistanceSearch, colour_alike, invariant};

#[derive(Clone, Debug)]
pub(crate) struct Exact(pub Graph);

struct ExactPlan {
    filtered: bool,
    detail: Detail,
    graph: Numbered,
    invariant: Invariant,
}

/// Its number must rise with any change to [`invariant`].
const COLUMN: &str = "invariant-1";

/// The signature of this kind.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
struct Invariant(u32);

impl Query for Exact {
    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let graph = marked_query(batch.scope, &self.0);
        let (filtered, detail) = (batch.is_filtered(), batch.detail);
        Arc::new(ExactPlan { filtered, detail, invariant: Invariant(invariant(&graph)), graph })
    }
}

struct ExactSearch {
    found: Findings,
    plan: Arc<ExactPlan>,
    scan: Scan,
    waiting: Vec<u32>,
    /// The slot being searched, with the query and its graph as they were coloured.
    current: Option<(u32, Adjacency, Adjacency)>,
    unpacker: Unpacker,
    search: DistanceSearch,
}

impl Plan for ExactPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        let found = Findings::new(self.detail);
        let (scan, waiting, current, unpacker, search) = Default::default();
        Box::new(ExactSearch { plan: self, found, scan, waiting, current, unpacker, search })
    }
}

impl ExactSearch {
    fn admit(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let Self { plan, scan, waiting, .. } = self;
        // Not the search's own, which would keep the memory of the largest graph.
        let mut unpacker = Unpacker::default();
        if !plan.filtered {
            return waiting.extend(scan.take(view, fuel));
        }
        let hash =
            |slot, fuel: &mut Fuel| Invariant(invariant(unpacker.marked(view.graphs, slot, fuel)));
        scan.advance_column(view, COLUMN, fuel, hash, |slots, invariants| {
            // Nearly always false, and `contains` is vectorised.
            if invariants.contains(&plan.invariant) {
                let equal = slots.zip(invariants).filter(|(_, hash)| **hash == plan.invariant);
                waiting.extend(
                    equal.map(|(slot, _)| slot).filter(|&slot| view.candidates.contains(slot)),
                );
            }
        });
    }

    fn start(&mut self, view: &View<'_>, slot: u32, fuel: &mut Fuel) {
        let (vertices, edges) = view.graphs.size(slot);
        fuel.burn(8);
        if vertices as usize != self.plan.graph.vertices.len()
            || edges as usize > self.plan.graph.edges.len()
        {
            return;
        }
        let stored = self.unpacker.marked(view.graphs, slot, fuel);
        if stored.edges.len() == self.plan.graph.edges.len() {
            let mut query = self.plan.graph.clone();
            colour_alike([&mut query, stored]);
            fuel.burn(256 * (query.vertices.len() + query.edges.len()));
            let (query, stored) = (Adjacency::of(&query), Adjacency::of(stored));
            self.search.begin(&query, &stored, 0..=0);
            self.current = Some((slot, query, stored));
        }
    }
}

impl Search for ExactSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let fuel = &mut budget.fuel;
        if let Some((slot, query, stored)) = &self.current {
            if self.search.advance(query, stored, fuel) {
                if let Some(alignment) = self.search.alignment(query, stored) {
                    self.found.add(*slot, None, || alignment.mapping);
                }
                self.current = None;
            }
        } else if let Some(slot) = self.waiting.pop() {
            sink.stats().candidates += 1;
            self.start(view, slot, fuel);
        } else if self.scan.is_done() {
            return Flow::Done;
        } else {
            self.admit(view, fuel);
        }
        Flow::Continue
    }

    fn finish(&mut self, _: usize, view: &View<'_>) -> Findings {
        let current = self.current.as_ref().map(|&(slot, ..)| slot);
        let undecided = self.scan.remaining_and(view, self.waiting.iter().copied().chain(current));
        Findings { undecided, ..std::mem::take(&mut self.found) }
    }
}
