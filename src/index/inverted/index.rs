//! One segment's index, whether it still grows or is sealed.

use std::sync::Arc;

use smallvec::SmallVec;

use super::growing::GrowingLists;
use super::sealed::SealedLists;
use crate::graph::{BitSet, Coded, Contents};
use crate::index::column::{Column, ColumnFile, ColumnWriter, Damaged, PAGE_BYTES};
use crate::index::{Depth, Feature, Lister, PathFingerprint, PostingList, tier_of};

const HEADER: &str = "index";
const FINGERPRINTS: &str = "path fingerprints";

pub(crate) struct Index {
    depth: Depth,
    lists: PostingLists,
    /// For each slot, at the full depth.
    fingerprints: Column<PathFingerprint>,
    too_dense: BitSet,
}

enum PostingLists {
    Growing { lists: GrowingLists, slots: u32, lister: Box<Lister> },
    Sealed(SealedLists),
}

impl Index {
    pub fn new(depth: Depth) -> Self {
        let (lists, lister, fingerprints, too_dense) = Default::default();
        Self {
            depth,
            lists: PostingLists::Growing { lists, slots: 0, lister },
            fingerprints,
            too_dense,
        }
    }

    pub fn open(file: &Arc<ColumnFile>) -> Result<Self, Damaged> {
        let (depth, too_dense) = file.value(HEADER)?;
        let lists = PostingLists::Sealed(SealedLists::open(file)?);
        Ok(Self { depth, lists, fingerprints: Column::stored(file, FINGERPRINTS)?, too_dense })
    }

    /// Writes the index of a merged segment, from indexes that are at least as deep. Each comes with
    /// its slots' new numbers, and `order` has the input and the slot behind each new one.
    pub fn write_merged(
        writer: &mut ColumnWriter,
        depth: Depth,
        inputs: &[(&Self, &[Option<u32>])],
        order: &[(u32, u32)],
    ) {
        let (mut keys, mut too_dense) = (Vec::new(), BitSet::default());
        for (&(index, renumbering), input) in inputs.iter().zip(0_u32..) {
            let mut add = |(key, number): (Feature, u32)| {
                if depth > Depth::None && key.depth() <= depth {
                    keys.push((key, input, number));
                }
            };
            match &index.lists {
                PostingLists::Growing { lists, .. } => lists.keys().for_each(&mut add),
                PostingLists::Sealed(lists) => lists.keys().for_each(&mut add),
            }
            too_dense.extend(index.too_dense.iter().filter_map(|it| renumbering[it as usize]));
        }
        keys.sort_unstable();
        let source = |&(_, input, number): &(Feature, u32, u32)| {
            let (index, renumbering) = inputs[input as usize];
            (index.list(number), renumbering)
        };
        let lists = keys.chunk_by(|a, b| a.0 == b.0);
        let lists = lists.map(|same| (same[0].0, same.iter().map(source).collect()));
        SealedLists::write(writer, order.len(), lists);
        let printed = order.iter().filter(|_| depth == Depth::Full);
        let fingerprint = |&(input, slot): &(u32, u32)| *inputs[input as usize].0.fingerprint(slot);
        writer.column(FINGERPRINTS, printed.map(fingerprint));
        writer.value(HEADER, &(depth, too_dense));
    }

    pub fn depth(&self) -> Depth {
        self.depth
    }

    /// Indexes the graph of the next slot.
    pub fn push(&mut self, graph: &Coded, contents: Contents) {
        let PostingLists::Growing { lists, slots, lister } = &mut self.lists else {
            unreachable!("a sealed segment never changes");
        };
        let (slot, edges) = (std::mem::replace(slots, *slots + 1), graph.plain_edges());
        let features = lister.list(self.depth, graph.direction, &graph.labels, edges);
        lists.post(features.iter().copied(), slot);
        if self.depth == Depth::Full {
            self.fingerprints
                .growing()
                .push(lister.fingerprint(1).unwrap_or(PathFingerprint::FULL));
        }
        if lister.was_too_dense {
            self.too_dense.insert(slot);
        }
        if contents == Contents::Molecules && self.depth != Depth::None {
            let mut kinds = SmallVec::<[u32; 64]>::from_slice(&graph.kinds);
            kinds.sort_unstable();
            kinds.dedup();
            lists.post(kinds.into_iter().map(|kind| (Feature::kind(kind), 1)), slot);
        }
    }

    /// A superset of the slots with `count` or more of a feature that this depth lists; for a
    /// fragment, [`Self::too_dense`] must be added. `None` if there is no such slot.
    pub fn at_least(&self, feature: Feature, count: u32) -> Option<PostingList<'_>> {
        self.list_number(feature, tier_of(count)).map(|number| self.list(number))
    }

    /// Graphs with too many fragments to list. They are candidates for every fragment.
    pub fn too_dense(&self) -> &BitSet {
        &self.too_dense
    }

    /// Starts to fetch what [`Self::list_number`] will read.
    #[inline]
    pub(in crate::index) fn prefetch(&self, feature: Feature, tier: usize) {
        if let PostingLists::Sealed(lists) = &self.lists {
            lists.prefetch(feature.with_tier(tier));
        }
    }

    /// Puts do not change what a number stands for.
    #[inline]
    pub(in crate::index) fn list_number(&self, feature: Feature, tier: usize) -> Option<u32> {
        match &self.lists {
            PostingLists::Growing { lists, .. } => lists.number(feature, tier),
            PostingLists::Sealed(lists) => lists.number(feature.with_tier(tier)),
        }
    }

    #[inline]
    pub(in crate::index) fn list(&self, number: u32) -> PostingList<'_> {
        match &self.lists {
            PostingLists::Growing { lists, .. } => lists.list(number),
            PostingLists::Sealed(lists) => lists.list(number),
        }
    }

    #[inline(always)]
    pub(in crate::index) fn fingerprint(&self, slot: u32) -> &PathFingerprint {
        self.fingerprints.at(slot as usize)
    }

    /// All of them, unless so many reads would leave most of their pages untouched.
    #[inline]
    pub(in crate::index) fn all_fingerprints_for(
        &self,
        reads: usize,
    ) -> Option<&[PathFingerprint]> {
        (reads * PAGE_BYTES >= self.fingerprints.bytes()).then(|| self.fingerprints.all())
    }

    pub fn bytes(&self) -> usize {
        let lists = match &self.lists {
            PostingLists::Growing { lists, .. } => lists.bytes(),
            PostingLists::Sealed(lists) => lists.bytes(),
        };
        lists + self.fingerprints.bytes()
    }
}
