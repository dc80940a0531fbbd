//! The fallback verifier: runs the general matcher on the candidates that the sweep put off.
//!
//! Each gets a bounded try before any gets a longer one, so that at a deadline only the hard ones
//! are undecided.

use super::patterns::CompiledPatterns;
use super::progress::PatternProgress;
use crate::engine::segment::Graphs;
use crate::graph::Budget;
use crate::matching::Matcher;

/// The work between two readings of the clock: a fraction of a millisecond.
const STRIDE: u32 = 20_000;
const FIRST_TRY_STRIDES: u64 = 32;

pub(crate) struct FallbackVerifier {
    /// The place in `put_off` of the candidate being tried.
    place: usize,
    attempt: Option<(Matcher, u64)>,
    strides_a_try: u64,
}

impl FallbackVerifier {
    pub fn new() -> Self {
        Self { place: 0, attempt: None, strides_a_try: FIRST_TRY_STRIDES }
    }

    /// Returns whether every candidate is decided.
    pub fn advance(
        &mut self,
        compiled: &CompiledPatterns,
        graphs: &Graphs,
        progress: &mut PatternProgress,
        budget: &Budget,
    ) -> bool {
        let subgraph = progress.subgraph;
        let adjacency = compiled.adjacency(subgraph);
        while !progress.put_off.is_empty() {
            if self.place == progress.put_off.len() {
                self.place = 0;
                self.strides_a_try = self.strides_a_try.saturating_mul(8);
            }
            let slot = progress.put_off[self.place];
            let (matcher, strides) = self
                .attempt
                .get_or_insert_with(|| (Matcher::new(adjacency, graphs.target(slot)), 0));
            *strides += 1;
            if let Some(fits) = matcher.resume(&compiled.programs.rules, adjacency, STRIDE) {
                if fits {
                    progress.keep_mapping(slot, || matcher.mapping().to_vec());
                }
                progress.put_off.swap_remove(self.place);
                self.attempt = None;
            } else if *strides >= self.strides_a_try && progress.put_off.len() > 1 {
                self.place += 1;
                self.attempt = None;
            }
            if budget.has_expired() {
                break;
            }
        }
        progress.put_off.is_empty()
    }
}
