//! `supergraph`: the stored graphs that the query contains.
//!
//! Graphs whose signature fits the query's are searched in groups, by one shared traversal each.
//! Those that a traversal gives up on come last, one by one: a graph lies inside the query exactly
//! if the distance between them is the difference of their sizes, and that search copes with
//! symmetry.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::unpack::{Unpacker, marked_query};
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::engine::collect::{Detail, Findings};
use crate::engine::segment::{Scan, Scratch, View};
use crate::graph::{Budget, Fuel, Graph};
use crate::matching::near::{
    Adjacency, DistanceSearch, EdgeSequence, Rarity, SharedSearch, SubgraphSignature,
};

/// Bounds the memory of a traversal's tree.
const MOST_STEPS_IN_A_TRIE: usize = 1 << 16;
const BYTES_A_STEP: usize = 48;
/// A segment's cache of edge sequences is emptied at this many steps, which is about 12 MB.
const MOST_CACHED_STEPS: usize = 1 << 19;
const CACHED_STEP_BYTES: usize = 24;

#[derive(Clone, Debug)]
pub(crate) struct Supergraph(pub Graph);

struct SupergraphPlan {
    filtered: bool,
    detail: Detail,
    graph: Adjacency,
    signature: SubgraphSignature,
}

impl Query for Supergraph {
    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let graph = Adjacency::of(&marked_query(batch.scope, &self.0));
        let (filtered, detail) = (batch.is_filtered(), batch.detail);
        Arc::new(SupergraphPlan {
            filtered,
            detail,
            signature: SubgraphSignature::of(&graph),
            graph,
        })
    }
}

#[derive(Clone, Copy)]
enum SupergraphStage {
    Idle,
    Gathering,
    Traversing,
    Single(u32),
}

struct SupergraphSearch {
    found: Findings,
    plan: Arc<SupergraphPlan>,
    stage: SupergraphStage,
    scan: Scan,
    for_trie: Vec<u32>,
    singles: Vec<u32>,
    unpacker: Unpacker,
    stored: Adjacency,
    trie: SharedSearch,
    /// For the trie.
    scratch: Scratch,
    search: DistanceSearch,
}

impl Plan for SupergraphPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        let found = Findings::new(self.detail);
        let (scan, for_trie, singles, unpacker, stored, trie, search) = Default::default();
        let stage = SupergraphStage::Idle;
        Box::new(SupergraphSearch {
            plan: self,
            found,
            stage,
            scan,
            for_trie,
            singles,
            unpacker,
            stored,
            trie,
            scratch: Scratch::default(),
            search,
        })
    }
}

impl SupergraphSearch {
    fn admit(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let Self { plan, scan, for_trie, .. } = self;
        let (mut unpacker, mut stored) = (Unpacker::default(), Adjacency::default());
        let is_small = |&slot: &u32| {
            let (vertices, edges) = view.graphs.size(slot);
            vertices <= plan.graph.vertex_count() && edges <= plan.graph.edge_count()
        };
        if !plan.filtered {
            return self.singles.extend(scan.take(view, fuel).filter(is_small));
        }
        let sequences = view.caches.get::<Mutex<SequenceCache>>();
        let signature = |slot, fuel: &mut Fuel| {
            let graph = unpacker.marked(view.graphs, slot, fuel);
            sequences.lock().rarity.observe(&graph.vertices);
            stored.load(graph);
            SubgraphSignature::of(&stored)
        };
        scan.advance(view, fuel, signature, |slots, signatures| {
            let fitting = slots.zip(signatures).filter(|(_, own)| own.may_fit_in(&plan.signature));
            let slots =
                fitting.map(|(slot, _)| slot).filter(|&slot| view.candidates.contains(slot));
            for_trie.extend(slots.filter(is_small));
        });
    }

    fn gather(&mut self, view: &View<'_>, fuel: &mut Fuel) {
        let sequences = view.caches.get::<Mutex<SequenceCache>>();
        let mut sequences = sequences.lock();
        while !fuel.is_spent() {
            let has_room = self.trie.step_count() < MOST_STEPS_IN_A_TRIE;
            let Some(slot) = self.for_trie.pop_if(|_| has_room) else {
                self.stage = SupergraphStage::Traversing;
                return view
                    .caches
                    .note_bytes::<Mutex<SequenceCache>>(CACHED_STEP_BYTES * sequences.steps);
            };
            let sequence = sequences.get_or_make(slot, |rarity| {
                self.stored.load(self.unpacker.marked(view.graphs, slot, fuel));
                EdgeSequence::of(&self.stored, rarity)
            });
            fuel.burn(32 + 8 * sequence.step_count());
            self.trie.add(slot, sequence);
        }
    }

    fn traverse(&mut self, fuel: &mut Fuel) -> Flow {
        let graph = &self.plan.graph;
        let ended = self.trie.advance(graph, fuel, |found| {
            self.found.add(found.key, None, || found.mapping(graph));
        });
        if !ended && !self.scratch.must_give_way() {
            return Flow::Continue;
        }
        let later = if ended { &mut self.singles } else { &mut self.for_trie };
        later.extend(self.trie.undecided());
        self.stage = SupergraphStage::Idle;
        if self.scratch.release() {
            self.trie = SharedSearch::default();
        }
        if ended { Flow::Continue } else { Flow::Yield }
    }

    fn start_single(&mut self, view: &View<'_>, slot: u32, fuel: &mut Fuel) {
        self.stored.load(self.unpacker.marked(view.graphs, slot, fuel));
        if let Some(removed) = self.plan.graph.size().checked_sub(self.stored.size()) {
            self.search.begin(&self.plan.graph, &self.stored, removed..=removed);
            self.stage = SupergraphStage::Single(slot);
        }
    }

    fn waiting(&self) -> usize {
        self.for_trie.len() + self.singles.len()
    }
}

impl Search for SupergraphSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let fuel = &mut budget.fuel;
        match self.stage {
            SupergraphStage::Idle if !self.scan.is_done() => {
                let before = self.waiting();
                self.admit(view, fuel);
                sink.stats().candidates += (self.waiting() - before) as u64;
            }
            SupergraphStage::Idle if !self.for_trie.is_empty() => {
                let steps = self.for_trie.len() * self.plan.graph.size() as usize;
                if !self.scratch.reserve(view, BYTES_A_STEP * steps.min(MOST_STEPS_IN_A_TRIE)) {
                    return Flow::Wait;
                }
                self.trie.reset(&self.plan.graph);
                self.stage = SupergraphStage::Gathering;
            }
            SupergraphStage::Idle => match self.singles.pop() {
                Some(slot) => self.start_single(view, slot, fuel),
                None => return Flow::Done,
            },
            SupergraphStage::Gathering => self.gather(view, fuel),
            SupergraphStage::Traversing => return self.traverse(fuel),
            SupergraphStage::Single(slot) => {
                let graph = &self.plan.graph;
                if self.search.advance(graph, &self.stored, fuel) {
                    if let Some(found) = self.search.alignment(graph, &self.stored) {
                        self.found.add(slot, None, || found.mapping);
                    }
                    self.stage = SupergraphStage::Idle;
                }
            }
        }
        Flow::Continue
    }

    fn finish(&mut self, _: usize, view: &View<'_>) -> Findings {
        let mut undecided =
            self.scan.remaining_and(view, self.for_trie.iter().chain(&self.singles).copied());
        match self.stage {
            SupergraphStage::Idle => {}
            SupergraphStage::Gathering | SupergraphStage::Traversing => {
                undecided.extend(self.trie.undecided())
            }
            SupergraphStage::Single(slot) => undecided.insert(slot),
        }
        Findings { undecided, ..std::mem::take(&mut self.found) }
    }
}

/// The edge sequences of the graphs that have been candidates for a supergraph query.
#[derive(Default)]
struct SequenceCache {
    rarity: Rarity,
    by_slot: HashMap<u32, Arc<EdgeSequence>>,
    steps: usize,
}

impl SequenceCache {
    fn get_or_make(
        &mut self,
        slot: u32,
        make: impl FnOnce(&Rarity) -> EdgeSequence,
    ) -> Arc<EdgeSequence> {
        if self.steps > MOST_CACHED_STEPS {
            self.by_slot.clear();
            self.steps = 0;
        }
        let sequence = self.by_slot.entry(slot).or_insert_with(|| {
            let sequence = make(&self.rarity);
            self.steps += 1 + sequence.step_count();
            Arc::new(sequence)
        });
        Arc::clone(sequence)
    }
}
