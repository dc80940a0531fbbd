//! A pattern compiled for graphs that are stored as half-edges. Equal match plans find the same
//! graphs.

use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::adjacency::{MOST_DEGREE, SmallAdjacency, ring_flag};
use super::order::{BfsOrder, BfsStep, MOST_STEPS};
use super::probe::{Check, Probe};
use crate::matching::{QueryGraph, Rules};

/// A larger tree is nearly always long enough to wrap around a ring that has no flag.
const LARGEST_PROVABLE: usize = 14;

/// An edge and all that hangs from its far end, or a whole component. Equal ones are pruned once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(C)]
pub(super) struct Branch {
    pub probe: Probe,
    /// The first `forks` are the numbers of earlier branches.
    pub parts: [u8; MOST_DEGREE],
    pub forks: u8,
    pub is_root: bool,
}

/// Leaves a placed vertex by one of its free half-edges, or begins a component.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(C)]
pub(super) struct PlanStep {
    pub branch: u8,
    /// The step that placed the vertex; for a root, itself.
    pub parent: u8,
    /// The set of free half-edges: [`PlanStep::onward`] of the parent, or [`PlanStep::beside`] of a
    /// sibling.
    pub ways: u8,
    /// The [mark](Step::mark) that the vertex where it arrives has before, and after.
    pub expects: u8,
    pub leaves: u8,
}

impl PlanStep {
    pub const ROOT: u8 = u8::MAX;
    pub const UNMARKED: u8 = 0;

    /// The half-edges by which one can go on from where a step arrives.
    pub fn onward(step: u8) -> u8 {
        2 * step
    }

    /// The half-edges that a step has left free at its start.
    pub fn beside(step: u8) -> u8 {
        2 * step + 1
    }

    /// Its bit in a set of steps. In a long match plan steps share bits, which only shortens a jump
    /// back.
    pub fn bit(step: u8) -> u64 {
        1 << (step % 64)
    }

    fn mark(placing_step: u8) -> u8 {
        placing_step + 1
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MatchPlan {
    pub(super) branches: Vec<Branch>,
    pub(super) steps: Vec<PlanStep>,
    /// For each step, a bit for itself and for each step that its choices depend on.
    pub(super) causes: Vec<u64>,
    /// Beside `steps`, or empty if every probe is exact.
    pub(super) checks: Vec<Check>,
    /// The step that places each vertex of the pattern, if mappings are wanted.
    pub(super) placing: Vec<u8>,
    /// If present, pruning proves a match in any graph whose edges have none of these flags.
    pub(super) misleading_rings: Option<u8>,
}

impl Hash for MatchPlan {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(bytemuck::cast_slice(&self.branches));
        state.write(bytemuck::cast_slice(&self.steps));
        self.checks.hash(state);
    }
}

impl MatchPlan {
    /// `None` for a pattern that is empty or large, has a vertex of high degree, a loop or parallel
    /// edges, or tests a vertex by a search.
    pub fn new(query: &QueryGraph, rules: &Rules, mappings: bool) -> Option<Self> {
        let QueryGraph { vertices, edges, .. } = query;
        let suits = !vertices.is_empty()
            && edges.len() < MOST_STEPS
            && edges.array_windows().all(|[a, b]| (a.from, a.to) != (b.from, b.to))
            && vertices.iter().all(|&rule| !rules.vertices[rule as usize].is_recursive());
        if !suits {
            return None;
        }
        let adjacency =
            SmallAdjacency::new(vertices.len(), edges.iter().map(|edge| (edge.from, edge.to)))?;
        let order = BfsOrder::new(query, &adjacency)?;
        let is_forest = order.bfs_steps.len() == vertices.len();
        let mut rings = [0; MOST_STEPS];
        for (rings, edge) in rings.iter_mut().zip(edges).filter(|_| !is_forest) {
            *rings = adjacency.rings(edge.from as u8, edge.to as u8);
        }
        let probe = |bfs_step: BfsStep| {
            Probe::new(
                query,
                rules,
                bfs_step,
                bfs_step.edge.map_or(0, |edge| rings[usize::from(edge)]),
            )
        };
        let mut steps = steps(&order);
        let branches = branches(&order, probe, &mut steps);

        let checks = order.bfs_steps.iter().map(|&bfs_step| Check::new(query, rules, bfs_step));
        let is_exact = checks.clone().all(|check| check == Check::default());
        let mut plan = Self {
            branches,
            causes: causes(&steps),
            steps,
            checks: if is_exact { Vec::new() } else { checks.collect() },
            placing: if mappings { order.placing[..vertices.len()].to_vec() } else { Vec::new() },
            misleading_rings: None,
        };
        if is_forest && is_exact && edges.len() + 1 == vertices.len() && !mappings {
            plan.misleading_rings = plan.rings_that_fold_it();
        }
        Some(plan)
    }

    /// Pruning keeps neighbours of one vertex apart, so the nearest two vertices of a tree that
    /// fall on one another lie on a ring as long as the path between them.
    fn rings_that_fold_it(&self) -> Option<u8> {
        let mut distances = [[0; LARGEST_PROVABLE]; LARGEST_PROVABLE];
        let probe = |step: &PlanStep| self.branches[usize::from(step.branch)].probe;
        let mut flags = 0;
        for (place, step) in self.steps.iter().enumerate() {
            for (earlier, other) in self.steps[..place].iter().enumerate() {
                let distance = distances[usize::from(step.parent)][earlier] + 1;
                distances.get_mut(place)?[earlier] = distance;
                distances[earlier][place] = distance;
                if distance > 1 && probe(step).overlaps(probe(other)) {
                    flags |= ring_flag(distance)?;
                }
            }
        }
        Some(flags)
    }
}

/// The steps, whose `branch` is filled in afterwards by [`branches`].
fn steps(BfsOrder { bfs_steps, placing }: &BfsOrder) -> Vec<PlanStep> {
    let step = |(&BfsStep { vertex, edge, parent }, place): (&BfsStep, u8)| {
        let ways = match edge.and_then(|_| bfs_steps.get(usize::from(place) - 1)) {
            None => PlanStep::ROOT,
            Some(before) if before.edge.is_some() && before.parent == parent => {
                PlanStep::beside(place - 1)
            }
            Some(_) => PlanStep::onward(parent),
        };
        let placed = placing[usize::from(vertex)];
        let expects = if placed == place { PlanStep::UNMARKED } else { PlanStep::mark(placed) };
        PlanStep { branch: 0, parent, ways, expects, leaves: PlanStep::mark(placed) }
    };
    bfs_steps.iter().zip(0..).map(step).collect()
}

fn causes(steps: &[PlanStep]) -> Vec<u64> {
    let mut causes = Vec::<u64>::with_capacity(steps.len());
    for (step, place) in steps.iter().zip(0..) {
        let inherited =
            if step.ways == PlanStep::ROOT { 0 } else { causes[usize::from(step.ways / 2)] };
        causes.push(PlanStep::bit(place) | inherited);
    }
    causes
}

/// Parts come before the branches that have them. Gives each step its branch.
fn branches(
    order: &BfsOrder,
    probe: impl Fn(BfsStep) -> Probe,
    steps: &mut [PlanStep],
) -> Vec<Branch> {
    let mut known = SmallVec::<[Branch; 64]>::new();
    let mut number = |mut branch: Branch| {
        branch.parts[..usize::from(branch.forks)].sort_unstable();
        let bytes = bytemuck::bytes_of(&branch);
        known.iter().position(|other| bytemuck::bytes_of(other) == bytes).unwrap_or_else(|| {
            known.push(branch);
            known.len() - 1
        }) as u8
    };
    let bare = |bfs_step: BfsStep| Branch {
        probe: probe(bfs_step),
        is_root: bfs_step.edge.is_none(),
        ..Branch::default()
    };
    let mut growing: SmallVec<[Branch; 64]> = order.bfs_steps.iter().copied().map(bare).collect();
    let hang = |from: &mut Branch, part: u8| {
        from.parts[usize::from(from.forks)] = part;
        from.forks += 1;
    };
    // An edge that closes a ring hangs as a leaf from both of its ends.
    for (&bfs_step, step) in order.bfs_steps.iter().zip(&*steps) {
        if step.expects != PlanStep::UNMARKED {
            let back = BfsStep {
                vertex: order.bfs_steps[usize::from(bfs_step.parent)].vertex,
                ..bfs_step
            };
            let arrival = order.placing[usize::from(bfs_step.vertex)];
            hang(&mut growing[usize::from(arrival)], number(bare(back)));
        }
    }
    for (place, (bfs_step, step)) in order.bfs_steps.iter().zip(steps).enumerate().rev() {
        step.branch = number(growing[place]);
        if bfs_step.edge.is_some() {
            hang(&mut growing[usize::from(bfs_step.parent)], step.branch);
        }
    }
    known.to_vec()
}
