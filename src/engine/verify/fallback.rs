//! The fallback verifier: runs the general matcher on the candidates that the sweep put off.
//!
//! Each gets a bounded try before any gets a longer one, so that at a deadline only the hard ones
//! are undecided.

use super::patterns::CompiledPatterns;
use super::progress::PatternProgress;
use crate::engine::segment::{Scratch, View};
use crate::graph::{Budget, Fuel};
use crate::matching::Matcher;

/// The work between two readings of the clock: a fraction of a millisecond.
const STRIDE: usize = 20_000;
const FIRST_TRY_STRIDES: u64 = 32;

pub(crate) struct FallbackVerifier {
    /// The place in `put_off` of the candidate being tried.
    place: usize,
    attempt: Option<(Matcher, u64)>,
    strides_a_try: u64,
    scratch: Scratch,
}

impl FallbackVerifier {
    pub fn new() -> Self {
        Self {
            place: 0,
            attempt: None,
            strides_a_try: FIRST_TRY_STRIDES,
            scratch: Scratch::default(),
        }
    }

    /// Works until every candidate is decided or the budget expires. `None` if it must first wait
    /// for memory.
    pub fn advance(
        &mut self,
        compiled: &CompiledPatterns,
        view: &View<'_>,
        progress: &mut PatternProgress,
        budget: &Budget,
    ) -> Option<()> {
        let subgraph = progress.subgraph;
        let adjacency = compiled.adjacency(subgraph);
        while !progress.put_off.is_empty() {
            if self.place == progress.put_off.len() {
                self.place = 0;
                self.strides_a_try = self.strides_a_try.saturating_mul(8);
            }
            let slot = progress.put_off[self.place];
            let (matcher, strides) = match &mut self.attempt {
                Some(attempt) => attempt,
                none => {
                    let target = view.graphs.target(slot);
                    let bytes = Matcher::scratch_bytes(adjacency, &target);
                    let bytes = bytes + view.graphs.target_bytes(slot, &target);
                    self.scratch.reserve(view, bytes).then_some(())?;
                    none.insert((Matcher::new(adjacency, target), 0))
                }
            };
            *strides += 1;
            if let Some(fits) =
                matcher.resume(&compiled.programs.rules, adjacency, &mut Fuel::new(STRIDE))
            {
                if fits {
                    progress.keep_mapping(slot, || matcher.mapping().to_vec());
                }
                progress.put_off.swap_remove(self.place);
                self.end_attempt();
            } else if *strides >= self.strides_a_try && progress.put_off.len() > 1 {
                self.place += 1;
                self.end_attempt();
            } else if self.scratch.must_give_way() {
                self.end_attempt();
                break;
            }
            if budget.has_expired() {
                break;
            }
        }
        Some(())
    }

    fn end_attempt(&mut self) {
        self.attempt = None;
        self.scratch.release();
    }
}
