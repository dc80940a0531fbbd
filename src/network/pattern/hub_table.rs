//! The W-table: from a pair of types to the hubs that lie between them.
//!
//! A network may have thousands of types, so the entry for a pair is made when a pattern first
//! needs it, in one pass over the labels of the two types, and kept while there is room.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::checked::TypeSet;
use super::components;
use crate::graph::{Budget, Expired};
use crate::network::labels::HubLabels;
use crate::network::topology::{Topology, Way};

/// The most that the entries of one network keep, and the most that one pattern holds on to.
pub(super) const TABLE_BYTES: usize = 128 << 20;

/// From vertices of the first types, going some way, to vertices of the second.
pub(super) type TypePair = (TypeSet, Way, TypeSet);

#[derive(Default)]
pub(in crate::network) struct HubTable {
    entries: Mutex<(HashMap<TypePair, Arc<Passages>>, usize)>,
    components: OnceLock<Vec<u32>>,
    /// Held by the one pattern that is finding the components.
    finding_components: Mutex<()>,
}

impl HubTable {
    pub(super) fn passages(
        &self,
        pair: &TypePair,
        make: impl FnOnce() -> Result<Passages, Expired>,
    ) -> Result<Arc<Passages>, Expired> {
        if let Some(passages) = self.entries.lock().0.get(pair) {
            return Ok(passages.clone());
        }
        let passages = Arc::new(make()?);
        let key_bytes = |types: &TypeSet| types.as_deref().map_or(0, size_of_val);
        let needed = passages.bytes() + key_bytes(&pair.0) + key_bytes(&pair.2);
        let (entries, bytes) = &mut *self.entries.lock();
        if *bytes + needed > TABLE_BYTES {
            entries.clear();
            *bytes = 0;
        }
        if needed <= TABLE_BYTES {
            entries.insert(pair.clone(), passages.clone());
            *bytes += needed;
        }
        Ok(passages)
    }

    #[cfg(test)]
    pub fn has_components(&self) -> bool {
        self.components.get().is_some()
    }

    /// A vertex that reaches `vertex` and is reached by it, and so stands for it.
    ///
    /// Whoever finds the components may be made to give way meanwhile, so nobody waits for them:
    /// until they are known, a vertex stands for itself.
    pub(super) fn representative(
        &self,
        topology: &Topology,
        vertex: u32,
        budget: &mut Budget,
    ) -> Result<u32, Expired> {
        if self.components.get().is_none()
            && let Some(_alone) = self.finding_components.try_lock()
        {
            _ = self.components.set(components::representatives(topology, budget)?);
        }
        Ok(self.components.get().map_or(vertex, |all| all[vertex as usize]))
    }
}

/// A target beyond a hub.
#[derive(Clone, Copy)]
pub(super) struct HubMember {
    pub hops: u32,
    pub vertex: u32,
}

/// One entry of the table: each hub that some source reaches, with the targets that it reaches.
pub(super) struct Passages {
    hubs: HashMap<u32, Range<usize>>,
    /// The targets of each hub, nearest first.
    members: Vec<HubMember>,
    /// Likewise for each bit-parallel root.
    by_root: Vec<Vec<HubMember>>,
}

impl Passages {
    pub fn new(
        labels: &HubLabels,
        sources: &RoaringBitmap,
        way: Way,
        targets: &RoaringBitmap,
        budget: &mut Budget,
    ) -> Result<Self, Expired> {
        let mut is_reached = vec![false; labels.hubs as usize];
        for label in sources.iter().map(|source| labels.of(source, way)) {
            budget.spend(label.len())?;
            label.iter().for_each(|entry| is_reached[entry.hub as usize] = true);
        }
        let mut beyond = HashMap::<u32, Vec<HubMember>>::default();
        let mut by_root = vec![Vec::new(); labels.roots.len()];
        for vertex in targets {
            let label = labels.of(vertex, way.reversed());
            budget.spend(label.len() + by_root.len())?;
            for entry in label.iter().filter(|entry| is_reached[entry.hub as usize]) {
                beyond.entry(entry.hub).or_default().push(HubMember { hops: entry.hops, vertex });
            }
            for (root, members) in by_root.iter_mut().enumerate() {
                let hops = labels.roots.hops_to(root, vertex);
                members.extend(hops.map(|hops| HubMember { hops, vertex }));
            }
        }
        let mut sort = |members: &mut [HubMember]| {
            budget.spend(members.len()).map(|()| members.sort_by_key(|member| member.hops))
        };
        by_root.iter_mut().try_for_each(|members| sort(members))?;
        let mut members = Vec::with_capacity(beyond.values().map(Vec::len).sum());
        let mut hubs = HashMap::with_capacity_and_hasher(beyond.len(), Default::default());
        for (hub, mut targets) in beyond {
            sort(&mut targets)?;
            hubs.insert(hub, members.len()..members.len() + targets.len());
            members.append(&mut targets);
        }
        Ok(Self { hubs, members, by_root })
    }

    /// The targets at most `hops` beyond a hub.
    pub fn beyond_hub(&self, hub: u32, hops: u32) -> &[HubMember] {
        self.hubs.get(&hub).map_or(&[], |range| within(&self.members[range.clone()], hops))
    }

    pub fn beyond_root(&self, root: usize, hops: u32) -> &[HubMember] {
        within(&self.by_root[root], hops)
    }

    pub fn bytes(&self) -> usize {
        let members = self.members.len() + self.by_root.iter().map(Vec::capacity).sum::<usize>();
        let hubs = self.hubs.capacity() * size_of::<(u32, Range<usize>)>();
        size_of::<(TypePair, Self)>() + members * size_of::<HubMember>() + hubs
    }
}

fn within(members: &[HubMember], hops: u32) -> &[HubMember] {
    &members[..members.partition_point(|member| member.hops <= hops)]
}
