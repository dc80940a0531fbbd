//! Runs one program on the adjacency bit sets of one graph.
//!
//! A wrong turn costs a mispredicted branch, which is worth dozens of instructions. So the search
//! first prunes without branching: from the last step to the first, a vertex stays a candidate only
//! if it has a neighbour among the candidates of each later step that hangs from it. One vector
//! instruction asks that of eight vertices. Backtracking then seldom has to back up.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u64x8};

use super::program::{BackEdge, Program, Programs, TOP_DEGREE};
use super::{AdjacencyBits, MOST_MASK_VERTICES};
use crate::graph::Mask;
use crate::matching::Verdict;

/// How many candidates a search may reject before the general matcher is the better bet. A
/// program's recursive rules have as many between them.
const PATIENCE: i32 = 10_000 * BACKING_UP;
/// Backing up is a mispredicted branch, and costs as much as rejecting this many.
const BACKING_UP: i32 = 16;

impl<const WORDS: usize> AdjacencyBits<WORDS> {
    #[inline(always)]
    pub fn run(&mut self, simd: impl Simd, programs: &Programs, program: &Program) -> Verdict {
        if program.steps.len() > self.graph.labels.len() {
            return Verdict::DoesNotFit;
        }
        if !program.lazy_vertex_rules.is_empty() || !program.lazy_edge_rules.is_empty() {
            self.patience_for_roots = PATIENCE;
            match self.evaluate_lazy_rules(programs, program) {
                None => return Verdict::GaveUp,
                Some(false) => return Verdict::DoesNotFit,
                Some(true) => {}
            }
        }
        self.prune(simd, program);
        match program.induced {
            false => self.search::<false>(program, &mut { PATIENCE }),
            true if self.is_simple() => self.search::<true>(program, &mut { PATIENCE }),
            true => Verdict::GaveUp,
        }
    }

    /// After [`Verdict::Fits`], the graph's vertex for each vertex of the pattern.
    pub fn mapping(&self, program: &Program) -> Vec<u32> {
        let mut mapping = vec![0; program.steps.len()];
        for (step, &vertex) in program.steps.iter().zip(&self.placed) {
            mapping[usize::from(step.vertex)] = u32::from(vertex);
        }
        mapping
    }

    /// The vertices on which the program's first step can stand in a match.
    pub(super) fn roots(&mut self, programs: &Programs, program: &Program) -> Option<Mask<WORDS>> {
        let mut roots = Mask::EMPTY;
        if !self.evaluate_lazy_rules(programs, program)? {
            return Some(roots);
        }
        dispatch!(Level::new(), simd => self.prune(simd, program));
        loop {
            let mut patience = self.patience_for_roots;
            let verdict = self.search::<false>(program, &mut patience);
            self.patience_for_roots = patience;
            match verdict {
                Verdict::Fits => roots.add(usize::from(self.placed[0])),
                Verdict::DoesNotFit => return Some(roots),
                Verdict::GaveUp => return None,
            }
            self.domains[0] = self.untried[0];
        }
    }

    #[inline(always)]
    fn prune(&mut self, simd: impl Simd, program: &Program) {
        for (domain, step) in self.domains.iter_mut().zip(&program.steps) {
            *domain = self.passing[step.rule as usize]
                & self.with_degree[usize::from(step.degree) & TOP_DEGREE];
        }
        for pair in &program.pairs {
            self.keep_reaching::<true>(
                simd,
                pair.step,
                pair.table,
                self.passing[pair.rule as usize],
            );
        }
        for (place, step) in program.steps.iter().enumerate().skip(1).rev() {
            let domain = self.domains[place % MOST_MASK_VERTICES];
            self.keep_reaching::<false>(simd, step.tie.step, step.tie.table, domain);
        }
    }

    /// Keeps the candidates of a step that have a neighbour in `ends`, or with `TWICE`, two.
    #[inline(always)]
    fn keep_reaching<const TWICE: bool>(
        &mut self,
        simd: impl Simd,
        step: u8,
        table: u16,
        ends: Mask<WORDS>,
    ) {
        let rows = &self.rows[Self::row(table, 0)..][..Self::ROWS];
        let domain = &mut self.domains[usize::from(step)];
        if WORDS > 1 {
            let mut candidates = std::mem::replace(domain, Mask::EMPTY);
            while let Some(vertex) = candidates.pop() {
                if (rows[vertex] & ends).len() > usize::from(TWICE) {
                    domain.add(vertex);
                }
            }
            return;
        }
        let (low, high) = rows.split_at(32);
        let mut reaching = reaching_among::<TWICE, _>(simd, low, ends.0[0]);
        if self.graph.labels.len() > 32 {
            reaching |= reaching_among::<TWICE, _>(simd, high, ends.0[0]) << 32;
        }
        domain.0[0] &= reaching;
    }

    #[inline(always)]
    fn search<const INDUCED: bool>(&mut self, program: &Program, patience: &mut i32) -> Verdict {
        let steps = &program.steps[..];
        if steps.is_empty() {
            return Verdict::Fits;
        }
        let mut candidates = self.domains[0];
        let mut used = Mask::EMPTY;
        let mut depth = 0;
        loop {
            let Some(vertex) = candidates.pop() else {
                if depth == 0 {
                    return Verdict::DoesNotFit;
                }
                *patience -= BACKING_UP;
                if *patience < 0 {
                    return Verdict::GaveUp;
                }
                depth -= 1;
                used = used & !Mask::only(usize::from(self.placed[depth % MOST_MASK_VERTICES]));
                candidates = self.untried[depth % MOST_MASK_VERTICES];
                continue;
            };
            if INDUCED && self.edges_between(vertex, used) != steps[depth].tie_count() {
                *patience -= 1;
                continue;
            }
            self.placed[depth % MOST_MASK_VERTICES] = vertex as u8;
            self.untried[depth % MOST_MASK_VERTICES] = candidates;
            used.add(vertex);
            depth += 1;
            let Some(step) = steps.get(depth) else { return Verdict::Fits };
            candidates =
                self.domains[depth % MOST_MASK_VERTICES] & !used & self.neighbours(step.tie);
            for tie in step.more_ties.0..step.more_ties.1 {
                candidates = candidates & self.neighbours(program.ties[tie as usize]);
            }
        }
    }

    #[inline(always)]
    fn neighbours(&self, tie: BackEdge) -> Mask<WORDS> {
        self.rows[Self::row(tie.table, usize::from(self.placed[usize::from(tie.step)]))]
    }
}

/// Which of the first 32 rows share a bit with `ends`, or with `TWICE`, two.
#[inline(always)]
fn reaching_among<const TWICE: bool, const WORDS: usize>(
    simd: impl Simd,
    rows: &[Mask<WORDS>],
    ends: u64,
) -> u64 {
    let (ends, zero) = (u64x8::splat(simd, ends), u64x8::splat(simd, 0));
    let mut reaching = 0;
    for first in [0, 8, 16, 24] {
        let lanes: [u64; 8] = std::array::from_fn(|lane| rows[first + lane].0[0]);
        let mut shared = u64x8::from_slice(simd, &lanes) & ends;
        if TWICE {
            shared &= shared - 1;
        }
        reaching |= shared.simd_ne(zero).to_bitmask() << first;
    }
    reaching
}
