//! Lists a graph's trees of two to four edges and its rings of three to six, each occurrence once.
//!
//! Every such tree is a centre with arms of one or two edges, so sorting the arms gives a canonical
//! key with no search for isomorphisms. A molecule has about ten fragments for each bond.

use super::Feature;
use super::arms::{Arm, Arms, HOP_BITS, Hop, VERTEX_BITS, fold};
use super::feature::Form;
use crate::graph::LabelId;

const RINGS: [Form; 4] = [Form::Ring3, Form::Ring4, Form::Ring5, Form::Ring6];

/// Scratch memory, reused from graph to graph.
#[derive(Debug, Default)]
pub(super) struct Fragments {
    long_arms: Vec<(Arm, Arm)>,
    /// For each vertex, its neighbours that may yet lie on a ring.
    ring_degrees: Vec<usize>,
    found: Vec<Feature>,
}

impl Fragments {
    /// `None` if the graph is so dense that listing them would cost far more than reading it.
    pub fn list(&mut self, arms: &Arms, labels: &[LabelId]) -> Option<&[Feature]> {
        self.found.clear();
        let mut budget = 4096 + 32 * arms.len();
        let centres = 0..arms.vertices();
        centres.clone().try_fold(budget, |left, at| left.checked_sub(trees_at_most(arms, at)))?;
        for (centre, &label) in centres.clone().zip(labels) {
            self.list_trees(arms, centre, fold(label, VERTEX_BITS));
        }
        self.ring_degrees.clear();
        self.ring_degrees.extend(centres.clone().map(|vertex| arms.of(vertex).len()));
        centres.clone().for_each(|vertex| self.peel_while_loose(arms, vertex));
        for start in centres {
            if self.ring_degrees[start as usize] > 0 {
                self.list_rings(arms, start, &mut [Arm::default(); 6], 0, &mut budget)?;
                self.peel(arms, start);
            }
        }
        Some(&self.found)
    }

    fn list_trees(&mut self, arms: &Arms, centre: u32, label: Hop) {
        let Self { long_arms, found, .. } = self;
        let short_arms = arms.of(centre);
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
            let lower = arms.of(upper.end).iter().filter(|lower| lower.end != centre);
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
    fn peel(&mut self, arms: &Arms, vertex: u32) {
        self.ring_degrees[vertex as usize] = 0;
        for &Arm { end, .. } in arms.of(vertex) {
            self.ring_degrees[end as usize] = self.ring_degrees[end as usize].saturating_sub(1);
        }
        arms.of(vertex).iter().for_each(|arm| self.peel_while_loose(arms, arm.end));
    }

    fn peel_while_loose(&mut self, arms: &Arms, mut vertex: u32) {
        while self.ring_degrees[vertex as usize] == 1 {
            self.ring_degrees[vertex as usize] = 0;
            let mut ends = arms.of(vertex).iter().map(|arm| arm.end);
            let Some(next) = ends.find(|&end| self.ring_degrees[end as usize] > 0) else { return };
            self.ring_degrees[next as usize] -= 1;
            vertex = next;
        }
    }

    /// Extends a path of `length` arms from `start` in every way that could close a ring.
    fn list_rings(
        &mut self,
        arms: &Arms,
        start: u32,
        path: &mut [Arm; 6],
        length: usize,
        budget: &mut usize,
    ) -> Option<()> {
        let tip = if length == 0 { start } else { path[length - 1].end };
        *budget = budget.checked_sub(arms.of(tip).len())?;
        for &arm in arms.of(tip) {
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
                self.list_rings(arms, start, path, length + 1, budget)?;
            }
        }
        Some(())
    }
}

fn trees_at_most(arms: &Arms, centre: u32) -> usize {
    let short = arms.of(centre).len() as f64;
    let long = arms.of(centre).iter().map(|arm| arms.of(arm.end).len() - 1).sum::<usize>() as f64;
    ((long * long + long * short * short) / 2.0 + short.powi(4) / 24.0) as usize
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
