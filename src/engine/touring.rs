//! Runs one pattern's tour on its candidates.
//!
//! Graphs stored as ports need no unpacking, so nothing is gained by taking queries together, and
//! with one tour in a row the processor learns its branches. Candidates are taken a group at a
//! time and sorted by width, and each is fetched while those before it are matched.

use std::time::Instant;

use fearless_simd::{Level, Simd, dispatch};

use super::Graphs;
use super::plan::Subgraph;
use super::progress::{MOST_GIVE_UPS, Progress};
use crate::matching::{Guide, Ports, Rules, Tour, Verdict};

/// The candidates between two readings of the clock.
const GROUP: usize = 128;
/// How many graphs ahead memory is fetched.
const LOOKAHEAD: usize = 6;

pub(super) struct Touring<'a> {
    graphs: &'a Graphs,
    /// A group, by the words that its graphs' ports take. Those with none are not ported.
    by_width: [[(u32, Ports<'a>); GROUP]; 5],
    lengths: [usize; 5],
}

/// One search, and the memory that it runs in.
struct Errand<'a> {
    rules: &'a Rules,
    tour: &'a Tour,
    mappings: bool,
    guide: &'a mut Guide,
    progress: &'a mut Progress,
}

impl<'a> Touring<'a> {
    pub fn new(graphs: &'a Graphs) -> Self {
        Self { graphs, by_width: [[(0, Ports::NONE); _]; _], lengths: [0; _] }
    }

    /// Returns whether no candidate is left untoured.
    pub fn advance(
        &mut self,
        rules: &Rules,
        search: &Subgraph,
        guide: &mut Guide,
        progress: &mut Progress,
        until: Instant,
    ) -> bool {
        let (Some(tour), Some(&last)) = (&search.tour, progress.untoured.last()) else {
            return true;
        };
        guide.make_room(tour);
        progress.matches.make_room(last + 1);
        let mut errand = Errand { rules, tour, mappings: search.mappings, guide, progress };
        loop {
            self.take_group(errand.progress);
            dispatch!(Level::new(), simd => self.verify_group(simd, &mut errand));
            let Progress { untoured, unswept, give_ups, .. } = errand.progress;
            if untoured.is_empty() || *give_ups >= MOST_GIVE_UPS {
                unswept.extend(std::mem::take(untoured));
                *give_ups = 0;
                return true;
            }
            if Instant::now() >= until {
                return false;
            }
        }
    }

    fn take_group(&mut self, progress: &mut Progress) {
        self.lengths = [0; _];
        for slot in progress.untoured.drain(progress.untoured.len().saturating_sub(GROUP)..) {
            let ports = self.graphs.ports(slot);
            let words = ports.count().div_ceil(64);
            self.by_width[words][self.lengths[words] % GROUP] = (slot, ports);
            self.lengths[words] += 1;
        }
        progress.unswept.extend(self.of_width(0).iter().rev().map(|&(slot, _)| slot));
    }

    #[inline(always)]
    fn of_width(&self, words: usize) -> &[(u32, Ports<'a>)] {
        &self.by_width[words][..self.lengths[words]]
    }

    /// It and all that it calls are inlined, so that they are compiled for each instruction set.
    #[inline(always)]
    fn verify_group(&self, simd: impl Simd, errand: &mut Errand<'_>) {
        self.prefetch_first::<1>();
        self.prefetch_first::<2>();
        self.prefetch_first::<3>();
        self.verify::<1>(simd, errand);
        self.verify::<2>(simd, errand);
        self.verify::<3>(simd, errand);
        self.verify::<4>(simd, errand);
    }

    #[inline(always)]
    fn prefetch_first<const WORDS: usize>(&self) {
        self.of_width(WORDS)
            .iter()
            .take(LOOKAHEAD)
            .for_each(|(_, ports)| ports.prefetch::<WORDS>());
    }

    #[inline(always)]
    fn verify<const WORDS: usize>(&self, simd: impl Simd, errand: &mut Errand<'_>) {
        let Errand { rules, tour, mappings, ref mut guide, ref mut progress } = *errand;
        let graphs = self.of_width(WORDS);
        for (place, &(slot, ports)) in graphs.iter().enumerate() {
            graphs.get(place + LOOKAHEAD).inspect(|(_, ports)| ports.prefetch::<WORDS>());
            match guide.run::<WORDS>(simd, rules, tour, ports) {
                Verdict::DoesNotFit => {}
                Verdict::Fits => {
                    progress.matches.insert(slot);
                    if mappings {
                        progress.keep_mapping(slot, &guide.mapping(tour, ports));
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
