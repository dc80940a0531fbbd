//! The posting lists of a segment that still takes graphs.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::graph::prefetch;
use crate::index::{Feature, PostingList, Postings, tier_of};

#[derive(Default)]
pub(super) struct GrowingLists {
    features: HashMap<Feature, Tiers>,
    lists: Vec<Postings>,
    list_bytes: usize,
    /// The lists of the graph that is being posted. Kept for its memory.
    due: Vec<u32>,
}

/// For each threshold reached so far, the number of its list.
type Tiers = SmallVec<[u32; 2]>;

impl GrowingLists {
    /// Lists `slot` under each feature, for every threshold that its count reaches. All lists are
    /// found and fetched before any is written, so that their cache misses overlap.
    #[inline]
    pub fn post(&mut self, features: impl Iterator<Item = (Feature, u32)>, slot: u32) {
        for (feature, count) in features {
            let (tiers, reached) = (self.features.entry(feature).or_default(), tier_of(count) + 1);
            while tiers.len() < reached {
                tiers.push(self.lists.len() as u32);
                self.lists.push(Postings::default());
            }
            for &number in &tiers[..reached] {
                prefetch(std::slice::from_ref(&self.lists[number as usize]));
                self.due.push(number);
            }
        }
        for number in self.due.drain(..) {
            let growth = self.lists[number as usize].push(slot);
            self.list_bytes = self.list_bytes.saturating_add_signed(growth);
        }
    }

    #[inline]
    pub fn number(&self, feature: Feature, tier: usize) -> Option<u32> {
        self.features.get(&feature)?.get(tier).copied()
    }

    #[inline]
    pub fn list(&self, number: u32) -> PostingList<'_> {
        self.lists[number as usize].list()
    }

    /// The [key](Feature::with_tier) and the number of each list.
    pub fn keys(&self) -> impl Iterator<Item = (Feature, u32)> {
        self.features.iter().flat_map(|(feature, tiers)| {
            tiers.iter().enumerate().map(|(tier, &number)| (feature.with_tier(tier), number))
        })
    }

    pub fn bytes(&self) -> usize {
        self.features.capacity() * size_of::<(Feature, Tiers)>()
            + size_of_val(&*self.lists)
            + self.list_bytes
    }
}
