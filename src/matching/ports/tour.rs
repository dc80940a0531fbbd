//! A pattern compiled for graphs that are stored as ports. Equal tours find the same graphs.

use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::probe::{Check, Probe};
use super::route::{Leg, MOST_LEGS, Route};
use super::wiring::{MOST_DEGREE, Wiring, ring_flag};
use crate::matching::{Rules, Shape};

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

/// Leaves a placed vertex by one of its free ports, or begins a component.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(C)]
pub(super) struct Step {
    pub branch: u8,
    /// The step that placed the vertex; for a root, itself.
    pub parent: u8,
    /// The set of free ports: [`Step::onward`] of the parent, or [`Step::beside`] of a sibling.
    pub ways: u8,
    /// The [mark](Step::mark) that the vertex where it arrives has before, and after.
    pub expects: u8,
    pub leaves: u8,
}

impl Step {
    pub const ROOT: u8 = u8::MAX;
    pub const UNMARKED: u8 = 0;

    /// The ports by which one can go on from where a step arrives.
    pub fn onward(step: u8) -> u8 {
        2 * step
    }

    /// The ports that a step has left free at its start.
    pub fn beside(step: u8) -> u8 {
        2 * step + 1
    }

    /// Its bit in a set of steps. In a long tour steps share bits, which only shortens a jump back.
    pub fn bit(step: u8) -> u64 {
        1 << (step % 64)
    }

    fn mark(placing_step: u8) -> u8 {
        placing_step + 1
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tour {
    pub(super) branches: Vec<Branch>,
    pub(super) steps: Vec<Step>,
    /// For each step, a bit for itself and for each step that its choices depend on.
    pub(super) causes: Vec<u64>,
    /// Beside `steps`, or empty if every probe is exact.
    pub(super) checks: Vec<Check>,
    /// The step that places each vertex of the pattern, if mappings are wanted.
    pub(super) placing: Vec<u8>,
    /// If present, pruning proves a match in any graph whose edges have none of these flags.
    pub(super) misleading_rings: Option<u8>,
}

impl Hash for Tour {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(bytemuck::cast_slice(&self.branches));
        state.write(bytemuck::cast_slice(&self.steps));
        self.checks.hash(state);
    }
}

impl Tour {
    /// `None` for a pattern that is empty or large, has a vertex of high degree, a loop or parallel
    /// edges, or tests a vertex by a search.
    pub fn new(shape: &Shape, rules: &Rules, mappings: bool) -> Option<Self> {
        let Shape { vertices, edges, .. } = shape;
        let suits = !vertices.is_empty()
            && edges.len() < MOST_LEGS
            && edges.array_windows().all(|[a, b]| (a.from, a.to) != (b.from, b.to))
            && vertices.iter().all(|&rule| !rules.vertices[rule as usize].is_recursive());
        if !suits {
            return None;
        }
        let wiring = Wiring::new(vertices.len(), edges.iter().map(|edge| (edge.from, edge.to)))?;
        let route = Route::new(shape, &wiring)?;
        let is_forest = route.legs.len() == vertices.len();
        let mut rings = [0; MOST_LEGS];
        for (rings, edge) in rings.iter_mut().zip(edges).filter(|_| !is_forest) {
            *rings = wiring.rings(edge.from as u8, edge.to as u8);
        }
        let probe = |leg: Leg| {
            Probe::new(shape, rules, leg, leg.edge.map_or(0, |edge| rings[usize::from(edge)]))
        };
        let mut steps = steps(&route);
        let branches = branches(&route, probe, &mut steps);

        let checks = route.legs.iter().map(|&leg| Check::new(shape, rules, leg));
        let is_exact = checks.clone().all(|check| check == Check::default());
        let mut tour = Self {
            branches,
            causes: causes(&steps),
            steps,
            checks: if is_exact { Vec::new() } else { checks.collect() },
            placing: if mappings { route.placing[..vertices.len()].to_vec() } else { Vec::new() },
            misleading_rings: None,
        };
        if is_forest && is_exact && edges.len() + 1 == vertices.len() && !mappings {
            tour.misleading_rings = tour.rings_that_fold_it();
        }
        Some(tour)
    }

    /// Pruning keeps neighbours of one vertex apart, so the nearest two vertices of a tree that fall
    /// on one another lie on a ring as long as the path between them.
    fn rings_that_fold_it(&self) -> Option<u8> {
        let mut distances = [[0; LARGEST_PROVABLE]; LARGEST_PROVABLE];
        let probe = |step: &Step| self.branches[usize::from(step.branch)].probe;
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

/// They still lack their branches.
fn steps(Route { legs, placing }: &Route) -> Vec<Step> {
    let step = |(&Leg { vertex, edge, parent }, place): (&Leg, u8)| {
        let ways = match edge.and_then(|_| legs.get(usize::from(place) - 1)) {
            None => Step::ROOT,
            Some(before) if before.edge.is_some() && before.parent == parent => {
                Step::beside(place - 1)
            }
            Some(_) => Step::onward(parent),
        };
        let placed = placing[usize::from(vertex)];
        let expects = if placed == place { Step::UNMARKED } else { Step::mark(placed) };
        Step { branch: 0, parent, ways, expects, leaves: Step::mark(placed) }
    };
    legs.iter().zip(0..).map(step).collect()
}

fn causes(steps: &[Step]) -> Vec<u64> {
    let mut causes = Vec::<u64>::with_capacity(steps.len());
    for (step, place) in steps.iter().zip(0..) {
        let inherited =
            if step.ways == Step::ROOT { 0 } else { causes[usize::from(step.ways / 2)] };
        causes.push(Step::bit(place) | inherited);
    }
    causes
}

/// Parts come before the branches that have them. Gives each step its branch.
fn branches(route: &Route, probe: impl Fn(Leg) -> Probe, steps: &mut [Step]) -> Vec<Branch> {
    let mut known = SmallVec::<[Branch; 64]>::new();
    let mut number = |mut branch: Branch| {
        branch.parts[..usize::from(branch.forks)].sort_unstable();
        let bytes = bytemuck::bytes_of(&branch);
        known.iter().position(|other| bytemuck::bytes_of(other) == bytes).unwrap_or_else(|| {
            known.push(branch);
            known.len() - 1
        }) as u8
    };
    let bare =
        |leg: Leg| Branch { probe: probe(leg), is_root: leg.edge.is_none(), ..Branch::default() };
    let mut growing: SmallVec<[Branch; 64]> = route.legs.iter().copied().map(bare).collect();
    let hang = |from: &mut Branch, part: u8| {
        from.parts[usize::from(from.forks)] = part;
        from.forks += 1;
    };
    // An edge that closes a ring hangs as a leaf from both of its ends.
    for (&leg, step) in route.legs.iter().zip(&*steps) {
        if step.expects != Step::UNMARKED {
            let back = Leg { vertex: route.legs[usize::from(leg.parent)].vertex, ..leg };
            let arrival = route.placing[usize::from(leg.vertex)];
            hang(&mut growing[usize::from(arrival)], number(bare(back)));
        }
    }
    for (place, (leg, step)) in route.legs.iter().zip(steps).enumerate().rev() {
        step.branch = number(growing[place]);
        if leg.edge.is_some() {
            hang(&mut growing[usize::from(leg.parent)], step.branch);
        }
    }
    known.to_vec()
}
