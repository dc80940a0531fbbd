//! Lists a graph's trees of two to four edges and its rings of three to six, each occurrence once.
//!
//! Every such tree is a spider: a centre with paths of one or two edges. Sorting the paths gives a
//! canonical key with no search for isomorphisms. A molecule has about ten fragments for each bond.

use super::adjacency::{HOP_BITS, Hop, PackedAdjacency, PackedHalf, VERTEX_BITS, fold};
use super::feature::FeatureForm;
use super::{Depth, Feature};
use crate::graph::LabelId;

const RINGS: [FeatureForm; 4] =
    [FeatureForm::Ring3, FeatureForm::Ring4, FeatureForm::Ring5, FeatureForm::Ring6];

/// Scratch memory, reused from graph to graph.
#[derive(Debug, Default)]
pub(super) struct Fragments {
    two_hops: Vec<(PackedHalf, PackedHalf)>,
    /// For each vertex, its neighbours that may yet lie on a ring.
    ring_degrees: Vec<usize>,
    found: Vec<Feature>,
}

impl Fragments {
    /// `None` if the graph is so dense that listing them would cost far more than reading it.
    pub fn list(
        &mut self,
        adjacency: &PackedAdjacency,
        labels: &[LabelId],
        depth: Depth,
    ) -> Option<&[Feature]> {
        self.found.clear();
        let mut budget = 4096 + 32 * adjacency.half_count();
        let centres = 0..adjacency.vertex_count();
        if depth == Depth::Pairs {
            let mut pairs = centres.clone().map(|centre| adjacency.row(centre).len().pow(2) / 2);
            pairs.try_fold(budget, usize::checked_sub)?;
            for (centre, &label) in centres.zip(labels) {
                self.list_pairs(adjacency.row(centre), fold(label, VERTEX_BITS));
            }
            return Some(&self.found);
        }
        centres
            .clone()
            .try_fold(budget, |left, at| left.checked_sub(trees_at_most(adjacency, at)))?;
        for (centre, &label) in centres.clone().zip(labels) {
            self.list_trees(adjacency, centre, fold(label, VERTEX_BITS));
        }
        self.ring_degrees.clear();
        self.ring_degrees.extend(centres.clone().map(|vertex| adjacency.row(vertex).len()));
        centres.clone().for_each(|vertex| self.peel_while_loose(adjacency, vertex));
        for start in centres {
            if self.ring_degrees[start as usize] > 0 {
                self.list_rings(adjacency, start, &mut [PackedHalf::default(); 6], 0, &mut budget)?;
                self.peel(adjacency, start);
            }
        }
        Some(&self.found)
    }

    /// The trees of two edges, which [`Self::list_trees`] finds too.
    fn list_pairs(&mut self, one_hops: &[PackedHalf], label: Hop) {
        for (a, after_a) in with_rest(one_hops) {
            let keys =
                after_a.iter().filter(|b| b.end != a.end).map(|b| pack([label, a.hop, b.hop]));
            self.found.extend(keys.map(|key| Feature::new(FeatureForm::Spider11, key)));
        }
    }

    fn list_trees(&mut self, adjacency: &PackedAdjacency, centre: u32, label: Hop) {
        let Self { two_hops, found, .. } = self;
        let one_hops = adjacency.row(centre);
        if one_hops.len() < 2 {
            return;
        }
        let mut add = |form, key| found.push(Feature::new(form, key));
        // Parallel edges give half-edges with the same end, which make no tree together.
        for (a, after_a) in with_rest(one_hops) {
            for (b, after_b) in with_rest(after_a).filter(|(b, _)| b.end != a.end) {
                add(FeatureForm::Spider11, pack([label, a.hop, b.hop]));
                for (c, after_c) in
                    with_rest(after_b).filter(|(c, _)| c.end != a.end && c.end != b.end)
                {
                    add(FeatureForm::Spider111, pack([label, a.hop, b.hop, c.hop]));
                    for d in after_c.iter().filter(|d| ![a.end, b.end, c.end].contains(&d.end)) {
                        add(FeatureForm::Spider1111, pack([label, a.hop, b.hop, c.hop, d.hop]));
                    }
                }
            }
        }

        two_hops.clear();
        for &upper in one_hops {
            let lower = adjacency.row(upper.end).iter().filter(|lower| lower.end != centre);
            two_hops.extend(lower.map(|&lower| (upper, lower)));
        }
        for ((upper, lower), later) in with_rest(two_hops) {
            let is_apart = |half: &PackedHalf| half.end != upper.end && half.end != lower.end;
            for (a, after_a) in with_rest(one_hops).filter(|(a, _)| is_apart(a)) {
                // A path of three edges has two centres: list it from one, and key it from both.
                if centre < upper.end {
                    let far_label = upper.hop % (1 << VERTEX_BITS);
                    let from_here = pack([label, upper.hop, lower.hop, a.hop]);
                    add(
                        FeatureForm::Spider21,
                        from_here.min(pack([far_label, upper.back, a.hop, lower.hop])),
                    );
                }
                for b in after_a.iter().filter(|b| is_apart(b) && b.end != a.end) {
                    add(FeatureForm::Spider211, pack([label, upper.hop, lower.hop, a.hop, b.hop]));
                }
            }
            for (a, b) in later.iter().filter(|(a, b)| is_apart(a) && is_apart(b)) {
                let (one, other) = ((upper.hop, lower.hop), (a.hop, b.hop));
                let (low, high) = (one.min(other), one.max(other));
                add(FeatureForm::Spider22, pack([label, low.0, low.1, high.0, high.1]));
            }
        }
    }

    /// Takes a vertex out of the search for rings, and with it the chains that this leaves
    /// dangling.
    fn peel(&mut self, adjacency: &PackedAdjacency, vertex: u32) {
        self.ring_degrees[vertex as usize] = 0;
        for &PackedHalf { end, .. } in adjacency.row(vertex) {
            self.ring_degrees[end as usize] = self.ring_degrees[end as usize].saturating_sub(1);
        }
        adjacency.row(vertex).iter().for_each(|half| self.peel_while_loose(adjacency, half.end));
    }

    fn peel_while_loose(&mut self, adjacency: &PackedAdjacency, mut vertex: u32) {
        while self.ring_degrees[vertex as usize] == 1 {
            self.ring_degrees[vertex as usize] = 0;
            let mut ends = adjacency.row(vertex).iter().map(|half| half.end);
            let Some(next) = ends.find(|&end| self.ring_degrees[end as usize] > 0) else { return };
            self.ring_degrees[next as usize] -= 1;
            vertex = next;
        }
    }

    /// Extends a path of `length` half-edges from `start` in every way that could close a ring.
    fn list_rings(
        &mut self,
        adjacency: &PackedAdjacency,
        start: u32,
        path: &mut [PackedHalf; 6],
        length: usize,
        budget: &mut usize,
    ) -> Option<()> {
        let tip = if length == 0 { start } else { path[length - 1].end };
        *budget = budget.checked_sub(adjacency.row(tip).len())?;
        for &half in adjacency.row(tip) {
            path[length] = half;
            if half.end == start {
                // Each ring is walked both ways round: keep one.
                if length >= 2 && path[0].end < tip {
                    self.found.push(ring(&path[..=length]));
                }
            } else if length + 1 < path.len()
                && self.ring_degrees[half.end as usize] > 0
                && path[..length].iter().all(|earlier| earlier.end != half.end)
            {
                self.list_rings(adjacency, start, path, length + 1, budget)?;
            }
        }
        Some(())
    }
}

fn trees_at_most(adjacency: &PackedAdjacency, centre: u32) -> usize {
    let short = adjacency.row(centre).len() as f64;
    let long =
        adjacency.row(centre).iter().map(|half| adjacency.row(half.end).len() - 1).sum::<usize>()
            as f64;
    ((long * long + long * short * short) / 2.0 + short.powi(4) / 24.0) as usize
}

/// The least key over all starting points and both ways round.
fn ring(halves: &[PackedHalf]) -> Feature {
    let bits = HOP_BITS * halves.len() as u32;
    let rotate = |key: &u128| Some((key << HOP_BITS | key >> (bits - HOP_BITS)) % (1 << bits));
    let ways =
        [pack(halves.iter().map(|half| half.hop)), pack(halves.iter().rev().map(|half| half.back))];
    let keys = ways
        .into_iter()
        .flat_map(|key| std::iter::successors(Some(key), rotate).take(halves.len()));
    Feature::new(RINGS[halves.len() - 3], keys.fold(u128::MAX, u128::min))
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
