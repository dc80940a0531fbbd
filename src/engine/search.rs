//! One batch on one shard, done in slices.
//!
//! Subgraph queries are screened, then verified together in one sweep. What the sweep puts off, and
//! each query of another kind, then takes turns. A search sees the shard as it was when it began.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::page::Pager;
use super::plan::Compiled;
use super::stubborn::Stubborn;
use super::sweep::{Progress, Sweep};
use super::task::{Task, View};
use super::{Partial, Plan, Shard};
use crate::graph::BitSet;
use crate::index::{MinedLists, Screening};

/// The longest that one query runs while others of its batch wait.
const TURN: Duration = Duration::from_millis(1);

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
    /// For each subgraph search screened so far.
    progress: Vec<Progress>,
    /// How many of them have been swept, and the sweep of the others if it has begun.
    swept: usize,
    sweep: Option<Sweep>,
    /// How many more candidates may be verified ahead of the batch's sweep.
    unshared_pairs_left: usize,
    turns: VecDeque<Turn>,
    /// For each query, its task if it is of another kind and still running.
    tasks: Vec<Option<Box<dyn Task>>>,
    answered: BitSet,
    /// No query that is still open is due before this.
    next_deadline: Option<Instant>,
    ready: Vec<(usize, Partial)>,
    stats: SearchStats,
}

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
        let mut tasks: Vec<_> = plan.queries().iter().map(|_| None).collect();
        compiled.others.iter().for_each(|(query, other)| tasks[*query] = Some(other.begin()));
        Self {
            lease: Arc::clone(&shard.current.lease),
            live: shard.current.live.clone(),
            screening: Screening::new(&compiled.screens),
            progress: Vec::with_capacity(compiled.subgraphs.len()),
            swept: 0,
            sweep: None,
            unshared_pairs_left: shard.len() / 8,
            turns: compiled.others.iter().map(|&(query, _)| Turn::Other(query)).collect(),
            tasks,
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
        while self.swept < self.compiled.subgraphs.len() {
            if let Some(sweep) = &mut self.sweep {
                if !sweep.advance(&self.compiled, scene.view.graphs, &mut self.progress, until) {
                    return;
                }
                self.end_sweep(scene);
            } else {
                self.screen_next(scene);
                self.begin_sweep_if_due();
                if self.progress.len().is_multiple_of(8) && Instant::now() >= until {
                    return;
                }
            }
        }
        while let Some(mut turn) = self.turns.pop_front() {
            if !self.take_turn(scene, &mut turn, until.min(Instant::now() + TURN)) {
                self.turns.push_back(turn);
            }
            if Instant::now() >= until {
                return;
            }
        }
    }

    /// One sweep for the whole batch shares the most work. But callers that write results in order
    /// can free none while the first is open, so a first search with few candidates goes at once.
    fn begin_sweep_if_due(&mut self) {
        if let [only] = &self.progress[self.swept..] {
            let candidates = only.unverified.len();
            if candidates == 0 {
                self.swept += 1;
                return;
            }
            if let Some(left) = self.unshared_pairs_left.checked_sub(candidates) {
                self.unshared_pairs_left = left;
                self.sweep = Some(Sweep::new(&self.compiled, &mut self.progress, self.swept));
                return;
            }
        }
        if self.progress.len() == self.compiled.subgraphs.len() {
            self.sweep = Some(Sweep::new(&self.compiled, &mut self.progress, self.swept));
        }
    }

    fn end_sweep(&mut self, scene: &Scene<'_>) {
        for subgraph in self.swept..self.progress.len() {
            if self.progress[subgraph].put_off.is_empty() {
                self.answer_askers(scene, subgraph);
            } else {
                self.turns.push_back(Turn::Subgraph(subgraph, Box::new(Stubborn::new())));
            }
        }
        (self.swept, self.sweep) = (self.progress.len(), None);
    }

    fn screen_next(&mut self, scene: &Scene<'_>) {
        let subgraph = self.progress.len();
        if self.is_abandoned(subgraph) {
            return self.progress.push(Progress::default());
        }
        let (screens, screen) = (&self.compiled.screens, self.compiled.subgraphs[subgraph].screen);
        let View { index, live, .. } = scene.view;
        let mut found = self.screening.candidates(screens, screen, index, live);
        if let Some(lists) = scene.mined {
            self.compiled.narrow_by_mined(subgraph, lists, &mut found);
        }
        let unverified = found.unverified.len();
        let askers = self.compiled.subgraphs[subgraph].askers.len();
        self.stats.candidates += ((found.proven.len() + unverified) * askers) as u64;
        self.progress.push(Progress::new(found.proven, found.unverified));
        if unverified == 0 {
            self.answer_askers(scene, subgraph);
        }
    }

    /// Returns whether it needs no further turn.
    fn take_turn(&mut self, scene: &Scene<'_>, turn: &mut Turn, until: Instant) -> bool {
        match *turn {
            Turn::Subgraph(subgraph, _) if self.is_abandoned(subgraph) => true,
            Turn::Subgraph(subgraph, ref mut stubborn) => {
                let progress = &mut self.progress[subgraph];
                let done =
                    stubborn.advance(&self.compiled, subgraph, scene.view.graphs, progress, until);
                if done {
                    self.answer_askers(scene, subgraph);
                }
                done
            }
            Turn::Other(query) => {
                let done =
                    self.tasks[query].as_mut().is_none_or(|task| task.advance(&scene.view, until));
                if done {
                    self.answer_other(scene, query);
                }
                done
            }
        }
    }

    fn is_abandoned(&self, subgraph: usize) -> bool {
        self.compiled.subgraphs[subgraph]
            .askers
            .iter()
            .all(|&query| self.answered.contains(query as u32))
    }

    fn answer_overdue(&mut self, scene: &Scene<'_>) {
        let now = Instant::now();
        if self.next_deadline.is_none_or(|deadline| now < deadline) {
            return;
        }
        let (plan, compiled) = (Arc::clone(&self.plan), Arc::clone(&self.compiled));
        let is_overdue = |query: &usize| plan.queries()[*query].is_overdue(now);
        for (subgraph, search) in compiled.subgraphs.iter().enumerate() {
            let overdue = search.askers.iter().copied().filter(is_overdue);
            overdue.for_each(|query| self.answer_asker(scene, subgraph, query));
            if self.is_abandoned(subgraph)
                && let Some(progress) = self.progress.get_mut(subgraph)
            {
                progress.abandon();
            }
        }
        (0..self.tasks.len()).filter(is_overdue).for_each(|query| self.answer_other(scene, query));
        let deadlines = plan.queries().iter().filter_map(|query| query.deadline);
        self.next_deadline = deadlines.filter(|&deadline| now < deadline).min();
    }

    fn answer_askers(&mut self, scene: &Scene<'_>, subgraph: usize) {
        for asker in 0..self.compiled.subgraphs[subgraph].askers.len() {
            self.answer_asker(scene, subgraph, self.compiled.subgraphs[subgraph].askers[asker]);
        }
        self.progress[subgraph] = Progress::default();
    }

    fn answer_asker(&mut self, scene: &Scene<'_>, subgraph: usize, query: usize) {
        if self.answered.contains(query as u32) {
            return;
        }
        let partial = match self.progress.get_mut(subgraph) {
            Some(progress) => Partial {
                undecided: progress.undecided(),
                ..scene.pager.in_id_order(
                    &self.plan.queries()[query],
                    &progress.matches,
                    &mut progress.hits,
                )
            },
            None => Partial {
                shard: scene.pager.shard,
                undecided: scene.view.live.len() as u64,
                ..Partial::default()
            },
        };
        self.answer(query, partial);
    }

    fn answer_other(&mut self, scene: &Scene<'_>, query: usize) {
        if let Some(task) = self.tasks[query].take() {
            let findings = task.finish(&scene.view);
            self.stats.candidates += findings.candidates;
            self.answer(query, scene.pager.of_findings(&self.plan.queries()[query], findings));
        }
    }

    fn answer(&mut self, query: usize, partial: Partial) {
        self.answered.insert(query as u32);
        self.stats.matches += partial.count;
        self.ready.push((query, partial));
    }
}
