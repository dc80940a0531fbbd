//! Runs one pattern's match plan on its candidates.
//!
//! Graphs stored as half-edges need no unpacking, so nothing is gained by taking queries together,
//! and with one match plan in a row the processor learns its branches. Candidates are taken a group
//! at a time and sorted by width, and each is fetched while those before it are matched.

use fearless_simd::{Level, Simd, dispatch};

use super::patterns::CompiledPattern;
use super::progress::{MOST_GIVE_UPS, PatternProgress};
use crate::engine::segment::Graphs;
use crate::graph::Budget;
use crate::matching::{HalfEdges, MatchPlan, MatcherCache, Rules, Verdict};

/// The candidates between two readings of the clock.
const GROUP: usize = 128;
/// How many graphs ahead memory is fetched.
const LOOKAHEAD: usize = 6;

pub(crate) struct DirectVerifier<'a> {
    graphs: &'a Graphs,
    /// A group, by the words that its graphs' half-edges take. Width 0 is for other forms.
    by_width: [[(u32, HalfEdges<'a>); GROUP]; 5],
    lengths: [usize; 5],
}

/// One search, and the memory that it runs in.
struct Verification<'a> {
    rules: &'a Rules,
    plan: &'a MatchPlan,
    mappings: bool,
    cache: &'a mut MatcherCache,
    progress: &'a mut PatternProgress,
}

impl<'a> DirectVerifier<'a> {
    pub fn new(graphs: &'a Graphs) -> Self {
        Self { graphs, by_width: [[(0, HalfEdges::NONE); _]; _], lengths: [0; _] }
    }

    /// Returns whether no candidate is left unverified.
    pub fn advance(
        &mut self,
        rules: &Rules,
        search: &CompiledPattern,
        cache: &mut MatcherCache,
        progress: &mut PatternProgress,
        budget: &Budget,
    ) -> bool {
        let (Some(plan), Some(&last)) = (&search.plan, progress.unverified.last()) else {
            return true;
        };
        cache.make_room(plan);
        progress.found.matches.make_room(last + 1);
        let mut verification =
            Verification { rules, plan, mappings: search.detail.mappings, cache, progress };
        loop {
            self.take_group(verification.progress);
            dispatch!(Level::new(), simd => self.verify_group(simd, &mut verification));
            let PatternProgress { unverified, unswept, give_ups, .. } = verification.progress;
            if unverified.is_empty() || *give_ups >= MOST_GIVE_UPS {
                unswept.extend(std::mem::take(unverified));
                *give_ups = 0;
                return true;
            }
            if budget.has_expired() {
                return false;
            }
        }
    }

    fn take_group(&mut self, progress: &mut PatternProgress) {
        self.lengths = [0; _];
        for slot in progress.unverified.drain(progress.unverified.len().saturating_sub(GROUP)..) {
            let halves = self.graphs.halves(slot);
            let words = halves.count().div_ceil(64);
            self.by_width[words][self.lengths[words] % GROUP] = (slot, halves);
            self.lengths[words] += 1;
        }
        progress.unswept.extend(self.of_width(0).iter().rev().map(|&(slot, _)| slot));
    }

    #[inline(always)]
    fn of_width(&self, words: usize) -> &[(u32, HalfEdges<'a>)] {
        &self.by_width[words][..self.lengths[words]]
    }

    /// It and all that it calls are inlined, so that they are compiled for each instruction set.
    #[inline(always)]
    fn verify_group(&self, simd: impl Simd, verification: &mut Verification<'_>) {
        self.prefetch_first::<1>();
        self.prefetch_first::<2>();
        self.prefetch_first::<3>();
        self.verify::<1>(simd, verification);
        self.verify::<2>(simd, verification);
        self.verify::<3>(simd, verification);
        self.verify::<4>(simd, verification);
    }

    #[inline(always)]
    fn prefetch_first<const WORDS: usize>(&self) {
        self.of_width(WORDS)
            .iter()
            .take(LOOKAHEAD)
            .for_each(|(_, halves)| halves.prefetch::<WORDS>());
    }

    #[inline(always)]
    fn verify<const WORDS: usize>(&self, simd: impl Simd, verification: &mut Verification<'_>) {
        let Verification { rules, plan, mappings, ref mut cache, ref mut progress } = *verification;
        let graphs = self.of_width(WORDS);
        for (place, &(slot, halves)) in graphs.iter().enumerate() {
            graphs.get(place + LOOKAHEAD).inspect(|(_, halves)| halves.prefetch::<WORDS>());
            match cache.run::<WORDS>(simd, rules, plan, halves) {
                Verdict::DoesNotFit => {}
                Verdict::Fits => {
                    progress.found.matches.insert(slot);
                    if mappings {
                        progress.keep_mapping(slot, || cache.mapping(plan, halves));
                    }
                }
                Verdict::GaveUp => {
                    progress.unswept.insert(slot);
                    progress.give_ups += 1;
                }
            }
        }
    }
}
