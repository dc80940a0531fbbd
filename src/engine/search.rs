//! One batch on one shard, done in slices.
//!
//! Each subgraph query is screened and toured, which settles most. One sweep then verifies what is
//! left of them all. What the sweep puts off, and each query of another kind, then takes turns.
//! A search sees the shard as it was when it began.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::page::Pager;
use super::plan::{Compiled, Subgraph};
use super::progress::Progress;
use super::stubborn::Stubborn;
use super::sweep::Sweep;
use super::task::{Task, View};
use super::touring::Touring;
use super::{Partial, Plan, Query, Shard};
use crate::graph::BitSet;
use crate::index::{MinedLists, Screening};
use crate::matching::Guide;

/// The longest that one query runs while others of its batch wait.
const TURN: Duration = Duration::from_millis(1);
/// Touring so few takes hardly longer than reading the clock.
const FEW_CANDIDATES: usize = 8;
/// How many searches have their lists fetched together.
const SCREENED_TOGETHER: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct SearchStats {
    pub candidates: u64,
    pub matches: u64,
    pub postings_fetched: u64,
    pub postings_saved: u64,
}

pub(crate) struct Search {
    plan: Arc<Plan>,
    compiled: Arc<Compiled>,
    lease: Arc<()>,
    live: BitSet,
    screening: Screening,
    /// How many subgraph searches have been screened.
    screened: usize,
    /// Those of them that the tours have not settled, in order.
    open: Vec<Progress>,
    stage: Stage,
    turns: VecDeque<Turn>,
    /// Beside the plan's queries of other kinds, while they run.
    tasks: Vec<Option<Box<dyn Task>>>,
    answered: BitSet,
    /// No query that is still open is due before this.
    next_deadline: Option<Instant>,
    ready: Vec<(usize, Partial)>,
    stats: SearchStats,
}

enum Stage {
    Touring(Box<Guide>),
    Sweeping(Box<Sweep>),
    TakingTurns,
}

/// Each has its place in `open` or in `tasks`.
enum Turn {
    Subgraph(usize, Box<Stubborn>),
    Other(usize),
}

/// The shard being searched.
struct Scene<'a> {
    view: View<'a>,
    mined: Option<&'a MinedLists>,
    pager: Pager<'a>,
}

impl Search {
    pub fn begin(shard: &Shard, plan: Arc<Plan>) -> Self {
        let compiled = plan.compiled(&shard.catalog, shard.vocabulary_size);
        Self {
            lease: Arc::clone(&shard.current.lease),
            live: shard.current.live.clone(),
            screening: Screening::new(&compiled.screens),
            screened: 0,
            open: Vec::new(),
            stage: Stage::Touring(Guide::new()),
            turns: (0..compiled.others.len()).map(Turn::Other).collect(),
            tasks: compiled.others.iter().map(|(_, other)| Some(other.begin())).collect(),
            answered: BitSet::default(),
            next_deadline: plan.queries().iter().filter_map(|query| query.deadline).min(),
            ready: Vec::new(),
            stats: SearchStats::default(),
            compiled,
            plan,
        }
    }

    pub fn is_done(&self) -> bool {
        self.answered.len() == self.plan.queries().len()
    }

    /// The work done since the last call.
    pub fn take_stats(&mut self) -> SearchStats {
        self.stats.postings_fetched = std::mem::take(&mut self.screening.fetched);
        self.stats.postings_saved = std::mem::take(&mut self.screening.saved);
        std::mem::take(&mut self.stats)
    }

    /// Works until about `until`, and returns the partials of the queries that this finished.
    ///
    /// If `shard` has replaced the one that the search began on, the search ends with no partials.
    pub fn advance(&mut self, shard: &Shard, until: Instant) -> Vec<(usize, Partial)> {
        let Some(segment) = shard.leased(&self.lease) else {
            self.answered = (0..self.plan.queries().len() as u32).collect();
            return Vec::new();
        };
        let live = std::mem::take(&mut self.live);
        let (graphs, index, summaries) = (&segment.graphs, &segment.index, &segment.summaries);
        let scene = Scene {
            view: View { graphs, index, summaries, live: &live },
            mined: segment.mined.as_ref(),
            pager: Pager { catalog: &shard.catalog, shard: shard.number(), graphs },
        };
        self.answer_overdue(&scene);
        if !self.is_done() {
            self.work(&scene, self.next_deadline.map_or(until, |deadline| deadline.min(until)));
        }
        self.live = live;
        std::mem::take(&mut self.ready)
    }

    fn work(&mut self, scene: &Scene<'_>, until: Instant) {
        loop {
            let mut stage = std::mem::replace(&mut self.stage, Stage::TakingTurns);
            let next = match &mut stage {
                Stage::Touring(guide) => self
                    .tour(scene, guide, until)
                    .then(|| Stage::Sweeping(Box::new(Sweep::new(&self.compiled, &mut self.open)))),
                Stage::Sweeping(sweep) => {
                    self.sweep(scene, sweep, until).then_some(Stage::TakingTurns)
                }
                Stage::TakingTurns => return self.take_turns(scene, until),
            };
            let is_paused = next.is_none();
            self.stage = next.unwrap_or(stage);
            if is_paused {
                return;
            }
        }
    }

    /// Returns whether every subgraph search has been screened and toured.
    fn tour(&mut self, scene: &Scene<'_>, guide: &mut Guide, until: Instant) -> bool {
        let compiled = Arc::clone(&self.compiled);
        let (mut touring, rules) = (Touring::new(scene.view.graphs), &compiled.programs.rules);
        loop {
            let paused = self.open.pop_if(|progress| !progress.untoured.is_empty());
            let Some(mut progress) = paused.or_else(|| self.screen_next(scene)) else {
                return true;
            };
            let search = &compiled.subgraphs[progress.subgraph];
            let was_long = progress.untoured.len() > FEW_CANDIDATES;
            let is_paused = !touring.advance(rules, search, guide, &mut progress, until);
            if is_paused || !progress.unswept.is_empty() {
                self.open.push(progress);
            } else {
                self.answer_askers(scene, progress);
            }
            let reads_clock = was_long || self.screened.is_multiple_of(8);
            if is_paused || reads_clock && Instant::now() >= until {
                return false;
            }
        }
    }

    fn screen_next(&mut self, scene: &Scene<'_>) -> Option<Progress> {
        let (subgraph, screens) = (self.screened, &self.compiled.screens);
        let Subgraph { screen, askers, tour, .. } = self.compiled.subgraphs.get(subgraph)?;
        let View { index, live, .. } = scene.view;
        if subgraph.is_multiple_of(SCREENED_TOGETHER) {
            let soon = self.compiled.subgraphs[subgraph..].iter().take(SCREENED_TOGETHER);
            self.screening.prefetch(screens, soon.map(|search| search.screen), index);
        }
        self.screened += 1;
        let mut progress = Progress { subgraph, ..Progress::default() };
        if self.is_abandoned(subgraph) {
            return Some(progress);
        }
        let mut found = self.screening.candidates(screens, *screen, index, live);
        if let Some(lists) = scene.mined {
            self.compiled.narrow_by_mined(subgraph, lists, &mut found);
        }
        self.stats.candidates +=
            ((found.proven.len() + found.unverified.len()) * askers.len()) as u64;
        progress.matches = found.proven;
        match tour {
            Some(_) => progress.untoured = found.unverified.into_vec(),
            None => progress.unswept = found.unverified.into_set(),
        }
        Some(progress)
    }

    /// Returns whether the sweep has ended.
    fn sweep(&mut self, scene: &Scene<'_>, sweep: &mut Sweep, until: Instant) -> bool {
        if !sweep.advance(&self.compiled, scene.view.graphs, &mut self.open, until) {
            return false;
        }
        for progress in std::mem::take(&mut self.open) {
            if progress.put_off.is_empty() {
                self.answer_askers(scene, progress);
            } else {
                self.turns.push_back(Turn::Subgraph(self.open.len(), Box::new(Stubborn::new())));
                self.open.push(progress);
            }
        }
        true
    }

    fn take_turns(&mut self, scene: &Scene<'_>, until: Instant) {
        while let Some(mut turn) = self.turns.pop_front() {
            if !self.take_turn(scene, &mut turn, until.min(Instant::now() + TURN)) {
                self.turns.push_back(turn);
            }
            if Instant::now() >= until {
                return;
            }
        }
    }

    /// Returns whether it needs no further turn.
    fn take_turn(&mut self, scene: &Scene<'_>, turn: &mut Turn, until: Instant) -> bool {
        match *turn {
            Turn::Subgraph(place, _) if self.is_abandoned(self.open[place].subgraph) => true,
            Turn::Subgraph(place, ref mut stubborn) => {
                let progress = &mut self.open[place];
                let done = stubborn.advance(&self.compiled, scene.view.graphs, progress, until);
                if done {
                    let emptied = Progress { subgraph: progress.subgraph, ..Progress::default() };
                    let progress = std::mem::replace(progress, emptied);
                    self.answer_askers(scene, progress);
                }
                done
            }
            Turn::Other(place) => {
                let done =
                    self.tasks[place].as_mut().is_none_or(|task| task.advance(&scene.view, until));
                if done {
                    self.answer_other(scene, place);
                }
                done
            }
        }
    }

    fn is_abandoned(&self, subgraph: usize) -> bool {
        let askers = &self.compiled.subgraphs[subgraph].askers;
        askers.iter().all(|&query| self.answered.contains(query as u32))
    }

    fn answer_overdue(&mut self, scene: &Scene<'_>) {
        let now = Instant::now();
        if self.next_deadline.is_none_or(|deadline| now < deadline) {
            return;
        }
        let (plan, compiled) = (Arc::clone(&self.plan), Arc::clone(&self.compiled));
        let is_overdue = |query: usize| plan.queries()[query].is_overdue(now);
        let overdue = |subgraph: usize| {
            compiled.subgraphs[subgraph].askers.iter().copied().filter(|&query| is_overdue(query))
        };
        let mut open = std::mem::take(&mut self.open);
        for progress in &mut open {
            overdue(progress.subgraph).for_each(|query| self.answer_asker(scene, progress, query));
            if self.is_abandoned(progress.subgraph) {
                progress.abandon();
            }
        }
        self.open = open;
        for query in (self.screened..compiled.subgraphs.len()).flat_map(overdue) {
            let (shard, undecided) = (scene.pager.shard, scene.view.live.len() as u64);
            self.answer(query, |_| Partial { shard, undecided, ..Partial::default() });
        }
        for (place, &(query, _)) in compiled.others.iter().enumerate() {
            if is_overdue(query) {
                self.answer_other(scene, place);
            }
        }
        let deadlines = plan.queries().iter().filter_map(|query| query.deadline);
        self.next_deadline = deadlines.filter(|&deadline| now < deadline).min();
    }

    fn answer_askers(&mut self, scene: &Scene<'_>, mut progress: Progress) {
        for asker in 0..self.compiled.subgraphs[progress.subgraph].askers.len() {
            let query = self.compiled.subgraphs[progress.subgraph].askers[asker];
            self.answer_asker(scene, &mut progress, query);
        }
    }

    fn answer_asker(&mut self, scene: &Scene<'_>, progress: &mut Progress, query: usize) {
        self.answer(query, |query| Partial {
            undecided: progress.undecided(),
            ..scene.pager.in_id_order(query, &progress.matches, &mut progress.hits)
        });
    }

    fn answer_other(&mut self, scene: &Scene<'_>, place: usize) {
        if let Some(task) = self.tasks[place].take() {
            let findings = task.finish(&scene.view);
            self.stats.candidates += findings.candidates;
            let query = self.compiled.others[place].0;
            self.answer(query, |query| scene.pager.of_findings(query, findings));
        }
    }

    /// Does nothing for a query that has its answer.
    fn answer(&mut self, query: usize, partial: impl FnOnce(&Query) -> Partial) {
        if !self.answered.contains(query as u32) {
            self.answered.insert(query as u32);
            let partial = partial(&self.plan.queries()[query]);
            self.stats.matches += partial.count;
            self.ready.push((query, partial));
        }
    }
}
