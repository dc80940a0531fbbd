//! What the index is keyed by: a label, a kind of atom, a labelled edge or a small fragment,
//! spelled out in 128 bits.
//!
//! A key is the thing itself, not a hash of it, so a query that *is* a feature needs no verifying.

use super::Depth;
use crate::graph::{Direction, Edge, LabelId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Feature(u128);

/// The top four bits of a key. A spider is named by the lengths of the paths from its centre.
#[derive(Clone, Copy)]
pub(super) enum FeatureForm {
    Vertex,
    Kind,
    Loop,
    Edge,
    Spider11,
    Spider21,
    Spider111,
    Spider22,
    Spider211,
    Spider1111,
    Ring3,
    Ring4,
    Ring5,
    Ring6,
}

impl Feature {
    pub(super) fn new(form: FeatureForm, fields: u128) -> Self {
        Self((form as u128) << 124 | fields)
    }

    pub fn vertex(label: LabelId) -> Self {
        Self::new(FeatureForm::Vertex, label.0.into())
    }

    /// An atom with all its properties.
    pub(super) fn kind(kind: u32) -> Self {
        Self::new(FeatureForm::Kind, kind.into())
    }

    /// An edge or a loop of the graph whose vertices have these labels.
    pub fn edge(direction: Direction, labels: &[LabelId], edge: Edge<LabelId>) -> Self {
        let (from, to) = (labels[edge.from as usize].0, labels[edge.to as usize].0);
        let ends = Edge::new(from, to, ()).oriented(direction);
        let form = if edge.from == edge.to { FeatureForm::Loop } else { FeatureForm::Edge };
        Self::new(
            form,
            u128::from(ends.from) << 64 | u128::from(ends.to) << 32 | u128::from(edge.label.0),
        )
    }

    /// The first level of the index: a feature for each vertex and each edge.
    pub fn of_labels(
        direction: Direction,
        labels: &[LabelId],
        edges: impl Iterator<Item = Edge<LabelId>>,
    ) -> impl Iterator<Item = Self> {
        let vertices = labels.iter().map(|&label| Self::vertex(label));
        vertices.chain(edges.map(move |edge| Self::edge(direction, labels, edge)))
    }

    /// The same in every run. Its high bits are the best mixed.
    #[inline]
    pub(super) fn hash(self) -> u64 {
        let (high, low) = ((self.0 >> 64) as u64, self.0 as u64);
        let product =
            u128::from(low ^ 0x243f_6a88_85a3_08d3) * u128::from(high ^ 0x1319_8a2e_0370_7344);
        ((product >> 64) as u64 ^ product as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    /// Whether it belongs to the second level, which graphs that are too dense lack.
    #[inline]
    pub(super) fn is_fragment(self) -> bool {
        self.0 >> 124 > FeatureForm::Edge as u128
    }

    /// The first depth that lists it.
    #[inline]
    pub(super) fn depth(self) -> Depth {
        match self.size() {
            (..=2, _) => Depth::Edges,
            (3, 2) => Depth::Pairs,
            _ => Depth::Full,
        }
    }

    /// The key of its list for one tier, which goes in four bits that no feature uses.
    #[inline]
    pub(super) fn with_tier(self, tier: usize) -> Self {
        Self(self.0 | (tier as u128) << 120)
    }

    #[inline]
    pub(super) fn to_bytes(self) -> [u8; 16] {
        self.0.to_le_bytes()
    }

    pub(super) fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(u128::from_le_bytes(bytes))
    }

    /// Its numbers of vertices and of edges.
    pub fn size(self) -> (usize, usize) {
        const BY_FORM: [(usize, usize); 14] = [
            (1, 0),
            (1, 0),
            (1, 1),
            (2, 1),
            (3, 2),
            (4, 3),
            (4, 3),
            (5, 4),
            (5, 4),
            (5, 4),
            (3, 3),
            (4, 4),
            (5, 5),
            (6, 6),
        ];
        BY_FORM[(self.0 >> 124) as usize]
    }
}
