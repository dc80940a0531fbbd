//! One pass over a shard that verifies, graph by graph, what the match plans of a batch have left.
//!
//! Candidates are turned from "query to graphs" into "graph to queries" 64 slots at a time. Each
//! graph is laid out once, and all its queries run while it is in cache. What bit masks cannot
//! settle quickly is put off, so that a hard query does not hold up the others.

use fearless_simd::{Level, Simd, dispatch};

use super::patterns::CompiledPatterns;
use super::progress::{MOST_GIVE_UPS, PatternProgress};
use crate::engine::segment::Graphs;
use crate::graph::{Budget, ones};
use crate::matching::{AdjacencyBits, BitsByWidth, MOST_MASK_VERTICES, Program, Programs, Verdict};

/// Reading the clock costs about as much as a pair, so it is read after this much work.
const PAIRS_BETWEEN_CLOCKS: usize = 512;
/// A graph of few vertices may have any number of parallel edges. So many cost as much as a pair.
const EDGES_A_PAIR: usize = 256;
/// After so many of its searches have given up, the rest of a graph's wait for the next visit.
const MOST_GIVE_UPS_A_VISIT: usize = 8;

pub(crate) struct Sweep {
    /// The searches that have candidates.
    active: Vec<u32>,
    blocks: std::ops::Range<usize>,
    /// The block under way: its first slot, the graphs left in it, and each one's searches.
    first_slot: u32,
    waiting: u64,
    searches_of: [Vec<u32>; 64],
    by_width: BitsByWidth,
}

impl Sweep {
    pub fn new(compiled: &CompiledPatterns, progress: &mut [PatternProgress]) -> Self {
        let mut active = Vec::new();
        let mut blocks = 0;
        for (number, progress) in progress.iter_mut().enumerate() {
            if !progress.unswept.is_empty() {
                let words = progress.unswept.words().len();
                blocks = blocks.max(words);
                progress.found.matches.make_room(64 * words as u32);
                active.push(number as u32);
            }
        }
        // Programs of one length in a row let the processor predict where their loops end.
        active.sort_by_cached_key(|&number| {
            compiled.program(progress[number as usize].subgraph).map(Program::loop_lengths)
        });
        let searches_of = std::array::from_fn(|_| Vec::new());
        Self {
            active,
            blocks: 0..blocks,
            first_slot: 0,
            waiting: 0,
            searches_of,
            by_width: BitsByWidth::default(),
        }
    }

    /// Returns whether it has passed the last graph.
    pub fn advance(
        &mut self,
        compiled: &CompiledPatterns,
        graphs: &Graphs,
        progress: &mut [PatternProgress],
        budget: &Budget,
    ) -> bool {
        dispatch!(Level::new(), simd => self.advance_with(simd, compiled, graphs, progress, budget))
    }

    /// It and all that it calls are inlined, so that they are compiled for each instruction set.
    #[inline(always)]
    fn advance_with(
        &mut self,
        simd: impl Simd,
        compiled: &CompiledPatterns,
        graphs: &Graphs,
        progress: &mut [PatternProgress],
        budget: &Budget,
    ) -> bool {
        let mut work = 0;
        loop {
            if let Some(place) = ones(self.waiting).next() {
                let searches = &mut self.searches_of[place as usize];
                let visit =
                    GraphVisit { compiled, graphs, slot: self.first_slot + place, searches };
                let (verified, give_ups) = visit.verify(simd, &mut self.by_width, progress);
                let pair_work = 1 + graphs.size(visit.slot).1 as usize / EDGES_A_PAIR;
                work += (1 + verified) * pair_work + give_ups * PAIRS_BETWEEN_CLOCKS;
                searches.drain(..verified);
                self.waiting &= self.waiting - u64::from(searches.is_empty());
            } else if let Some(block) = self.blocks.next() {
                self.transpose(block, progress);
                work += 1 + self.active.len() / 32;
            } else {
                return true;
            }
            if work >= PAIRS_BETWEEN_CLOCKS {
                work = 0;
                if budget.has_expired() {
                    return false;
                }
            }
        }
    }

    #[inline(always)]
    fn transpose(&mut self, block: usize, progress: &[PatternProgress]) {
        self.first_slot = 64 * block as u32;
        for &search in &self.active {
            let word = progress[search as usize].unswept.words().get(block).copied().unwrap_or(0);
            self.waiting |= word;
            ones(word).for_each(|place| self.searches_of[place as usize % 64].push(search));
        }
    }
}

/// One graph, and the searches that it is a candidate for.
#[derive(Clone, Copy)]
struct GraphVisit<'a> {
    compiled: &'a CompiledPatterns,
    graphs: &'a Graphs,
    slot: u32,
    searches: &'a [u32],
}

impl GraphVisit<'_> {
    /// Returns how many of the searches it ran, and how many of those gave up, which takes far
    /// longer than an answer.
    #[inline(always)]
    fn verify(
        self,
        simd: impl Simd,
        by_width: &mut BitsByWidth,
        progress: &mut [PatternProgress],
    ) -> (usize, usize) {
        match self.graphs.size(self.slot).0 as usize {
            0..=64 => self.verify_on(simd, &mut by_width.narrow, progress),
            65..=128 => self.verify_on(simd, &mut by_width.medium, progress),
            129..=MOST_MASK_VERTICES => self.verify_on(simd, &mut by_width.wide, progress),
            _ => {
                for &search in self.searches {
                    progress[search as usize].unswept.remove(self.slot);
                    progress[search as usize].put_off.push(self.slot);
                }
                (self.searches.len(), 0)
            }
        }
    }

    #[inline(always)]
    fn verify_on<const WORDS: usize>(
        self,
        simd: impl Simd,
        bit_sets: &mut Option<AdjacencyBits<WORDS>>,
        progress: &mut [PatternProgress],
    ) -> (usize, usize) {
        let programs: &Programs = &self.compiled.programs;
        let bit_sets = bit_sets.get_or_insert_with(|| AdjacencyBits::new(programs));
        bit_sets.lay_out(programs, |graph| self.graphs.unpack(self.slot, graph));
        let (word, bit) = (self.slot as usize / 64, self.slot % 64);
        let mut give_ups = 0;
        for (ran, &search) in (1..).zip(self.searches) {
            let progress = &mut progress[search as usize];
            let subgraph = &self.compiled.subgraphs[progress.subgraph];
            progress.unswept.remove(self.slot);
            let Some(program) = self
                .compiled
                .program(progress.subgraph)
                .filter(|_| progress.give_ups < MOST_GIVE_UPS)
            else {
                progress.put_off.push(self.slot);
                continue;
            };
            let verdict = bit_sets.run(simd, programs, program);
            progress.found.matches.words_mut()[word] |= u64::from(verdict == Verdict::Fits) << bit;
            if verdict == Verdict::GaveUp {
                progress.put_off.push(self.slot);
                progress.give_ups += 1;
                give_ups += 1;
                if give_ups == MOST_GIVE_UPS_A_VISIT {
                    return (ran, give_ups);
                }
            } else if subgraph.detail.mappings && verdict == Verdict::Fits {
                progress.keep_mapping(self.slot, || bit_sets.mapping(program));
            }
        }
        (self.searches.len(), give_ups)
    }
}
