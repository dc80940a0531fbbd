//! Walks a pruned tour through a graph, to find a match whose vertices differ and whose rings close.

use fearless_simd::Simd;

use super::dead_ends::DeadEnds;
use super::layout::{Plane, Ports};
use super::probe::Check;
use super::prune::{ByPort, Loaded, Pruned};
use super::tour::{Step, Tour};
use crate::graph::LabelId;
use crate::matching::{Rules, Verdict};

/// How many times a walk may back up before another matcher is the better bet.
const PATIENCE: u32 = 2_000;

/// Scratch memory for any number of tours. A byte indexes each array, so none needs a bounds check.
pub(crate) struct Guide {
    pruned: Pruned,
    /// For each vertex, the mark of the step that stands on it.
    marks: ByPort,
    /// For each step, the port that it took, and those that it has yet to try.
    taken: [u8; 256],
    untried: [u8; 256],
    /// See [`Step::ways`].
    ways: [u8; 256],
    dead_ends: DeadEnds,
}

impl Guide {
    pub fn new() -> Box<Self> {
        let [far, all_ways, onward_ways, marks] = [ByPort::ZERO; _];
        let pruned = Pruned { far, all_ways, onward_ways, fitting: Vec::new(), starts: Vec::new() };
        Box::new(Self {
            pruned,
            marks,
            taken: [0; _],
            untried: [0; _],
            ways: [0; _],
            dead_ends: DeadEnds::default(),
        })
    }

    /// Call it before running a tour.
    pub fn make_room(&mut self, tour: &Tour) {
        let Pruned { fitting, starts, .. } = &mut self.pruned;
        let room = fitting.len().max(tour.branches.len());
        fitting.resize(room, ByPort::ZERO);
        starts.resize(room, [0; _]);
    }

    /// The graph must have at most `64 * WORDS` ports.
    #[inline(always)]
    pub fn run<const WORDS: usize>(
        &mut self,
        simd: impl Simd,
        rules: &Rules,
        tour: &Tour,
        ports: Ports<'_>,
    ) -> Verdict {
        let graph = Loaded::<_, WORDS>::new(simd, ports, &mut self.pruned);
        if !graph.prune(&tour.branches, &mut self.pruned) {
            return Verdict::DoesNotFit;
        }
        if let Some(rings) = tour.misleading_rings
            && !graph.has_any(rings)
        {
            return Verdict::Fits;
        }
        self.marks.0[..64 * WORDS].fill(Step::UNMARKED);
        if tour.checks.is_empty() {
            return self.walk::<WORDS>(simd, tour, |_, _| true);
        }
        self.walk::<WORDS>(simd, tour, |step, port| {
            let Check { vertex, edge } = tour.checks[usize::from(step)];
            let label = LabelId(ports.byte(Plane::Labels, port).into());
            (vertex == Rules::ANY || rules.admits(vertex, label, ports.far_kind(port), &|_| false))
                && rules.edges[edge as usize].admits(ports.edge_kind(port))
        })
    }

    /// After [`Verdict::Fits`], the graph's vertex for each vertex of the pattern.
    pub fn mapping(&self, tour: &Tour, ports: Ports<'_>) -> Vec<u32> {
        let vertex = |&step: &u8| ports.far_vertex(self.taken[usize::from(step)]).into();
        tour.placing.iter().map(vertex).collect()
    }

    /// On failure it jumps back past the steps that have had no part in any.
    #[inline(always)]
    fn walk<const WORDS: usize>(
        &mut self,
        simd: impl Simd,
        tour: &Tour,
        admits: impl Fn(u8, u8) -> bool,
    ) -> Verdict {
        let Self { pruned, marks, taken, untried, ways, dead_ends } = self;
        dead_ends.clear();
        let (steps, fitting, far) = (&tour.steps[..], &pruned.fitting[..], &pruned.far.0);
        let (mut patience, mut culprits) = (PATIENCE, 0);
        // `allowed` has a bit for each way that may still be tried. For a root, it counts down
        // to where the next start may lie.
        let (mut depth, mut allowed) = (0_u8, u8::MAX);
        while let Some(step) = steps.get(usize::from(depth)) {
            let port = if step.ways == Step::ROOT {
                // A walk that has never backed up has nothing to remember.
                let may_repeat = patience < PATIENCE && depth > 0 && allowed == u8::MAX;
                if may_repeat && !dead_ends.insert(marks.nonzero::<WORDS>(simd)) {
                    (allowed, culprits) = (0, u64::MAX);
                }
                next_start::<WORDS>(&pruned.starts[usize::from(step.branch)], !allowed).inspect(
                    |&port| {
                        allowed = !(port + 1);
                        ways[usize::from(Step::onward(depth))] =
                            pruned.all_ways.0[usize::from(port)];
                    },
                )
            } else {
                let (from, free) = (taken[usize::from(step.parent)], ways[usize::from(step.ways)]);
                let choices =
                    free & allowed & fitting[usize::from(step.branch)].0[usize::from(from)];
                (choices != 0).then(|| {
                    let port = far[usize::from(from)] & !7 | choices.trailing_zeros() as u8;
                    allowed = choices & (choices - 1);
                    ways[usize::from(Step::onward(depth))] =
                        pruned.onward_ways.0[usize::from(port)];
                    ways[usize::from(Step::beside(depth))] = free ^ choices ^ allowed;
                    port
                })
            };
            if let Some(port) = port {
                let mark = &mut marks.0[usize::from(far[usize::from(port)])];
                if *mark == step.expects && admits(depth, port) {
                    *mark = step.leaves;
                    (taken[usize::from(depth)], untried[usize::from(depth)]) = (port, allowed);
                    (depth, allowed) = (depth + 1, u8::MAX);
                    continue;
                }
                // The step that stands in the way, or the one whose vertex a ring has missed.
                let other = if step.expects == Step::UNMARKED { *mark } else { step.expects };
                culprits |= tour.causes[usize::from(other.saturating_sub(1))];
                if allowed != 0 {
                    continue;
                }
            }
            culprits |= tour.causes[usize::from(depth)];
            if patience == 0 {
                return Verdict::GaveUp;
            }
            (patience, allowed) = (patience - 1, 0);
            while allowed == 0 {
                let Some(earlier) = depth.checked_sub(1) else { return Verdict::DoesNotFit };
                depth = earlier;
                let vertex = far[usize::from(taken[usize::from(depth)])];
                marks.0[usize::from(vertex)] = steps[usize::from(depth)].expects;
                allowed =
                    if culprits & Step::bit(depth) == 0 { 0 } else { untried[usize::from(depth)] };
            }
            if depth == 0 {
                culprits = 0;
            }
        }
        Verdict::Fits
    }
}

/// The first port in `starts` from `least` on.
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
