//! `subgraph`: the graphs that contain a pattern.
//!
//! All subgraph queries of a batch share one plan, and so their rules and posting lists. Each
//! pattern is screened and verified by its match plan, which settles most. One sweep then verifies
//! what is left of them all. What the sweep puts off goes to the fallback verifier, in turns.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::engine::collect::Findings;
use crate::engine::segment::View;
use crate::engine::verify::{
    CompiledPatterns, DirectVerifier, FallbackVerifier, PatternProgress, Sweep,
};
use crate::graph::{BitSet, Budget, Pattern};
use crate::index::Screening;
use crate::matching::MatcherCache;

/// The longest that the fallback verifier stays with one pattern.
const TURN: Duration = Duration::from_millis(1);
/// Verifying so few takes hardly longer than reading the clock.
const FEW_CANDIDATES: usize = 8;
/// How many patterns have their lists fetched together.
const SCREENED_TOGETHER: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Subgraph {
    pub pattern: Pattern,
    pub induced: bool,
}

impl Query for Subgraph {
    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let members = [(self, batch.detail)].into_iter().chain(batch.join::<Self>());
        let members = members.map(|(query, detail)| (&query.pattern, query.induced, detail));
        Arc::new(CompiledPatterns::new(batch.scope, members))
    }
}

impl Plan for CompiledPatterns {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        Box::new(SubgraphSearch {
            screening: Screening::new(&self.screens),
            compiled: self,
            screened: 0,
            open: Vec::new(),
            stage: SubgraphStage::Screening(MatcherCache::new()),
            has_lost_member: false,
        })
    }

    fn screen(&self, view: &View<'_>, slots: &mut BitSet) {
        let screen = self.subgraphs[self.pattern_of[0]].screen;
        let found =
            Screening::new(&self.screens).candidates(&self.screens, screen, view.index, slots);
        *slots = found.unverified.into_set();
        slots.unite(&found.proven);
    }
}

struct SubgraphSearch {
    compiled: Arc<CompiledPatterns>,
    screening: Screening,
    /// How many patterns have been screened.
    screened: usize,
    /// Those of them that their match plans have not settled, in order.
    open: Vec<PatternProgress>,
    stage: SubgraphStage,
    /// Some member has run out of time since the last step.
    has_lost_member: bool,
}

enum SubgraphStage {
    Screening(Box<MatcherCache>),
    Sweeping(Box<Sweep>),
    /// Each verifier has its pattern's place in `open`.
    FallingBack(VecDeque<(usize, Box<FallbackVerifier>)>),
}

impl Search for SubgraphSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        let compiled = &*Arc::clone(&self.compiled);
        if std::mem::take(&mut self.has_lost_member) {
            let abandoned = self.open.iter_mut().filter(|open| !is_wanted(compiled, open, sink));
            abandoned.for_each(PatternProgress::abandon);
        }
        let mut stage =
            std::mem::replace(&mut self.stage, SubgraphStage::FallingBack(VecDeque::new()));
        let mut flow = Flow::Yield;
        match &mut stage {
            SubgraphStage::Screening(cache) => {
                if self.screen_and_verify(compiled, view, cache, budget, sink) {
                    stage = SubgraphStage::Sweeping(Box::new(Sweep::new(compiled, &mut self.open)));
                }
                sink.stats().postings_fetched += std::mem::take(&mut self.screening.fetched);
                sink.stats().postings_saved += std::mem::take(&mut self.screening.saved);
            }
            SubgraphStage::Sweeping(sweep) => {
                if sweep.advance(compiled, view.graphs, &mut self.open, budget) {
                    let decided = self.open.extract_if(.., |open| open.put_off.is_empty());
                    decided.for_each(|mut progress| settle(compiled, &mut progress, sink));
                    let turns =
                        (0..self.open.len()).map(|at| (at, Box::new(FallbackVerifier::new())));
                    stage = SubgraphStage::FallingBack(turns.collect());
                }
            }
            SubgraphStage::FallingBack(turns) => {
                flow = self.fall_back(compiled, turns, view, budget, sink);
            }
        }
        self.stage = stage;
        flow
    }

    fn finish(&mut self, member: usize, view: &View<'_>) -> Findings {
        self.has_lost_member = true;
        let pattern = self.compiled.pattern_of[member];
        match self.open.binary_search_by_key(&pattern, |progress| progress.subgraph) {
            Ok(place) => self.open[place].findings_so_far(),
            Err(_) => Findings { undecided: view.candidates.clone(), ..Findings::default() },
        }
    }

    fn is_urgent(&self) -> bool {
        !matches!(self.stage, SubgraphStage::FallingBack(_))
    }
}

impl SubgraphSearch {
    /// Returns whether every pattern has been screened, and verified as far as its plan goes.
    fn screen_and_verify(
        &mut self,
        compiled: &CompiledPatterns,
        view: &View<'_>,
        cache: &mut MatcherCache,
        budget: &Budget,
        sink: &mut dyn SearchSink,
    ) -> bool {
        let (mut verifier, rules) = (DirectVerifier::new(view.graphs), &compiled.programs.rules);
        loop {
            let paused = self.open.pop_if(|progress| !progress.unverified.is_empty());
            let Some(mut progress) = paused.or_else(|| self.screen_next(view, sink)) else {
                return true;
            };
            let pattern = &compiled.subgraphs[progress.subgraph];
            let was_long = progress.unverified.len() > FEW_CANDIDATES;
            let is_paused = !verifier.advance(rules, pattern, cache, &mut progress, budget);
            if is_paused || !progress.unswept.is_empty() {
                // Compiled here, between readings of the clock, and not for all patterns at once.
                compiled.program(progress.subgraph);
                self.open.push(progress);
            } else {
                settle(compiled, &mut progress, sink);
            }
            let reads_clock = was_long || self.screened.is_multiple_of(8);
            if is_paused || reads_clock && budget.has_expired() {
                return false;
            }
        }
    }

    /// Gives a turn to the first pattern that need not wait for memory.
    fn fall_back(
        &mut self,
        compiled: &CompiledPatterns,
        turns: &mut VecDeque<(usize, Box<FallbackVerifier>)>,
        view: &View<'_>,
        budget: &Budget,
        sink: &mut dyn SearchSink,
    ) -> Flow {
        let (turn, mut unasked) = (budget.slice(Instant::now() + TURN), turns.len());
        while let Some((place, mut verifier)) = turns.pop_front() {
            let progress = &mut self.open[place];
            let is_wanted = is_wanted(compiled, progress, sink);
            let waits = is_wanted && verifier.advance(compiled, view, progress, &turn).is_none();
            if is_wanted && !progress.put_off.is_empty() {
                turns.push_back((place, verifier));
            } else {
                settle(compiled, progress, sink);
            }
            unasked -= 1;
            if !waits || turn.has_expired() {
                return Flow::Yield;
            } else if unasked == 0 {
                return Flow::Wait;
            }
        }
        Flow::Done
    }

    fn screen_next(
        &mut self,
        view: &View<'_>,
        sink: &mut dyn SearchSink,
    ) -> Option<PatternProgress> {
        let (subgraph, screens) = (self.screened, &self.compiled.screens);
        let pattern = self.compiled.subgraphs.get(subgraph)?;
        if subgraph.is_multiple_of(SCREENED_TOGETHER) {
            let soon = self.compiled.subgraphs[subgraph..].iter().take(SCREENED_TOGETHER);
            self.screening.prefetch(screens, soon.map(|pattern| pattern.screen), view.index);
        }
        self.screened += 1;
        let found = Findings::new(pattern.detail);
        let mut progress = PatternProgress { subgraph, found, ..PatternProgress::default() };
        if !is_wanted(&self.compiled, &progress, sink) {
            return Some(progress);
        }
        let mut found =
            self.screening.candidates(screens, pattern.screen, view.index, view.candidates);
        if let Some(lists) = view.mined {
            self.compiled.narrow_by_mined(subgraph, lists, &mut found);
        }
        let passed = found.proven.len() + found.unverified.len();
        sink.stats().candidates += (passed * pattern.members.len()) as u64;
        progress.found.matches = found.proven;
        match pattern.plan {
            Some(_) => progress.unverified = found.unverified.into_vec(),
            None => progress.unswept = found.unverified.into_set(),
        }
        Some(progress)
    }
}

fn is_wanted(
    compiled: &CompiledPatterns,
    progress: &PatternProgress,
    sink: &dyn SearchSink,
) -> bool {
    compiled.subgraphs[progress.subgraph].members.iter().any(|&member| sink.is_open(member))
}

/// Answers the members that wait for a pattern whose candidates are all decided.
fn settle(compiled: &CompiledPatterns, progress: &mut PatternProgress, sink: &mut dyn SearchSink) {
    let mut found = std::mem::take(&mut progress.found);
    for &member in &compiled.subgraphs[progress.subgraph].members {
        sink.settle(member, &mut found);
    }
}
