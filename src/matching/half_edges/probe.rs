//! A pattern's rules as tests of a half-edge's bytes.

use super::layout::{AGAINST, IN_RING, NO_BOND, NO_LABEL};
use super::order::BfsStep;
use crate::graph::LabelId;
use crate::matching::{EdgeRule, QueryGraph, Rules, VertexRule};

/// A test of a half-edge's label, bond and flags: the bits that it cares for must have these
/// values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(C)]
pub(super) struct Probe {
    pub values: [u8; 3],
    pub cares: [u8; 3],
}

/// The rules that a probe only approximates, or [`Rules::ANY`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Check {
    pub vertex: u32,
    pub edge: u32,
}

/// A value, and the bits of it that count.
type Bits = (u8, u8);

const ANYTHING: Bits = (0, 0);
/// Exactly one half-edge leads to each vertex's first half-edge. A root takes only that one, so
/// that it tries each vertex once.
const LEADS_TO_FIRST: Bits = (0, 1);

impl Probe {
    /// What a half-edge must be like to stand for a step whose edge lies on `rings`.
    pub fn new(query: &QueryGraph, rules: &Rules, bfs_step: BfsStep, rings: u8) -> Self {
        let label = label_bits(rules, query.vertices[usize::from(bfs_step.vertex)]);
        let (bond, flags) = match bfs_step.edge {
            None => (ANYTHING, LEADS_TO_FIRST),
            Some(edge) => {
                let edge = query.edges[usize::from(edge)];
                let (bond, in_ring) = edge_bits(&rules.edges[edge.label as usize]);
                let against =
                    query.direction.is_directed() && edge.from == u32::from(bfs_step.vertex);
                let bond = (bond.0 | (u8::from(against) * AGAINST), bond.1 | AGAINST);
                (bond, (rings | in_ring.0, rings | in_ring.1))
            }
        };
        Self { values: [label.0, bond.0, flags.0], cares: [label.1, bond.1, flags.1] }
    }

    /// Whether one vertex could pass both.
    pub fn overlaps(self, other: Self) -> bool {
        (self.values[0] ^ other.values[0]) & self.cares[0] & other.cares[0] == 0
    }
}

impl Check {
    /// A label too high to store is checked, though no half-edge has it. All such labels give one
    /// probe, so match plans that differ only in them would be equal.
    pub fn new(query: &QueryGraph, rules: &Rules, bfs_step: BfsStep) -> Self {
        let vertex = query.vertices[usize::from(bfs_step.vertex)];
        let edge = bfs_step.edge.map_or(Rules::ANY, |edge| query.edges[usize::from(edge)].label);
        Self {
            vertex: match rules.vertices[vertex as usize] {
                VertexRule::Label(label) if label.0 < NO_LABEL.into() => Rules::ANY,
                _ => vertex,
            },
            edge: match rules.edges[edge as usize] {
                EdgeRule::Label(label) if label.0 < NO_BOND.into() => Rules::ANY,
                _ => edge,
            },
        }
    }
}

fn label_bits(rules: &Rules, rule: u32) -> Bits {
    match (&rules.vertices[rule as usize], rules.only_labels[rule as usize]) {
        (_, Some(label)) => common_bits([label], NO_LABEL),
        (VertexRule::Labels(labels), _) => common_bits(labels.iter().copied(), NO_LABEL),
        _ => ANYTHING,
    }
}

/// Those of the bond, and those of the flags.
fn edge_bits(rule: &EdgeRule) -> (Bits, Bits) {
    match rule {
        EdgeRule::Any => (ANYTHING, ANYTHING),
        EdgeRule::Label(label) => (common_bits([*label], NO_BOND), ANYTHING),
        EdgeRule::Table { named, others } => {
            let verdicts = || named.iter().map(|(_, verdicts)| verdicts).chain([others]);
            let in_ring = match [0, 1].map(|side| verdicts().any(|verdicts| verdicts[side])) {
                [false, true] => (IN_RING, IN_RING),
                [true, false] => (0, IN_RING),
                _ => ANYTHING,
            };
            let labels = named.iter().map(|&(label, _)| label);
            (if others.contains(&true) { ANYTHING } else { common_bits(labels, NO_BOND) }, in_ring)
        }
    }
}

/// The bits on which those labels agree that lie below `limit`.
fn common_bits(labels: impl IntoIterator<Item = LabelId>, limit: u8) -> Bits {
    let mut stored = labels.into_iter().filter(|label| label.0 < limit.into()).map(|l| l.0 as u8);
    let first = stored.next().unwrap_or(limit);
    let cares = stored.fold(u8::MAX, |cares, label| cares & !(label ^ first));
    (first & cares, cares)
}
