//! `tanimoto`: the molecules whose Morgan fingerprints score highest against the query's.
//!
//! All such queries of a batch share one pass over a segment's column of fingerprints: each run of
//! blocks is fetched once, and scanned for every query while it is in the cache. With `nearest`,
//! the k-th best score that any shard has found so far is the least that is looked for.

use std::ops::Range;
use std::sync::Arc;

use super::seam::IndexingTimer;
use super::{Flow, Plan, Preparation, Query, Search, SearchSink};
use crate::chem::tanimoto::{BLOCK_SLOTS, Block, Fingerprint, Probe, Score};
use crate::engine::collect::{ByRank, Collector, Detail, Findings, Rank, TopKThreshold};
use crate::engine::segment::View;
use crate::graph::{Budget, Fuel};

const COLUMN: &str = "morgan-2-2048-v1";
/// The blocks of a run: as many as fit the cache for a batch, and more for a few queries, which
/// read a small part of each.
const RUN_BLOCKS: Range<u32> = 4..32;
/// The work of making a fingerprint, for each atom and bond; of scanning a block; and of a match.
const FINGERPRINT_WORK: usize = 20;
const SCAN_WORK: usize = 32;
const MATCH_WORK: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Tanimoto {
    pub fingerprint: Fingerprint,
    /// From 0 to 1.
    pub min_score: f64,
    pub nearest: Option<usize>,
}

struct TanimotoPlan {
    filtered: bool,
    members: Vec<TanimotoMember>,
}

struct TanimotoMember {
    query: Tanimoto,
    detail: Detail,
    threshold: Option<TopKThreshold>,
}

impl Query for Tanimoto {
    fn collector(&self) -> Box<dyn Collector> {
        Box::new(ByRank { top_k: self.nearest })
    }

    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan> {
        let members = [(self, batch.detail)].into_iter().chain(batch.join::<Self>());
        let member = |(query, detail): (&Self, _)| TanimotoMember {
            query: query.clone(),
            detail,
            threshold: query.nearest.map(TopKThreshold::new),
        };
        Arc::new(TanimotoPlan {
            members: members.map(member).collect(),
            filtered: batch.is_filtered(),
        })
    }
}

struct TanimotoSearch {
    plan: Arc<TanimotoPlan>,
    scans: Vec<MemberScan>,
    /// The slots that are being scanned. Those before them are done for all members.
    run: Range<u32>,
    /// The members that have scanned them.
    members_done: usize,
}

/// One member's search of one segment.
#[derive(Default)]
struct MemberScan {
    probe: Option<Probe>,
    found: Findings,
    /// With `nearest`, the distance and the slot of each molecule that was among the best so far.
    contenders: Vec<(u32, u32)>,
    /// With `nearest`, the greatest distance that could be among the best when last looked.
    limit: u32,
}

impl Plan for TanimotoPlan {
    fn begin(self: Arc<Self>) -> Box<dyn Search> {
        let scan = |it: &TanimotoMember| MemberScan {
            found: Findings::new(it.detail),
            limit: u32::MAX,
            ..<_>::default()
        };
        let (scans, members_done) = (self.members.iter().map(scan).collect(), self.members.len());
        Box::new(TanimotoSearch { plan: self, scans, run: 0..0, members_done })
    }
}

impl MemberScan {
    /// `blocks` start at the slot `first`.
    fn scan(
        &mut self,
        member: &TanimotoMember,
        view: &View<'_>,
        first: u32,
        blocks: &[Block],
    ) -> usize {
        let mut probe =
            self.probe.take().unwrap_or_else(|| Probe::new(&member.query.fingerprint, &blocks[0]));
        probe.raise_to(member.query.min_score);
        self.limit = member.threshold.as_ref().and_then(|it| it.limit(None)).unwrap_or(u32::MAX);
        let mut matches = 0;
        for (number, block) in blocks.iter().enumerate() {
            probe.raise_to_distance(self.limit);
            let first = first + number as u32 * BLOCK_SLOTS;
            probe.scan(block, blocks.get(number + 1), &mut |lane, score| {
                matches += 1;
                self.consider(member, view, first + lane, score);
            });
        }
        self.probe = Some(probe);
        matches
    }

    /// `score` is `min_score` or more.
    fn consider(&mut self, member: &TanimotoMember, view: &View<'_>, slot: u32, score: Score) {
        let distance = score.distance();
        if distance > self.limit || !view.candidates.contains(slot) {
            return;
        }
        let Some(threshold) = &member.threshold else {
            return self.found.add(slot, Some(Rank::of_distance(distance)), Vec::new);
        };
        let id = view.graphs.id(slot);
        if threshold.limit(Some(&id)).is_some_and(|limit| distance <= limit) {
            threshold.enter(Rank::of_distance(distance), &id);
            self.contenders.push((distance, slot));
            self.limit = threshold.limit(None).unwrap_or(0);
        }
    }
}

fn fingerprint(view: &View<'_>, slot: u32, fuel: &mut Fuel) -> Fingerprint {
    let (vertices, edges) = view.graphs.size(slot);
    fuel.burn(FINGERPRINT_WORK * (1 + vertices + edges) as usize);
    Fingerprint::of(&view.graphs.spelled_out(slot))
}

impl TanimotoSearch {
    fn scan_run(&mut self, view: &View<'_>, fuel: &mut Fuel, sink: &mut dyn SearchSink) {
        let Self { plan, scans, run, members_done } = self;
        let (timer, mut work) = (IndexingTimer::default(), Fuel::new(fuel.left().max(1) as usize));
        let fill = |block: &mut Block, slot, fuel: &mut Fuel| {
            timer.start();
            block.set(slot % BLOCK_SLOTS, &fingerprint(view, slot, fuel));
        };
        let spent = view.blocks((COLUMN, BLOCK_SLOTS), run.clone(), fuel, fill, |ready, blocks| {
            timer.stop(sink.stats());
            let allowed = work.left();
            while ready == *run && *members_done < scans.len() && !work.is_spent() {
                let member = *members_done;
                *members_done += 1;
                if sink.is_open(member) {
                    let matches =
                        scans[member].scan(&plan.members[member], view, run.start, blocks);
                    sink.stats().candidates += matches as u64;
                    work.burn(SCAN_WORK * blocks.len() + MATCH_WORK * matches);
                }
            }
            allowed - work.left()
        });
        fuel.burn(1 + spent as usize);
    }

    /// Without the index: scores one molecule against every query.
    fn score_one(&mut self, view: &View<'_>, fuel: &mut Fuel, sink: &mut dyn SearchSink) {
        let slot = self.run.start;
        let stored = fingerprint(view, slot, fuel);
        for (member, scan) in self.plan.members.iter().zip(&mut self.scans) {
            let score = member.query.fingerprint.score(&stored);
            if score.value() >= member.query.min_score {
                scan.consider(member, view, slot, score);
            }
        }
        self.members_done = self.scans.len();
        sink.stats().candidates += self.scans.len() as u64;
        fuel.burn(MATCH_WORK * self.scans.len());
    }
}

impl Search for TanimotoSearch {
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow {
        if self.members_done == self.scans.len() {
            let Some(next) = view.candidates.iter_from(self.run.end).next() else {
                return Flow::Done;
            };
            let blocks = (RUN_BLOCKS.end / self.scans.len() as u32).max(RUN_BLOCKS.start);
            let start = next - next % BLOCK_SLOTS;
            self.members_done = 0;
            self.run = match self.plan.filtered {
                true => start..view.graphs.slots().min(start + blocks * BLOCK_SLOTS),
                false => next..next + 1,
            };
        }
        match self.plan.filtered {
            true => self.scan_run(view, &mut budget.fuel, sink),
            false => self.score_one(view, &mut budget.fuel, sink),
        }
        Flow::Continue
    }

    fn finish(&mut self, member: usize, view: &View<'_>) -> Findings {
        let MemberScan { mut found, contenders, .. } = std::mem::take(&mut self.scans[member]);
        if let Some(threshold) = &self.plan.members[member].threshold {
            for (distance, slot) in contenders {
                if threshold
                    .limit(Some(&view.graphs.id(slot)))
                    .is_some_and(|limit| distance <= limit)
                {
                    found.add(slot, Some(Rank::of_distance(distance)), Vec::new);
                }
            }
        }
        let unscanned = if member < self.members_done { self.run.end } else { self.run.start };
        Findings { undecided: view.candidates.iter_from(unscanned).collect(), ..found }
    }
}
