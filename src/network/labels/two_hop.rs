//! The labels, and the bound that they give.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, dispatch};

use super::Roots;
use crate::network::topology::{BothWays, FAR, Way};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(in crate::network) struct HubEntry {
    pub hub: u32,
    pub hops: u32,
}

#[derive(Debug, PartialEq, Eq)]
pub(in crate::network) struct HubLabels {
    pub roots: Roots,
    /// For each vertex, the hubs found by going that way from it, sorted by hub.
    pub entries: BothWays<Vec<Vec<HubEntry>>>,
    /// The vertices numbered below this are hubs, as are those that the roots cover.
    pub hubs: u32,
}

impl HubLabels {
    pub fn is_complete(&self) -> bool {
        self.hubs as usize == self.entries.forward.len()
    }

    #[inline]
    pub fn is_hub(&self, vertex: u32) -> bool {
        vertex < self.hubs || self.roots.covers(vertex)
    }

    #[inline]
    pub fn of(&self, vertex: u32, way: Way) -> &[HubEntry] {
        &self.entries.going(way)[vertex as usize]
    }

    /// The fewest hops from `from` to `to` by way of a hub.
    pub fn bound(&self, from: u32, to: u32) -> u32 {
        if from == to {
            return 0;
        }
        let (leaving, arriving) = (self.of(from, Way::Forward), self.of(to, Way::Backward));
        let by_root = dispatch!(Level::new(), _ => self.roots.bound(from, to));
        by_root.min(shortest_through_common_hub(leaving, arriving))
    }

    /// Asks for all that `bound` will read for these pairs: first the lists' addresses, and once
    /// those have had time to arrive, the lists.
    pub fn prefetch(&self, pairs: impl Iterator<Item = (u32, u32)> + Clone) {
        let ends = pairs.flat_map(|(from, to)| [(from, Way::Forward), (to, Way::Backward)]);
        ends.clone().for_each(|(vertex, way)| {
            prefetch(&self.entries.going(way)[vertex as usize..][..1]);
            prefetch(self.roots.of(vertex));
        });
        ends.for_each(|(vertex, way)| prefetch(self.of(vertex, way)));
    }

    pub fn bytes(&self) -> usize {
        let list =
            |list: &Vec<HubEntry>| size_of_val(list) + list.capacity() * size_of::<HubEntry>();
        self.roots.bytes() + self.entries.iter().flatten().map(list).sum::<usize>()
    }
}

/// A merge without branches on the data, which no predictor could guess.
#[inline]
fn shortest_through_common_hub(leaving: &[HubEntry], arriving: &[HubEntry]) -> u32 {
    let (mut left, mut right, mut best) = (0, 0, FAR);
    while let (Some(out), Some(back)) = (leaving.get(left), arriving.get(right)) {
        let hops = std::hint::select_unpredictable(out.hub == back.hub, out.hops + back.hops, FAR);
        best = best.min(hops);
        left += usize::from(out.hub <= back.hub);
        right += usize::from(back.hub <= out.hub);
    }
    best
}

/// Hints that `values` will be read soon. Past a few cache lines, the processor sees that itself.
#[inline]
pub(super) fn prefetch<T>(values: &[T]) {
    crate::graph::prefetch(&values[..values.len().min(320 / size_of::<T>())]);
}
