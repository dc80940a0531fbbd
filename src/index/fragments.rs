//! Lists a graph's trees of two to four edges and its rings of three to six, each occurrence once.
//!
//! Every such tree is a centre with arms of one or two edges, so sorting the arms gives a canonical
//! key with no search for isomorphisms. A molecule has about ten fragments for each bond.

use super::Feature;
use super::feature::Form;
use crate::graph::{Direction, Edge, LabelId};

/// A step along an edge: its direction and label, and the label that it arrives at.
type Hop = u32;

const HOP_BITS: u32 = 20;
const VERTEX_BITS: u32 = 11;
const EDGE_BITS: u32 = 8;
const AGAINST: Hop = 1 << (VERTEX_BITS + EDGE_BITS);
const RINGS: [Form; 4] = [Form::Ring3, Form::Ring4, Form::Ring5, Form::Ring6];

/// The lower half of a field's values name one label each. Later labels share the upper half, which
/// still filters soundly but proves nothing.
fn fold(label: LabelId, bits: u32) -> Hop {
    let half = 1 << (bits - 1);
    if label.0 < half { label.0 } else { half + label.0 % half }
}

/// Whether fragments with these labels have keys of their own.
pub(super) fn are_spelled_exactly(vertices: &[LabelId], edges: &[Edge<LabelId>]) -> bool {
    vertices.iter().all(|label| label.0 < 1 << (VERTEX_BITS - 1))
        && edges.iter().all(|edge| edge.label.0 < 1 << (EDGE_BITS - 1))
}

#[derive(Clone, Copy, Debug, Default)]
struct Arm {
    hop: Hop,
    /// The same edge, walked the other way.
    back: Hop,
    end: u32,
}

/// Scratch memory, reused from graph to graph.
#[derive(Debug, Default)]
pub(crate) struct Fragments {
    /// Each vertex's arms, sorted by hop.
    arms: Vec<Arm>,
    bounds: Vec<usize>,
    long_arms: Vec<(Arm, Arm)>,
    /// For each vertex, its neighbours that may yet lie on a ring.
    ring_degrees: Vec<usize>,
    found: Vec<Feature>,
}

impl Fragments {
    /// `None` if the graph is so dense that listing them would cost far more than reading it.
    pub fn list(
        &mut self,
        direction: Direction,
        labels: &[LabelId],
        edges: impl Iterator<Item = Edge<LabelId>> + Clone,
    ) -> Option<&[Feature]> {
        self.link(direction, labels, edges.filter(|edge| edge.from != edge.to));
        self.found.clear();
        let mut budget = 4096 + 32 * self.arms.len();
        let centres = 0..labels.len() as u32;
        centres
            .clone()
            .try_fold(budget, |left, centre| left.checked_sub(self.trees_at_most(centre)))?;
        for (centre, &label) in centres.clone().zip(labels) {
            self.list_trees(centre, fold(label, VERTEX_BITS));
        }
        self.ring_degrees.clear();
        self.ring_degrees.extend(self.bounds.array_windows().map(|[start, end]| end - start));
        centres.clone().for_each(|vertex| self.peel_while_loose(vertex));
        for start in centres {
            if self.ring_degrees[start as usize] > 0 {
                self.list_rings(start, &mut [Arm::default(); 6], 0, &mut budget)?;
                self.peel(start);
            }
        }
        Some(&self.found)
    }

    fn link(
        &mut self,
        direction: Direction,
        labels: &[LabelId],
        edges: impl Iterator<Item = Edge<LabelId>> + Clone,
    ) {
        let Self { arms, bounds, .. } = self;
        bounds.clear();
        bounds.resize(labels.len() + 1, 0);
        edges
            .clone()
            .flat_map(|edge| [edge.from, edge.to])
            .for_each(|end| bounds[end as usize] += 1);
        (0..labels.len()).for_each(|vertex| bounds[vertex + 1] += bounds[vertex]);
        arms.resize(bounds[labels.len()], Arm::default());
        for Edge { from, to, label } in edges {
            let hop_to = |end: u32| {
                fold(label, EDGE_BITS) << VERTEX_BITS | fold(labels[end as usize], VERTEX_BITS)
            };
            let along = hop_to(to);
            let against = hop_to(from) | if direction.is_directed() { AGAINST } else { 0 };
            for (start, hop, back, end) in [(from, along, against, to), (to, against, along, from)]
            {
                bounds[start as usize] -= 1;
                arms[bounds[start as usize]] = Arm { hop, back, end };
            }
        }
        for &[start, end] in bounds.array_windows() {
            arms[start..end].sort_unstable_by_key(|arm| arm.hop);
        }
    }

    fn places(&self, vertex: u32) -> std::ops::Range<usize> {
        self.bounds[vertex as usize]..self.bounds[vertex as usize + 1]
    }

    fn trees_at_most(&self, centre: u32) -> usize {
        let arms = &self.arms[self.places(centre)];
        let short = arms.len() as f64;
        let long = arms.iter().map(|arm| self.places(arm.end).len() - 1).sum::<usize>() as f64;
        ((long * long + long * short * short) / 2.0 + short.powi(4) / 24.0) as usize
    }

    fn list_trees(&mut self, centre: u32, label: Hop) {
        let Self { arms, bounds, long_arms, found, .. } = self;
        let arms_of = |vertex: u32| &arms[bounds[vertex as usize]..bounds[vertex as usize + 1]];
        let short_arms = arms_of(centre);
        if short_arms.len() < 2 {
            return;
        }
        let mut add = |form, key| found.push(Feature::new(form, key));
        // Parallel edges give arms with the same end, which make no tree together.
        for (a, after_a) in with_rest(short_arms) {
            for (b, after_b) in with_rest(after_a).filter(|(b, _)| b.end != a.end) {
                add(Form::Arms11, pack([label, a.hop, b.hop]));
                for (c, after_c) in
                    with_rest(after_b).filter(|(c, _)| c.end != a.end && c.end != b.end)
                {
                    add(Form::Arms111, pack([label, a.hop, b.hop, c.hop]));
                    for d in after_c.iter().filter(|d| ![a.end, b.end, c.end].contains(&d.end)) {
                        add(Form::Arms1111, pack([label, a.hop, b.hop, c.hop, d.hop]));
                    }
                }
            }
        }

        long_arms.clear();
        for &upper in short_arms {
            let lower = arms_of(upper.end).iter().filter(|lower| lower.end != centre);
            long_arms.extend(lower.map(|&lower| (upper, lower)));
        }
        for ((upper, lower), later) in with_rest(long_arms) {
            let is_apart = |arm: &Arm| arm.end != upper.end && arm.end != lower.end;
            for (a, after_a) in with_rest(short_arms).filter(|(a, _)| is_apart(a)) {
                // A path of three edges has two centres: list it from one, and key it from both.
                if centre < upper.end {
                    let far_label = upper.hop % (1 << VERTEX_BITS);
                    let from_here = pack([label, upper.hop, lower.hop, a.hop]);
                    add(
                        Form::Arms21,
                        from_here.min(pack([far_label, upper.back, a.hop, lower.hop])),
                    );
                }
                for b in after_a.iter().filter(|b| is_apart(b) && b.end != a.end) {
                    add(Form::Arms211, pack([label, upper.hop, lower.hop, a.hop, b.hop]));
                }
            }
            for (a, b) in later.iter().filter(|(a, b)| is_apart(a) && is_apart(b)) {
                let (one, other) = ((upper.hop, lower.hop), (a.hop, b.hop));
                let (low, high) = (one.min(other), one.max(other));
                add(Form::Arms22, pack([label, low.0, low.1, high.0, high.1]));
            }
        }
    }

    /// Takes a vertex out of the search for rings, and with it the chains that this leaves dangling.
    fn peel(&mut self, vertex: u32) {
        self.ring_degrees[vertex as usize] = 0;
        for place in self.places(vertex) {
            let end = self.arms[place].end;
            self.ring_degrees[end as usize] = self.ring_degrees[end as usize].saturating_sub(1);
        }
        self.places(vertex).for_each(|place| self.peel_while_loose(self.arms[place].end));
    }

    fn peel_while_loose(&mut self, mut vertex: u32) {
        while self.ring_degrees[vertex as usize] == 1 {
            self.ring_degrees[vertex as usize] = 0;
            let mut ends = self.arms[self.places(vertex)].iter().map(|arm| arm.end);
            let Some(next) = ends.find(|&end| self.ring_degrees[end as usize] > 0) else { return };
            self.ring_degrees[next as usize] -= 1;
            vertex = next;
        }
    }

    /// Extends a path of `length` arms from `start` in every way that could close a ring.
    fn list_rings(
        &mut self,
        start: u32,
        path: &mut [Arm; 6],
        length: usize,
        budget: &mut usize,
    ) -> Option<()> {
        let tip = if length == 0 { start } else { path[length - 1].end };
        *budget = budget.checked_sub(self.places(tip).len())?;
        for place in self.places(tip) {
            let arm = self.arms[place];
            path[length] = arm;
            if arm.end == start {
                // Each ring is walked both ways round: keep one.
                if length >= 2 && path[0].end < tip {
                    self.found.push(ring(&path[..=length]));
                }
            } else if length + 1 < path.len()
                && self.ring_degrees[arm.end as usize] > 0
                && path[..length].iter().all(|earlier| earlier.end != arm.end)
            {
                self.list_rings(start, path, length + 1, budget)?;
            }
        }
        Some(())
    }
}

/// The least key over all starting points and both ways round.
fn ring(arms: &[Arm]) -> Feature {
    let bits = HOP_BITS * arms.len() as u32;
    let rotate = |key: &u128| Some((key << HOP_BITS | key >> (bits - HOP_BITS)) % (1 << bits));
    let ways = [pack(arms.iter().map(|arm| arm.hop)), pack(arms.iter().rev().map(|arm| arm.back))];
    let keys =
        ways.into_iter().flat_map(|key| std::iter::successors(Some(key), rotate).take(arms.len()));
    Feature::new(RINGS[arms.len() - 3], keys.fold(u128::MAX, u128::min))
}

#[inline(always)]
fn pack(hops: impl IntoIterator<Item = Hop>) -> u128 {
    hops.into_iter().fold(0, |key, hop| key << HOP_BITS | u128::from(hop))
}

/// Each item, with those after it.
#[inline(always)]
fn with_rest<T: Copy>(mut items: &[T]) -> impl Iterator<Item = (T, &[T])> {
    std::iter::from_fn(move || Some((*items.split_off_first()?, items)))
}
