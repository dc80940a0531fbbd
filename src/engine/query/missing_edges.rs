//! `subgraph` with `missing_edges`: the graphs that hold all but a few of the pattern's edges.

use std::sync::Arc;

use foldhash::HashMap;

use super::pigeonhole::{PigeonholeFilter, Tolerance};
use super::unpack::compile;
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::engine::collect::{ByRank, Collector, Detail, Findings, Rank};
use crate::engine::segment::{Scratch, View};
use crate::graph::{BitSet, Budget, Coded, EdgeKind, Fuel, LabelId, Pattern};
use crate::matching::near::{Adjacency, Fit, MissingSearch, RelaxedPattern};
use crate::matching::{Matcher, QueryAdjacency, Rules, VertexRule};

/// The work that recursive tests get in one step, in the matcher's units of about ten of ours.
const ROOTING_WORK: usize = 1000;

#[derive(Clone, Debug)]
pub(crate) struct MissingEdges {
    pub pattern: Pattern,
    pub induced: bool,
    pub at_most: u32,
}

struct MissingEdgesPlan {
    detail: Detail,
    rules: Rules,
    relaxed: RelaxedPattern,
    at_most: u32,
    partitions: Option<PigeonholeFilter>,
    /// The pattern for the general matcher, if it has recursive tests for that to decide.
    recursive: Option<QueryAdjacency>,
}

impl Query for MissingEdges {
    fn collector(&self) -> Box<dyn Collector> {
        Box::new(ByRank { top_k: None })
    }

    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let (&Self { ref pattern, induced, at_most }, scope) = (self, batch.scope);
        let (programs, query) = compile(scope, pattern);
        let partitions =
            || PigeonholeFilter::new(scope, &programs, &query, Tolerance::LostEdge, at_most);
        let partitions = batch.is_filtered().then(partitions).flatten();
        let rules = programs.rules;
        let is_recursive = rules.vertices.iter().any(|rule| matches!(rule, VertexRule::Roots(_)));
        let tests = query.relabelled(|&rule| LabelId(rule), |&rule| LabelId(rule));
        Arc::new(MissingEdgesPlan {
            detail: batch.detail,
            relaxed: RelaxedPattern::new(&tests, induced),
            at_most,
            partitions,
            recursive: is_recursive.then(|| QueryAdjacency::new(&query, &rules, induced)),
            rules,
        })
    }
}

/// A stored graph, as the pattern's tests see it.
struct Tested {
    plan: Arc<MissingEdgesPlan>,
    coded: Coded,
    /// Its edge labels are the numbers of [`EdgeKind`]s.
    graph: Arc<Adjacency>,
    roots: HashMap<u32, BitSet>,
}

impl Tested {
    fn new(plan: Arc<MissingEdgesPlan>) -> Self {
        Self { plan, coded: Coded::default(), graph: Arc::default(), roots: HashMap::default() }
    }
}

impl Fit for Tested {
    fn graph(&self) -> &Adjacency {
        &self.graph
    }

    #[inline]
    fn vertex(&self, test: LabelId, vertex: u32) -> bool {
        let (rules, label) = (&self.plan.rules, self.graph.label(vertex));
        if let VertexRule::Label(wanted) = rules.vertices[test.0 as usize] {
            return label == wanted;
        }
        let is_root = |rule| self.roots.get(&rule).is_some_and(|roots| roots.contains(vertex));
        rules.admits(test.0, label, self.graph.kind(vertex), &is_root)
    }

    #[inline]
    fn edge(&self, test: LabelId, label: LabelId) -> bool {
        self.plan.rules.edges[test.0 as usize].admits(EdgeKind(label.0))
    }
}

enum MissingEdgesStage {
    Idle,
    Rooting(Box<Matcher>),
    Searching,
}

struct MissingEdgesSearch {
    found: Findings,
    subject: Tested,
    candidates: Option<BitSet>,
    /// Candidates below this slot are decided. Unless idle, this one is being searched.
    slot: u32,
    stage: MissingEdgesStage,
    search: MissingSearch,
    scratch: Scratch,
}

impl Plan for MissingEdgesPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        Box::new(MissingEdgesSearch {
            found: Findings::new(self.detail),
            subject: Tested::new(self),
            candidates: None,
            slot: 0,
            stage: MissingEdgesStage::Idle,
            search: MissingSearch::default(),
            scratch: Scratch::default(),
        })
    }
}

impl MissingEdgesSearch {
    fn start(&mut self, view: &View<'_>, slot: u32, fuel: &mut Fuel) -> Flow {
        let (Tested { plan, coded, graph, .. }, graphs) = (&mut self.subject, view.graphs);
        let rooting = plan.recursive.as_ref().map(|pattern| (pattern, graphs.target(slot)));
        let for_roots = rooting.as_ref().map_or(0, |(pattern, target)| {
            graphs.target_bytes(slot, target) + Matcher::scratch_bytes(pattern, target)
        });
        let marks = graphs.size(slot).0 as usize;
        if !self.scratch.reserve(view, graphs.unpacked_bytes(slot) + marks + for_roots) {
            return Flow::Wait;
        }
        self.slot = slot;
        graphs.adjacency(slot, true, coded, graph);
        fuel.burn(64 + 16 * graph.size() as usize);
        match rooting.map(|(pattern, target)| Matcher::new(pattern, target)) {
            Some(matcher) => self.stage = MissingEdgesStage::Rooting(Box::new(matcher)),
            None => self.begin_search(),
        }
        Flow::Continue
    }

    fn leave_graph(&mut self) {
        self.stage = MissingEdgesStage::Idle;
        if self.scratch.release() {
            self.subject = Tested::new(Arc::clone(&self.subject.plan));
            self.search = MissingSearch::default();
        }
    }

    fn begin_search(&mut self) {
        let plan = &self.subject.plan;
        self.search.begin(&plan.relaxed, &self.subject, 0..=plan.at_most);
        self.stage = MissingEdgesStage::Searching;
    }
}

impl Search for MissingEdgesSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let fuel = &mut budget.fuel;
        let plan = &*self.subject.plan;
        let candidates = self.candidates.get_or_insert_with(|| {
            let narrowed = plan.partitions.as_ref().map(|parts| parts.candidates(view));
            let candidates = narrowed.unwrap_or_else(|| view.candidates.clone());
            sink.stats().candidates += candidates.len() as u64;
            candidates
        });
        match (&mut self.stage, &plan.recursive) {
            (MissingEdgesStage::Rooting(matcher), Some(adjacency)) => {
                fuel.burn(10 * ROOTING_WORK);
                let work = &mut Fuel::new(ROOTING_WORK);
                if let Some(roots) = matcher.resume_roots(&plan.rules, adjacency, work) {
                    self.subject.roots.clone_from(roots);
                    self.begin_search();
                }
            }
            (MissingEdgesStage::Searching, _) => {
                if self.search.advance(&plan.relaxed, &self.subject, fuel) {
                    if let Some(alignment) = self.search.take_alignment() {
                        let rank = Rank::of_distance(alignment.distance);
                        self.found.add(self.slot, Some(rank), || alignment.mapping);
                    }
                    self.slot += 1;
                    self.leave_graph();
                }
            }
            _ => {
                let next = candidates.iter_from(self.slot).next();
                return next.map_or(Flow::Done, |slot| self.start(view, slot, fuel));
            }
        }
        if self.scratch.must_give_way() {
            self.leave_graph();
            return Flow::Yield;
        }
        Flow::Continue
    }

    fn finish(&mut self, _: usize, view: &View<'_>) -> Findings {
        let candidates = self.candidates.as_ref().unwrap_or(view.candidates);
        let undecided = candidates.iter_from(self.slot).collect();
        Findings { undecided, ..std::mem::take(&mut self.found) }
    }
}
