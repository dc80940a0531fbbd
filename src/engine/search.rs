//! One batch on one shard, done in slices.
//!
//! It runs a search for each plan of the batch on each segment: urgent ones first, and the others
//! in turns. It knows no kind of query, and sees the shard as it was when it began.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::batch::Places;
use super::collect::{Findings, ShardPage};
use super::query::{Flow, Plan, Search, SearchSink};
use super::segment::{SharedSegment, View};
use super::{BatchPlan, Partial, SearchStats, Shard};
use crate::graph::{BitSet, Budget};

/// The longest that one search runs while others of its batch wait.
const TURN: Duration = Duration::from_millis(1);
/// The work between two readings of the clock: about a tenth of a millisecond.
const FUEL_BETWEEN_READINGS: usize = if cfg!(test) { 300 } else { 50_000 };

pub(crate) struct ShardSearch {
    /// The largest is last, so that answers leave while it is searched.
    segments: Vec<SegmentProgress>,
    /// How many of them have had their searches begun.
    begun: usize,
    /// The next to run is first.
    searches: VecDeque<SegmentSearch>,
    answers: BatchAnswers,
}

struct SegmentProgress {
    segment: SharedSegment,
    candidates: BitSet,
    /// The places of the requests that it has answered.
    answered: BitSet,
}

struct SegmentSearch {
    /// Its place in [`ShardSearch::segments`].
    segment: usize,
    search: Box<dyn Search>,
    places: Places,
}

struct BatchAnswers {
    batch: Arc<BatchPlan>,
    segments: usize,
    /// By place, the requests that only some segments have answered.
    unfinished: HashMap<usize, PageSoFar>,
    ready: Vec<(usize, Partial)>,
    stats: SearchStats,
}

struct PageSoFar {
    partial: Partial,
    segments: usize,
    hits: usize,
}

/// Hands the findings of one search to the collectors of its members.
struct Collecting<'a> {
    answers: &'a mut BatchAnswers,
    answered: &'a mut BitSet,
    shard: &'a Shard,
    view: &'a View<'a>,
    places: &'a [usize],
}

impl ShardSearch {
    pub fn begin(shard: &Shard, batch: Arc<BatchPlan>) -> Self {
        Self::among(shard.parts.iter().map(|part| part.live.clone()), shard, batch)
    }

    /// Searches only some of the live slots of each segment.
    pub(super) fn among(
        candidates: impl Iterator<Item = BitSet>,
        shard: &Shard,
        batch: Arc<BatchPlan>,
    ) -> Self {
        let segments =
            shard.parts.iter().zip(candidates).map(|(part, candidates)| SegmentProgress {
                segment: part.segment.clone(),
                candidates,
                answered: BitSet::default(),
            });
        let mut segments: Vec<_> = segments.collect();
        segments.sort_by_key(|segment| segment.candidates.words().len());
        let (unfinished, mut ready, stats): (_, Vec<_>, _) = Default::default();
        if segments.is_empty() {
            let empty = Partial { shard: shard.number(), ..Partial::default() };
            ready.extend(std::iter::repeat_n(empty, batch.queries().len()).enumerate());
        }
        let answers = BatchAnswers { batch, segments: segments.len(), unfinished, ready, stats };
        Self { segments, begun: 0, searches: VecDeque::new(), answers }
    }

    pub fn is_done(&self) -> bool {
        self.searches.is_empty()
            && self.begun == self.segments.len()
            && self.answers.ready.is_empty()
    }

    /// The work done since the last call.
    pub fn take_stats(&mut self) -> SearchStats {
        std::mem::take(&mut self.answers.stats)
    }

    /// Works until about `until`, and returns the partials of the requests that this finished.
    pub fn advance(&mut self, shard: &Shard, until: Instant) -> Vec<(usize, Partial)> {
        let mut slice = Budget::until(until).checked_every(FUEL_BETWEEN_READINGS);
        let searches = std::mem::take(&mut self.searches);
        self.queue(shard, searches, &mut slice);
        let mut waiting = 0;
        loop {
            let has_urgent = self.searches.front().is_some_and(|next| next.search.is_urgent());
            if !has_urgent && self.begun < self.segments.len() {
                self.begin_segment(shard, &mut slice);
            }
            if let Some(mut next) = self.searches.pop_front() {
                let is_urgent = next.search.is_urgent();
                let mut turn =
                    if is_urgent { slice.clone() } else { slice.slice(Instant::now() + TURN) };
                let flow =
                    self.collecting(shard, &mut next, |sink, search| sink.run(search, &mut turn));
                waiting = if flow == Flow::Wait { waiting + 1 } else { 0 };
                if flow != Flow::Done {
                    self.push(next);
                }
            }
            let is_stuck = waiting >= self.searches.len() && self.begun == self.segments.len();
            if is_stuck || slice.has_expired() {
                return std::mem::take(&mut self.answers.ready);
            }
        }
    }

    /// Answers as if the deadlines of all requests had just passed.
    #[cfg(test)]
    pub(super) fn expire(&mut self, shard: &Shard) -> Vec<(usize, Partial)> {
        let (slice, never) =
            (&mut Budget::default(), Instant::now() + Duration::from_secs(1 << 30));
        while self.begun < self.segments.len() {
            self.begin_segment(shard, slice);
        }
        for mut next in std::mem::take(&mut self.searches) {
            self.collecting(shard, &mut next, |sink, it| sink.finish_expired(it, never, slice));
        }
        std::mem::take(&mut self.answers.ready)
    }

    fn begin_segment(&mut self, shard: &Shard, slice: &mut Budget) {
        let segment = self.begun;
        self.begun += 1;
        let plans =
            self.answers.batch.plans(&shard.catalog, &self.segments[segment].segment.read());
        let begin = |(plan, places): (Arc<dyn Plan>, _)| SegmentSearch {
            segment,
            search: plan.begin(),
            places,
        };
        self.queue(shard, plans.into_iter().map(begin), slice);
    }

    /// Queues those of `searches` that still have a member with time left.
    fn queue(
        &mut self,
        shard: &Shard,
        searches: impl IntoIterator<Item = SegmentSearch>,
        slice: &mut Budget,
    ) {
        let now = Instant::now();
        for mut next in searches {
            if self.collecting(shard, &mut next, |sink, it| sink.finish_expired(it, now, slice)) {
                self.push(next);
            }
        }
    }

    fn push(&mut self, next: SegmentSearch) {
        let place = if next.search.is_urgent() { 0 } else { self.searches.len() };
        self.searches.insert(place, next);
    }

    fn collecting<R>(
        &mut self,
        shard: &Shard,
        SegmentSearch { segment, search, places }: &mut SegmentSearch,
        work: impl FnOnce(&mut Collecting<'_>, &mut dyn Search) -> R,
    ) -> R {
        let SegmentProgress { segment, candidates, answered } = &mut self.segments[*segment];
        let answers = &mut self.answers;
        segment.read().view(candidates, &shard.caches, |view| {
            work(&mut Collecting { answers, answered, shard, view, places }, &mut **search)
        })
    }
}

impl BatchAnswers {
    /// Takes one segment's page for a request, for which it had so many hits.
    fn add(&mut self, place: usize, partial: Partial, hits: usize) {
        let request = &self.batch.queries()[place];
        let mut page = PageSoFar { partial, segments: 1, hits };
        if let Some(earlier) = self.unfinished.remove(&place) {
            page.segments += earlier.segments;
            page.hits += earlier.hits;
            let (joined, mut other) = (&mut page.partial, earlier.partial);
            joined.field_names.append(&mut other.field_names);
            let (count, undecided) =
                (joined.count + other.count, joined.undecided + other.undecided);
            if page.hits > request.detail().max_hits {
                *joined = Partial { shard: joined.shard, withheld: true, ..Partial::default() };
            } else {
                request.query.collector().combine(&request.paging, joined, other);
            }
            (joined.count, joined.undecided) = (count, undecided);
        }
        if page.segments == self.segments {
            page.partial.hits = page.partial.withheld.then_some(page.hits);
            self.ready.push((place, page.partial));
        } else {
            self.unfinished.insert(place, page);
        }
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
        let place = self.places[member];
        let (count, undecided) = (findings.matches.len() as u64, findings.undecided.len() as u64);
        let (shard, catalog) = (self.shard.number(), &*self.shard.catalog);
        let mut partial = Partial { shard, count, undecided, ..Partial::default() };
        let request = &self.answers.batch.queries()[place];
        let page = ShardPage { paging: &request.paging, catalog, shard, graphs: self.view.graphs };
        partial.field_names = findings.nearest_fields.iter().flatten().cloned().collect();
        partial.withheld = findings.hit_count > request.detail().max_hits;
        if request.budget.is_cancelled() {
            (partial.count, partial.undecided) = (0, count + undecided);
        } else if !partial.withheld {
            request.query.collector().collect(page, findings, &mut partial);
        }
        self.answered.insert(place as u32);
        self.answers.stats.matches += count;
        self.answers.add(place, partial, findings.hit_count);
    }

    fn is_open(&self, member: usize) -> bool {
        !self.answered.contains(self.places[member] as u32)
    }

    fn stats(&mut self) -> &mut SearchStats {
        &mut self.answers.stats
    }
}
