//! `supergraph`: the stored graphs that the query contains.
//!
//! Graphs whose inventory fits the query's are searched in groups, by one shared walk each. Those
//! that a walk gives up on come last, one by one: a graph lies inside the query exactly if the
//! distance between them is the difference of their sizes, and that search copes with symmetry.

use std::sync::Arc;

use super::summaries::Scan;
use super::unpack::{Unpacker, marked_query};
use super::{Flow, Options, Steps};
use crate::engine::Catalog;
use crate::engine::task::{Findings, Hit, View};
use crate::graph::Graph;
use crate::matching::near::{
    Adjacency, Alignment, DistanceSearch, Fuel, Inventory, Recipe, SharedSearch,
};

/// Bounds the memory of a walk's tree.
const MOST_STEPS_IN_A_WALK: usize = 1 << 16;

pub(in crate::engine) struct Request {
    options: Options,
    graph: Adjacency,
    inventory: Inventory,
}

impl Request {
    pub(super) fn new(catalog: &Catalog, options: Options, graph: &Graph) -> Self {
        let graph = Adjacency::of(&marked_query(catalog, graph));
        Self { options, inventory: Inventory::of(&graph), graph }
    }
}

#[derive(Clone, Copy)]
enum Stage {
    Idle,
    Gathering,
    Walking,
    Single(u32),
}

pub(super) struct Hunt {
    request: Arc<Request>,
    stage: Stage,
    scan: Scan,
    for_walks: Vec<u32>,
    singles: Vec<u32>,
    unpacker: Unpacker,
    stored: Adjacency,
    walk: SharedSearch,
    search: DistanceSearch,
}

impl Hunt {
    pub fn new(request: Arc<Request>) -> Self {
        Self {
            request,
            stage: Stage::Idle,
            scan: Scan::default(),
            for_walks: Vec::new(),
            singles: Vec::new(),
            unpacker: Unpacker::default(),
            stored: Adjacency::default(),
            walk: SharedSearch::default(),
            search: DistanceSearch::default(),
        }
    }

    fn admit(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let Self { request, scan, for_walks, unpacker, stored, .. } = self;
        let is_small = |&slot: &u32| {
            let (vertices, edges) = view.graphs.size(slot);
            vertices <= request.graph.vertex_count() && edges <= request.graph.edge_count()
        };
        if !request.options.filtered {
            return self.singles.extend(scan.take(view, fuel).filter(is_small));
        }
        let inventory = |slot, fuel: &mut Fuel| {
            let graph = unpacker.marked(view.graphs, slot, fuel);
            view.summaries.recipes.lock().rarity.observe(&graph.vertices);
            stored.load(graph);
            Inventory::of(stored)
        };
        view.summaries.inventories.scan(view, scan, fuel, inventory, |slots, inventories| {
            let fitting =
                slots.zip(inventories).filter(|(_, own)| own.may_fit_in(&request.inventory));
            let slots = fitting.map(|(slot, _)| slot).filter(|&slot| view.live.contains(slot));
            for_walks.extend(slots.filter(is_small));
        });
    }

    fn gather(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let mut recipes = view.summaries.recipes.lock();
        while !fuel.is_spent() {
            let has_room = self.walk.step_count() < MOST_STEPS_IN_A_WALK;
            let Some(slot) = self.for_walks.pop_if(|_| has_room) else {
                self.stage = Stage::Walking;
                return;
            };
            let recipe = recipes.get_or_make(slot, |rarity| {
                self.stored.load(self.unpacker.marked(view.graphs, slot, fuel));
                Recipe::of(&self.stored, rarity)
            });
            fuel.burn(32 + 8 * recipe.step_count());
            self.walk.add(slot, recipe);
        }
    }

    fn advance_walk(&mut self, hits: &mut Vec<Hit>, fuel: &mut Fuel) {
        let Request { options, graph, .. } = &*self.request;
        let ended = self.walk.advance(graph, fuel, |found| {
            let mapping = if options.mappings { found.mapping(graph) } else { Vec::new() };
            hits.push(Hit { slot: found.key, distance: 0, mapping });
        });
        if ended {
            self.singles.extend(self.walk.undecided());
            self.stage = Stage::Idle;
        }
    }

    fn start_single(&mut self, view: &View<'_>, slot: u32, fuel: &mut Fuel) {
        self.stored.load(self.unpacker.marked(view.graphs, slot, fuel));
        if let Some(removed) = self.request.graph.size().checked_sub(self.stored.size()) {
            self.search.begin(&self.request.graph, &self.stored, removed..=removed);
            self.stage = Stage::Single(slot);
        }
    }

    fn waiting(&self) -> usize {
        self.for_walks.len() + self.singles.len()
    }
}

impl Steps for Hunt {
    fn step(&mut self, view: &View<'_>, findings: &mut Findings, fuel: &mut Fuel) -> Flow {
        match self.stage {
            Stage::Idle if !self.scan.is_done() => {
                self.admit(view, fuel);
                findings.candidates = self.waiting() as u64;
            }
            Stage::Idle if !self.for_walks.is_empty() => {
                self.walk.reset(&self.request.graph);
                self.stage = Stage::Gathering;
            }
            Stage::Idle => match self.singles.pop() {
                Some(slot) => self.start_single(view, slot, fuel),
                None => return Flow::Done,
            },
            Stage::Gathering => self.gather(view, fuel),
            Stage::Walking => self.advance_walk(&mut findings.hits, fuel),
            Stage::Single(slot) => {
                let Request { options, graph, .. } = &*self.request;
                if self.search.advance(graph, &self.stored, fuel) {
                    let found = self.search.alignment(graph, &self.stored);
                    let hit = |found| options.hit(slot, Alignment { distance: 0, ..found });
                    findings.hits.extend(found.map(hit));
                    self.stage = Stage::Idle;
                }
            }
        }
        Flow::Continue
    }

    fn undecided(&self, view: &View<'_>, _: &Findings) -> usize {
        let under_way = match self.stage {
            Stage::Idle => 0,
            Stage::Gathering | Stage::Walking => self.walk.undecided().count(),
            Stage::Single(_) => 1,
        };
        self.scan.remaining(view) + self.waiting() + under_way
    }
}
