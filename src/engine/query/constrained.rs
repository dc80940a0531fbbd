//! `subgraph` and `exact` where one pattern cannot say it all: with stereo, component groups, link
//! nodes or variable attachment points.
//!
//! The query's variants take turns on the graphs that have not matched yet. The ordinary search
//! finds those that hold a variant's pattern. If the variant has constraints, the pattern's
//! embeddings in each are then listed until one passes.

use std::sync::Arc;

use super::exact::Exact;
use super::nested::NestedSearch;
use super::subgraph::Subgraph;
use super::unpack::compile;
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::chem::{Constraints, TargetFacts, Variant};
use crate::engine::collect::{Detail, Findings};
use crate::engine::segment::{Scratch, View};
use crate::graph::{BitSet, Budget, Fuel, Graph};
use crate::matching::{Matcher, QueryAdjacency, Rules};

/// Reading a molecule's text again, for each of its atoms and bonds.
const READING_WORK: usize = 100;

#[derive(Clone, Debug)]
pub(crate) struct Constrained {
    pub variants: Vec<Variant>,
    pub induced: bool,
    /// For `exact`, the graph that a match must be isomorphic to.
    pub whole: Option<Graph>,
}

struct ConstrainedPlan {
    detail: Detail,
    /// The ordinary plan of each variant, and what its matches must then pass.
    variants: Vec<(Arc<dyn Plan>, Option<EmbeddingCheck>)>,
}

struct EmbeddingCheck {
    constraints: Constraints,
    rules: Rules,
    adjacency: QueryAdjacency,
}

impl Query for Constrained {
    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let detail = batch.detail;
        let prepare = |Variant { pattern, constraints }: &Variant| {
            let check = (!constraints.is_empty()).then(|| {
                let (programs, query) = compile(batch.scope, pattern);
                let adjacency = QueryAdjacency::new(&query, &programs.rules, self.induced);
                EmbeddingCheck {
                    constraints: constraints.clone(),
                    rules: programs.rules,
                    adjacency,
                }
            });
            let detail = Detail { mappings: detail.mappings && check.is_none(), ..detail };
            let plan = match &self.whole {
                Some(graph) => batch.nested(&Exact(graph.clone()), detail),
                None => batch
                    .nested(&Subgraph { pattern: pattern.clone(), induced: self.induced }, detail),
            };
            (plan, check)
        };
        let variants = self.variants.iter().map(prepare).collect();
        Arc::new(ConstrainedPlan { detail, variants })
    }
}

struct ConstrainedSearch {
    plan: Arc<ConstrainedPlan>,
    found: Findings,
    variant: usize,
    stage: VariantStage,
    scratch: Scratch,
}

enum VariantStage {
    Waiting,
    Searching(NestedSearch),
    /// The graphs that hold the pattern, last first, and the work on the last.
    Checking(Vec<u32>, Option<Box<(TargetFacts, Matcher)>>),
}

impl Plan for ConstrainedPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        let (found, stage) = (Findings::new(self.detail), VariantStage::Waiting);
        Box::new(ConstrainedSearch {
            plan: self,
            found,
            variant: 0,
            stage,
            scratch: <_>::default(),
        })
    }
}

impl ConstrainedSearch {
    fn unmatched(&self, view: &View<'_>) -> BitSet {
        let mut slots = view.candidates.clone();
        slots.subtract(&self.found.matches);
        slots
    }

    fn take_matches(&mut self, mut findings: Findings) {
        self.found.matches.unite(&findings.matches);
        self.found.hit_count += findings.hit_count;
        self.found.hits.append(&mut findings.hits);
        self.found.hits.truncate(self.plan.detail.max_hits);
    }

    fn next_variant(&mut self) {
        (self.variant, self.stage) = (self.variant + 1, VariantStage::Waiting);
    }

    /// Works on the last of the graphs that hold the pattern.
    fn check(&mut self, check: &EmbeddingCheck, view: &View<'_>, fuel: &mut Fuel) -> Flow {
        let VariantStage::Checking(slots, attempt) = &mut self.stage else { return Flow::Continue };
        let Some(&slot) = slots.last() else {
            self.next_variant();
            return Flow::Continue;
        };
        let EmbeddingCheck { constraints, rules, adjacency } = check;
        let Some((facts, matcher)) = attempt.as_deref_mut() else {
            let (vertices, edges) = view.graphs.size(slot);
            fuel.burn(READING_WORK * (vertices + edges) as usize);
            let Some(facts) = view.graphs.source(slot).and_then(|it| constraints.facts_of(&it))
            else {
                slots.pop();
                return Flow::Continue;
            };
            let target = view.graphs.target(slot);
            let bytes = Matcher::scratch_bytes(adjacency, &target);
            if !self.scratch.reserve(view, bytes + view.graphs.target_bytes(slot, &target)) {
                return Flow::Wait;
            }
            *attempt = Some(Box::new((facts, Matcher::new(adjacency, target))));
            return Flow::Continue;
        };
        match matcher.next_embedding(rules, adjacency, fuel) {
            None if self.scratch.must_give_way() => {
                *attempt = None;
                self.scratch.release();
                return Flow::Yield;
            }
            None => return Flow::Continue,
            Some(true) if !constraints.hold(facts, matcher.mapping()) => return Flow::Continue,
            Some(true) => {
                self.found.add(slot, None, || matcher.mapping().iter().copied().map(Some).collect())
            }
            Some(false) => {}
        }
        slots.pop();
        *attempt = None;
        self.scratch.release();
        Flow::Continue
    }
}

impl Search for ConstrainedSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let plan = Arc::clone(&self.plan);
        let Some((ordinary, check)) = plan.variants.get(self.variant) else { return Flow::Done };
        match (&mut self.stage, check) {
            (VariantStage::Searching(search), _) => {
                let findings = match search.step(view, budget, sink.stats()) {
                    Ok(findings) => findings,
                    Err(flow) => return flow,
                };
                if check.is_some() {
                    self.stage = VariantStage::Checking(findings.matches.iter().collect(), None);
                } else {
                    self.take_matches(findings);
                    self.next_variant();
                    return Flow::Yield;
                }
            }
            (VariantStage::Checking(..), Some(check)) => {
                return self.check(check, view, &mut budget.fuel);
            }
            _ => {
                self.stage =
                    VariantStage::Searching(NestedSearch::begin(ordinary, self.unmatched(view)))
            }
        }
        Flow::Continue
    }

    fn finish(&mut self, _: usize, view: &View<'_>) -> Findings {
        let mut undecided = match std::mem::replace(&mut self.stage, VariantStage::Waiting) {
            VariantStage::Waiting if self.variant < self.plan.variants.len() => {
                self.unmatched(view)
            }
            VariantStage::Waiting => BitSet::default(),
            VariantStage::Checking(slots, _) => slots.into_iter().collect(),
            VariantStage::Searching(search) => {
                let mut so_far = search.finish(view);
                let mut undecided = std::mem::take(&mut so_far.undecided);
                match self.plan.variants[self.variant].1 {
                    Some(_) => undecided.unite(&so_far.matches),
                    None => self.take_matches(so_far),
                }
                undecided
            }
        };
        if self.variant + 1 < self.plan.variants.len() {
            undecided = self.unmatched(view);
        }
        Findings { undecided, ..std::mem::take(&mut self.found) }
    }
}
