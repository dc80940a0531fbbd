//! One batch on one shard, done in slices.
//!
//! It runs a search for each plan of the batch: urgent ones first, and the others in turns. It
//! knows no kind of query, and sees the shard as it was when it began.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::batch::Places;
use super::collect::{Findings, ShardPage};
use super::query::{Flow, Search, SearchSink};
use super::segment::View;
use super::{BatchPlan, Partial, SearchStats, Shard};
use crate::graph::{BitSet, Budget};

/// The longest that one search runs while others of its batch wait.
const TURN: Duration = Duration::from_millis(1);
/// The work between two readings of the clock: about a tenth of a millisecond.
const FUEL_BETWEEN_READINGS: usize = if cfg!(test) { 300 } else { 50_000 };

pub(crate) struct ShardSearch {
    lease: Arc<()>,
    candidates: BitSet,
    /// The next to run is first.
    searches: VecDeque<(Box<dyn Search>, Places)>,
    answers: BatchAnswers,
}

struct BatchAnswers {
    batch: Arc<BatchPlan>,
    answered: BitSet,
    ready: Vec<(usize, Partial)>,
    stats: SearchStats,
}

/// Hands the findings of one search to the collectors of its members.
struct Collecting<'a> {
    answers: &'a mut BatchAnswers,
    shard: &'a Shard,
    view: &'a View<'a>,
    places: &'a [usize],
}

impl ShardSearch {
    pub fn begin(shard: &Shard, batch: Arc<BatchPlan>) -> Self {
        Self::among(shard.current.live.clone(), shard, batch)
    }

    /// Searches only some of the shard's live slots.
    pub(super) fn among(candidates: BitSet, shard: &Shard, batch: Arc<BatchPlan>) -> Self {
        let plans = batch.plans(&shard.catalog, shard.vocabulary_size).into_iter();
        let mut searches: Vec<_> = plans.map(|(plan, places)| (plan.begin(), places)).collect();
        searches.sort_by_key(|(search, _)| !search.is_urgent());
        let (answered, ready, stats) = Default::default();
        let answers = BatchAnswers { batch, answered, ready, stats };
        let lease = Arc::clone(&shard.current.lease);
        Self { lease, candidates, searches: searches.into(), answers }
    }

    pub fn is_done(&self) -> bool {
        self.searches.is_empty()
    }

    /// The work done since the last call.
    pub fn take_stats(&mut self) -> SearchStats {
        std::mem::take(&mut self.answers.stats)
    }

    /// Works until about `until`, and returns the partials of the requests that this finished.
    ///
    /// If `shard` has replaced the one that the search began on, the search ends with no partials.
    pub fn advance(&mut self, shard: &Shard, until: Instant) -> Vec<(usize, Partial)> {
        let Self { lease, candidates, searches, answers } = self;
        let Some(segment) = shard.leased(lease) else {
            searches.clear();
            return Vec::new();
        };
        let view = &segment.view(candidates);

        let (now, mut slice) = (Instant::now(), Budget::until(until));
        searches.retain_mut(|(search, places)| {
            Collecting { answers, shard, view, places }.finish_expired(
                &mut **search,
                now,
                &mut slice,
            )
        });
        let slice = slice.checked_every(FUEL_BETWEEN_READINGS);
        let mut waiting = 0;
        while let Some((mut search, places)) = searches.pop_front() {
            let mut turn =
                if search.is_urgent() { slice.clone() } else { slice.slice(Instant::now() + TURN) };
            let flow =
                Collecting { answers, shard, view, places: &places }.run(&mut *search, &mut turn);
            waiting = if flow == Flow::Wait { waiting + 1 } else { 0 };
            if flow != Flow::Done {
                let place = if search.is_urgent() { 0 } else { searches.len() };
                searches.insert(place, (search, places));
            }
            if waiting >= searches.len() || slice.has_expired() {
                break;
            }
        }
        std::mem::take(&mut answers.ready)
    }
}

impl Collecting<'_> {
    /// Answers the members whose budgets have expired, and ends `slice` by the deadlines of
    /// the others. Returns whether there are others.
    fn finish_expired(
        &mut self,
        search: &mut dyn Search,
        now: Instant,
        slice: &mut Budget,
    ) -> bool {
        for (member, &place) in self.places.iter().enumerate() {
            if !self.is_open(member) {
                continue;
            }
            let budget = &self.answers.batch.queries()[place].budget;
            if budget.has_expired_at(now) {
                self.settle(member, &mut search.finish(member, self.view));
            } else if budget.deadline.is_some() {
                slice.deadline = slice.deadline.min(budget.deadline);
            }
        }
        self.is_any_open()
    }

    /// Gives a search one turn. It is done once all its members are answered.
    fn run(&mut self, search: &mut dyn Search, budget: &mut Budget) -> Flow {
        loop {
            match search.step(self.view, budget, self) {
                Flow::Continue if budget.spend(0).is_ok() => {}
                Flow::Done => break,
                flow => return if self.is_any_open() { flow } else { Flow::Done },
            }
        }
        for member in 0..self.places.len() {
            if self.is_open(member) {
                let mut findings = search.finish(member, self.view);
                findings.undecided.clear();
                self.settle(member, &mut findings);
            }
        }
        Flow::Done
    }

    fn is_any_open(&self) -> bool {
        (0..self.places.len()).any(|member| self.is_open(member))
    }
}

impl SearchSink for Collecting<'_> {
    fn settle(&mut self, member: usize, findings: &mut Findings) {
        if !self.is_open(member) {
            return;
        }
        let (BatchAnswers { batch, answered, ready, stats }, place) =
            (&mut *self.answers, self.places[member]);
        let (count, undecided) = (findings.matches.len() as u64, findings.undecided.len() as u64);
        let (shard, catalog) = (self.shard.number(), &*self.shard.catalog);
        let mut partial = Partial { shard, count, undecided, ..Partial::default() };
        let request = &batch.queries()[place];
        let page = ShardPage { paging: &request.paging, catalog, shard, graphs: self.view.graphs };
        partial.withheld = findings.hit_count > request.detail().max_hits;
        if request.budget.is_cancelled() {
            (partial.count, partial.undecided) = (0, count + undecided);
        } else if !partial.withheld {
            request.query.collector().collect(page, findings, &mut partial);
        }
        answered.insert(place as u32);
        stats.matches += count;
        ready.push((place, partial));
    }

    fn is_open(&self, member: usize) -> bool {
        !self.answers.answered.contains(self.places[member] as u32)
    }

    fn stats(&mut self) -> &mut SearchStats {
        &mut self.answers.stats
    }
}
