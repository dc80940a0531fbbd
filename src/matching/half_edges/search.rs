//! Backtracks along a pruned match plan, to find a match whose vertices differ and whose
//! rings close.

use fearless_simd::Simd;

use super::layout::{HalfEdges, Plane};
use super::nogoods::Nogoods;
use super::plan::{MatchPlan, PlanStep};
use super::probe::Check;
use super::prune::{ByHalf, InRegisters, Pruned};
use crate::graph::LabelId;
use crate::matching::{Rules, Verdict};

/// How many times a search may back up before another matcher is the better bet.
const PATIENCE: u32 = 2_000;

/// Scratch memory for any number of match plans. A byte indexes each array, so none needs a bounds
/// check.
pub(crate) struct MatcherCache {
    pruned: Pruned,
    /// For each vertex, the mark of the step that stands on it.
    marks: ByHalf,
    /// For each step, the half-edge that it took, and those that it has yet to try.
    taken: [u8; 256],
    untried: [u8; 256],
    /// See [`PlanStep::ways`].
    ways: [u8; 256],
    nogoods: Nogoods,
}

impl MatcherCache {
    pub fn new() -> Box<Self> {
        let [far, all_ways, onward_ways, marks] = [ByHalf::ZERO; _];
        let pruned = Pruned { far, all_ways, onward_ways, fitting: Vec::new(), starts: Vec::new() };
        Box::new(Self {
            pruned,
            marks,
            taken: [0; _],
            untried: [0; _],
            ways: [0; _],
            nogoods: Nogoods::default(),
        })
    }

    /// Call it before running a match plan.
    pub fn make_room(&mut self, plan: &MatchPlan) {
        let Pruned { fitting, starts, .. } = &mut self.pruned;
        let room = fitting.len().max(plan.branches.len());
        fitting.resize(room, ByHalf::ZERO);
        starts.resize(room, [0; _]);
    }

    /// The graph must have at most `64 * WORDS` half-edges.
    #[inline(always)]
    pub fn run<const WORDS: usize>(
        &mut self,
        simd: impl Simd,
        rules: &Rules,
        plan: &MatchPlan,
        halves: HalfEdges<'_>,
    ) -> Verdict {
        let graph = InRegisters::<_, WORDS>::new(simd, halves, &mut self.pruned);
        if !graph.prune(&plan.branches, &mut self.pruned) {
            return Verdict::DoesNotFit;
        }
        if let Some(rings) = plan.misleading_rings
            && !graph.has_any(rings)
        {
            return Verdict::Fits;
        }
        self.marks.0[..64 * WORDS].fill(PlanStep::UNMARKED);
        if plan.checks.is_empty() {
            return self.search::<WORDS>(simd, plan, |_, _| true);
        }
        self.search::<WORDS>(simd, plan, |step, half| {
            let Check { vertex, edge } = plan.checks[usize::from(step)];
            let label = LabelId(halves.byte(Plane::Labels, half).into());
            (vertex == Rules::ANY || rules.admits(vertex, label, halves.far_kind(half), &|_| false))
                && rules.edges[edge as usize].admits(halves.edge_kind(half))
        })
    }

    /// After [`Verdict::Fits`], the graph's vertex for each vertex of the pattern.
    pub fn mapping(&self, plan: &MatchPlan, halves: HalfEdges<'_>) -> Vec<u32> {
        let vertex = |&step: &u8| halves.far_vertex(self.taken[usize::from(step)]).into();
        plan.placing.iter().map(vertex).collect()
    }

    /// At a dead end it jumps back past the steps that have caused no failure (backjumping).
    #[inline(always)]
    fn search<const WORDS: usize>(
        &mut self,
        simd: impl Simd,
        plan: &MatchPlan,
        admits: impl Fn(u8, u8) -> bool,
    ) -> Verdict {
        let Self { pruned, marks, taken, untried, ways, nogoods } = self;
        nogoods.clear();
        let (steps, fitting, far) = (&plan.steps[..], &pruned.fitting[..], &pruned.far.0);
        let (mut patience, mut culprits) = (PATIENCE, 0);
        // `allowed` has a bit for each way that may still be tried. For a root, it counts down
        // to where the next start may lie.
        let (mut depth, mut allowed) = (0_u8, u8::MAX);
        while let Some(step) = steps.get(usize::from(depth)) {
            let half = if step.ways == PlanStep::ROOT {
                // A search that has never backed up has nothing to remember.
                let may_repeat = patience < PATIENCE && depth > 0 && allowed == u8::MAX;
                if may_repeat && !nogoods.insert(marks.nonzero::<WORDS>(simd)) {
                    (allowed, culprits) = (0, u64::MAX);
                }
                next_start::<WORDS>(&pruned.starts[usize::from(step.branch)], !allowed).inspect(
                    |&half| {
                        allowed = !(half + 1);
                        ways[usize::from(PlanStep::onward(depth))] =
                            pruned.all_ways.0[usize::from(half)];
                    },
                )
            } else {
                let (from, free) = (taken[usize::from(step.parent)], ways[usize::from(step.ways)]);
                let choices =
                    free & allowed & fitting[usize::from(step.branch)].0[usize::from(from)];
                (choices != 0).then(|| {
                    let half = far[usize::from(from)] & !7 | choices.trailing_zeros() as u8;
                    allowed = choices & (choices - 1);
                    ways[usize::from(PlanStep::onward(depth))] =
                        pruned.onward_ways.0[usize::from(half)];
                    ways[usize::from(PlanStep::beside(depth))] = free ^ choices ^ allowed;
                    half
                })
            };
            if let Some(half) = half {
                let mark = &mut marks.0[usize::from(far[usize::from(half)])];
                if *mark == step.expects && admits(depth, half) {
                    *mark = step.leaves;
                    (taken[usize::from(depth)], untried[usize::from(depth)]) = (half, allowed);
                    (depth, allowed) = (depth + 1, u8::MAX);
                    continue;
                }
                // The step that stands in the way, or the one whose vertex a ring has missed.
                let other = if step.expects == PlanStep::UNMARKED { *mark } else { step.expects };
                culprits |= plan.causes[usize::from(other.saturating_sub(1))];
                if allowed != 0 {
                    continue;
                }
            }
            culprits |= plan.causes[usize::from(depth)];
            if patience == 0 {
                return Verdict::GaveUp;
            }
            (patience, allowed) = (patience - 1, 0);
            while allowed == 0 {
                let Some(earlier) = depth.checked_sub(1) else { return Verdict::DoesNotFit };
                depth = earlier;
                let vertex = far[usize::from(taken[usize::from(depth)])];
                marks.0[usize::from(vertex)] = steps[usize::from(depth)].expects;
                allowed = if culprits & PlanStep::bit(depth) == 0 {
                    0
                } else {
                    untried[usize::from(depth)]
                };
            }
            if depth == 0 {
                culprits = 0;
            }
        }
        Verdict::Fits
    }
}

/// The first half-edge in `starts` from `least` on.
#[inline(always)]
fn next_start<const WORDS: usize>(starts: &[u64; 4], least: u8) -> Option<u8> {
    for (first, &word) in [0, 64, 128, 192].into_iter().zip(&starts[..WORDS]) {
        let left = word & u64::MAX.unbounded_shl(least.saturating_sub(first).into());
        if left != 0 {
            return Some(first + left.trailing_zeros() as u8);
        }
    }
    None
}
