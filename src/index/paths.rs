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
/// Graphs within both bounds, as most molecules are, have their paths listed without a branch.
const SMALL_VERTICES: u8 = 56;
const SMALL_DEGREE: usize = 4;
const HALF_EDGE_BYTE: u64 = 0xff;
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
        let bit = path.bit();
        self.0[bit / 64] |= 1 << (bit % 64);
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct HashedPath {
    /// A byte for each vertex, the last one lowest. The first fills what is left. In a small graph
    /// it is instead the number of the last half-edge in a byte, and above that a bit for each vertex.
    vertices: u64,
    /// The hashes of its hops, from either end.
    forward: u32,
    backward: u32,
}

impl HashedPath {
    #[inline(always)]
    fn bit(self) -> usize {
        (self.forward.wrapping_add(self.backward).wrapping_mul(FACTOR) >> 24) as usize
    }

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
    /// For each half-edge of a small graph, those that may follow it, each as a path of its own.
    successors: Vec<[HashedPath; SMALL_DEGREE - 1]>,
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
        match most_degree {
            ..SMALL_DEGREE if vertices <= SMALL_VERTICES => self.of_small::<2>(adjacency, stride),
            SMALL_DEGREE if vertices <= SMALL_VERTICES => self.of_small::<3>(adjacency, stride),
            _ => self.of_any(adjacency, stride, most_degree),
        }
    }

    /// Each path is tried with `WAYS` successors. Where its tip has fewer, the rest visit every vertex.
    fn of_small<const WAYS: usize>(
        &mut self,
        adjacency: &PackedAdjacency,
        stride: usize,
    ) -> Option<PathFingerprint> {
        const NOWHERE: HashedPath =
            HashedPath { vertices: !HALF_EDGE_BYTE, forward: 0, backward: 0 };
        let Self { shorter, longer, successors } = self;
        let bit_of = |vertex: u32| (HALF_EDGE_BYTE + 1) << vertex;
        let leaving = |vertex: u32| {
            let numbers = u64::from(vertex) * SMALL_DEGREE as u64..;
            adjacency.row(vertex).iter().zip(numbers).map(|(half, number)| {
                let (forward, backward) = (half.hop, half.back);
                (half.end, HashedPath { vertices: bit_of(half.end) | number, forward, backward })
            })
        };
        successors.resize(1 << u8::BITS, [NOWHERE; _]);
        shorter.clear();
        for vertex in 0..adjacency.vertex_count() {
            for (end, step) in leaving(vertex) {
                let (mut onward, mut ways) = ([NOWHERE; SMALL_DEGREE], 0);
                for (next, step) in leaving(end) {
                    onward[ways] = step;
                    ways += usize::from(next != vertex);
                }
                onward[ways] = NOWHERE;
                successors[usize::from(step.vertices as u8)]
                    .copy_from_slice(&onward[..SMALL_DEGREE - 1]);
                if (vertex as usize).is_multiple_of(stride) {
                    shorter.push(HashedPath { vertices: step.vertices | bit_of(vertex), ..step });
                }
            }
        }
        let (successors, mut count) = (&successors[..1 << u8::BITS], shorter.len());
        let mut is_set = [0_u8; 256];
        for length in 2..=LONGEST {
            let room = Some(count * (WAYS + 1)).filter(|&room| room <= MOST_PATHS)?;
            longer.resize(longer.len().max(room), HashedPath::default());
            let (weight, paths, mut kept) = (FACTOR.wrapping_pow(length - 1), &mut **longer, 0);
            for path in &shorter[..count] {
                let (visited, forward) =
                    (path.vertices & !HALF_EDGE_BYTE, path.forward.wrapping_mul(FACTOR));
                for step in &successors[usize::from(path.vertices as u8)][..WAYS] {
                    paths[kept] = HashedPath {
                        vertices: visited | step.vertices,
                        forward: forward.wrapping_add(step.forward),
                        backward: path.backward.wrapping_add(step.backward.wrapping_mul(weight)),
                    };
                    kept += usize::from(visited & step.vertices == 0);
                }
            }
            if length >= SHORTEST {
                paths[..kept].iter().for_each(|path| is_set[path.bit()] = 1);
            }
            std::mem::swap(shorter, longer);
            count = kept;
        }
        let word = |bits: &[u8]| bits.iter().rev().fold(0, |word, &bit| word << 1 | u64::from(bit));
        Some(PathFingerprint(std::array::from_fn(|place| word(&is_set[64 * place..][..64]))))
    }

    fn of_any(
        &mut self,
        adjacency: &PackedAdjacency,
        stride: usize,
        most_degree: usize,
    ) -> Option<PathFingerprint> {
        let vertices = adjacency.vertex_count() as u8;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Coder, Vocabulary};
    use crate::index::adjacency::load_packed;
    use crate::matching::naive::GraphFamily;

    #[test]
    fn small_graphs_have_the_fingerprints_that_any_graph_would() {
        let (mut paths, mut adjacency, mut compared) = (Paths::default(), Default::default(), 0);
        for seed in 0..300 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let (family, size, stride) =
                (GraphFamily::random(rng), rng.u32(1..60), rng.usize(1..4));
            let graph =
                if size < 8 { family.graph(rng, size) } else { family.sparse_graph(rng, size) };
            let graph = Coder::default().code(&graph, family.direction, &Vocabulary::default());
            load_packed(&mut adjacency, graph.direction, &graph.labels, graph.plain_edges());
            let degree = (0..size).map(|vertex| adjacency.row(vertex).len()).max().unwrap();
            if let Some(expected) = paths.of_any(&adjacency, stride, degree) {
                assert_eq!(paths.fingerprint(&adjacency, stride), Some(expected), "seed {seed}");
                compared +=
                    usize::from(degree <= SMALL_DEGREE && expected != PathFingerprint::default());
            }
        }
        assert!(compared > 150, "{compared}");
    }
}
