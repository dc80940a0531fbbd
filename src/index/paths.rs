//! A graph's longer paths, hashed into a few words.
//!
//! Small fragments cannot tell a long chain from several short ones, or from a ring. Lists for
//! larger fragments would take too much memory, but their paths rule out most of what they would.
//! A match carries paths onto paths, so its fingerprint has every bit of the pattern's.

use bytemuck::{Pod, Zeroable};

use super::adjacency::{PackedAdjacency, PackedHalf};

/// The lengths that are hashed, in edges. Shorter paths are fragments.
const SHORTEST: u32 = 5;
const LONGEST: u32 = 7;
/// If there could be more paths of one length, nearly every bit would be set anyway.
const MOST_PATHS: usize = 8_192;
const FACTOR: u32 = 0x9e37_79b1;
const EVERY_BYTE: u64 = u64::MAX / 0xff;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub(super) struct PathFingerprint([u64; 4]);

impl PathFingerprint {
    /// For a graph whose paths are not known. For such a pattern, the default has no bit.
    pub const FULL: Self = Self([u64::MAX; _]);

    #[inline(always)]
    pub fn covers(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).fold(0, |lacking, (own, other)| lacking | other & !own) == 0
    }

    pub fn unite(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own |= other);
    }

    #[inline(always)]
    fn add(&mut self, path: HashedPath) {
        let bit = path.forward.wrapping_add(path.backward).wrapping_mul(FACTOR) >> 24;
        self.0[bit as usize / 64] |= 1 << (bit % 64);
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct HashedPath {
    /// A byte for each vertex, the last one lowest. The first fills what is left.
    vertices: u64,
    /// The hashes of its hops, from either end.
    forward: u32,
    backward: u32,
}

impl HashedPath {
    #[inline(always)]
    fn visits(self, vertex: u32) -> bool {
        let differences = self.vertices ^ (u64::from(vertex) * EVERY_BYTE);
        differences.wrapping_sub(EVERY_BYTE) & !differences & EVERY_BYTE << 7 != 0
    }

    /// `weight` is [`FACTOR`] to the power of the length so far.
    #[inline(always)]
    fn extended(self, half: &PackedHalf, weight: u32) -> Self {
        Self {
            vertices: self.vertices << 8 | u64::from(half.end),
            forward: self.forward.wrapping_mul(FACTOR).wrapping_add(half.hop),
            backward: self.backward.wrapping_add(half.back.wrapping_mul(weight)),
        }
    }
}

/// Scratch memory, reused from graph to graph.
#[derive(Debug, Default)]
pub(super) struct Paths {
    shorter: Vec<HashedPath>,
    longer: Vec<HashedPath>,
}

impl Paths {
    /// The fingerprint of the paths that end at every `stride`th vertex, unless there are too many.
    pub fn fingerprint(
        &mut self,
        adjacency: &PackedAdjacency,
        stride: usize,
    ) -> Option<PathFingerprint> {
        let vertices = u8::try_from(adjacency.vertex_count()).ok()?;
        let most_degree =
            (0..vertices).map(|vertex| adjacency.row(vertex.into()).len()).max().unwrap_or(0);
        self.shorter.clear();
        for vertex in (0..vertices).step_by(stride) {
            let start =
                HashedPath { vertices: u64::from(vertex) * EVERY_BYTE, ..HashedPath::default() };
            self.shorter
                .extend(adjacency.row(vertex.into()).iter().map(|half| start.extended(half, 1)));
        }
        let (mut fingerprint, mut count) = (PathFingerprint::default(), self.shorter.len());
        for length in 2..=LONGEST {
            let room = Some(count * most_degree).filter(|&room| room <= MOST_PATHS)?;
            self.longer.resize(self.longer.len().max(room), HashedPath::default());
            let (weight, longer, mut kept) =
                (FACTOR.wrapping_pow(length - 1), &mut *self.longer, 0);
            for path in &self.shorter[..count] {
                let [tip, before, ..] = path.vertices.to_le_bytes().map(u32::from);
                // One half-edge leads back. The last stands in for it, which saves a branch.
                let (last, others) = adjacency.row(tip).split_last()?;
                for half in others {
                    let half = std::hint::select_unpredictable(half.end == before, last, half);
                    longer[kept] = path.extended(half, weight);
                    kept += usize::from(!path.visits(half.end));
                }
            }
            if length >= SHORTEST {
                longer[..kept].iter().for_each(|&path| fingerprint.add(path));
            }
            std::mem::swap(&mut self.shorter, &mut self.longer);
            count = kept;
        }
        Some(fingerprint)
    }
}
