//! For each branch of a match plan, the half-edges through which it fits, if rings are ignored.
//!
//! A set of half-edges is a few words, in which each vertex's half-edges lie within one byte. So
//! one byte shuffle tells every half-edge at once by which half-edges of its far vertex a branch
//! can go on.
//!
//! Closures would not be compiled for the caller's instruction set, hence the plain loops.

use fearless_simd::prelude::*;
use fearless_simd::{mask8x64, u8x16, u8x64, u64x8};

use super::layout::{HalfEdges, NO_BOND, OTHER_HALVES, Plane};
use super::plan::Branch;
use super::probe::Probe;

/// For each value of [`OTHER_HALVES`], the place of the twin: the first that they leave free.
const PLACES: [u8; 16] = [0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1, 0, 4];
const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

/// A byte for each half-edge. A byte indexes it, so it needs no bounds check.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct ByHalf(pub [u8; 256]);

impl ByHalf {
    pub const ZERO: Self = Self([0; _]);

    /// A bit for each of the first `64 * WORDS` bytes that is not zero.
    #[inline(always)]
    pub fn nonzero<const WORDS: usize>(&self, simd: impl Simd) -> [u64; 4] {
        let mut bits = [0; _];
        for (word, bits) in bits[..WORDS].iter_mut().enumerate() {
            *bits = self.load(simd, word).simd_ne(0).to_bitmask();
        }
        bits
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, word: usize) -> u8x64<S> {
        u8x64::from_slice(simd, &self.0[64 * word..][..64])
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, word: usize, lanes: u8x64<S>) {
        self.0[64 * word..][..64].copy_from_slice(lanes.as_slice());
    }
}

/// What pruning leaves for the search. Sets of a vertex's half-edges are given by their bits in its
/// byte.
pub(super) struct Pruned {
    /// The far vertex, which goes by the number of its first half-edge.
    pub far: ByHalf,
    /// All half-edges of the far vertex, and those that do not lead back.
    pub all_ways: ByHalf,
    pub onward_ways: ByHalf,
    /// For each branch, the far vertex's byte of the half-edges that it fits through.
    pub fitting: Vec<ByHalf>,
    /// For each branch that is a root, the half-edges that lead to where it can stand.
    pub starts: Vec<[u64; 4]>,
}

/// 64 half-edges of a graph.
#[derive(Clone, Copy)]
struct HalfEdgeLanes<S: Simd> {
    /// Labels, bonds and flags.
    tested: [u8x64<S>; 3],
    far_byte: u8x64<S>,
    all_ways: u8x64<S>,
    onward_ways: u8x64<S>,
    /// The lanes that hold a half-edge of this graph.
    filled: u64,
}

impl<S: Simd> HalfEdgeLanes<S> {
    #[inline(always)]
    fn load(simd: S, halves: HalfEdges<'_>, word: usize, pruned: &mut Pruned) -> Self {
        let twins = load(simd, halves, Plane::Twins, word);
        let labels = load(simd, halves, Plane::Labels, word);
        let bonds = load(simd, halves, Plane::Bonds, word);
        let flags = load(simd, halves, Plane::Flags, word);
        let others = flags & OTHER_HALVES;
        let far = twins - table(&PLACES, others);
        let onward_ways = others * table(&BITS, far & 7);
        let with_twin = onward_ways | table(&BITS, twins & 7);
        let all_ways = bonds.simd_eq(NO_BOND).select(onward_ways, with_twin);
        pruned.far.store(word, far);
        pruned.all_ways.store(word, all_ways);
        pruned.onward_ways.store(word, onward_ways);
        let filled = !u64::MAX.unbounded_shl(halves.count().saturating_sub(64 * word) as u32);
        Self { tested: [labels, bonds, flags], far_byte: twins >> 3, all_ways, onward_ways, filled }
    }

    #[inline(always)]
    fn passing(&self, Probe { values, cares }: &Probe) -> mask8x64<S> {
        let [labels, bonds, flags] = self.tested;
        let wrong = (labels ^ values[0]) & cares[0]
            | (bonds ^ values[1]) & cares[1]
            | (flags ^ values[2]) & cares[2];
        wrong.simd_eq(0)
    }
}

/// Keeps the lanes where each part can have a way of its own. By Hall's theorem, that is where
/// every `n` of them have `n` ways between them.
#[inline(always)]
fn host<S: Simd, const FORKS: usize>(
    mut lanes: mask8x64<S>,
    ways: u8x64<S>,
    branch: &Branch,
    fitting: &[ByHalf],
    word: usize,
) -> mask8x64<S> {
    let mut unions = [u8x64::splat(ways.simd, 0); 16];
    for fork in 0..FORKS {
        let own = fitting[usize::from(branch.parts[fork])].load(ways.simd, word) & ways;
        for others in 0..1_usize << fork {
            let mut left = unions[others] | own;
            unions[others | 1 << fork] = left;
            for _ in 0..others.count_ones() {
                left &= left - 1;
            }
            lanes &= left.simd_ne(0);
        }
    }
    lanes
}

/// A graph of up to `64 * WORDS` half-edges, in registers.
pub(super) struct InRegisters<S: Simd, const WORDS: usize>([HalfEdgeLanes<S>; WORDS]);

impl<S: Simd, const WORDS: usize> InRegisters<S, WORDS> {
    #[inline(always)]
    pub fn new(simd: S, halves: HalfEdges<'_>, pruned: &mut Pruned) -> Self {
        let mut all = [HalfEdgeLanes::load(simd, halves, 0, pruned); WORDS];
        for (word, lanes) in all.iter_mut().enumerate().skip(1) {
            *lanes = HalfEdgeLanes::load(simd, halves, word, pruned);
        }
        Self(all)
    }

    /// Fills `pruned` for each branch, unless one of them fits nowhere.
    #[inline(always)]
    pub fn prune(&self, branches: &[Branch], pruned: &mut Pruned) -> bool {
        let (simd, fitting) = (self.0[0].far_byte.simd, &mut pruned.fitting[..branches.len()]);
        for (number, branch) in branches.iter().enumerate() {
            let [low, high] = match branch.forks {
                0 => self.fits::<0>(branch, fitting),
                1 => self.fits::<1>(branch, fitting),
                2 => self.fits::<2>(branch, fitting),
                3 => self.fits::<3>(branch, fitting),
                _ => self.fits::<4>(branch, fitting),
            };
            if low | high == 0 {
                return false;
            }
            if branch.is_root {
                pruned.starts[number] =
                    [low as u64, (low >> 64) as u64, high as u64, (high >> 64) as u64];
                continue;
            }
            let (low, high) = (spread::<S, WORDS>(simd, low), spread::<S, WORDS>(simd, high));
            for (word, lanes) in self.0.iter().enumerate() {
                let of_far_vertex = match WORDS {
                    1 | 2 => low.swizzle_dyn_within_blocks(lanes.far_byte),
                    _ => lanes.far_byte.simd_lt(16).select(
                        low.swizzle_dyn_within_blocks(lanes.far_byte & 15),
                        high.swizzle_dyn_within_blocks(lanes.far_byte & 15),
                    ),
                };
                fitting[number].store(word, of_far_vertex);
            }
        }
        true
    }

    /// The half-edges through which a branch fits, given its parts. As an array of words they would
    /// pass through memory, where a vector load must wait for narrower stores to finish.
    #[inline(always)]
    fn fits<const FORKS: usize>(&self, branch: &Branch, fitting: &[ByHalf]) -> [u128; 2] {
        let (mut low, mut high) = (0, 0);
        for (word, lanes) in self.0.iter().enumerate() {
            let ways = if branch.is_root { lanes.all_ways } else { lanes.onward_ways };
            let hosts = host::<S, FORKS>(lanes.passing(&branch.probe), ways, branch, fitting, word);
            let fits = u128::from(hosts.to_bitmask() & lanes.filled) << (word % 2 * 64);
            if word < 2 { low |= fits } else { high |= fits }
        }
        [low, high]
    }

    /// Whether some edge has one of these flags.
    #[inline(always)]
    pub fn has_any(&self, flags: u8) -> bool {
        let mut found = 0;
        for lanes in &self.0 {
            found |= (lanes.tested[2] & flags).simd_ne(0).to_bitmask() & lanes.filled;
        }
        found != 0
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, halves: HalfEdges<'_>, plane: Plane, word: usize) -> u8x64<S> {
    u8x64::from_slice(simd, &halves.plane(plane)[64 * word..][..64])
}

#[inline(always)]
fn table<S: Simd>(entries: &[u8; 16], places: u8x64<S>) -> u8x64<S> {
    u8x64::block_splat(u8x16::from_slice(places.simd, entries)).swizzle_dyn_within_blocks(places)
}

/// The bytes of a set of half-edges, in each block of a vector.
#[inline(always)]
fn spread<S: Simd, const WORDS: usize>(simd: S, set: u128) -> u8x64<S> {
    let [first, second] = [set as u64, (set >> 64) as u64].map(u64::to_le);
    let firsts = u64x8::splat(simd, first);
    if WORDS == 1 {
        return firsts.bitcast();
    }
    let is_first = u64x8::from_slice(simd, &[0, 1, 0, 1, 0, 1, 0, 1]).simd_eq(0);
    is_first.select(firsts, u64x8::splat(simd, second)).bitcast()
}
