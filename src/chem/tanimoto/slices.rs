//! A bit-sliced index: for each bit of the fingerprint, a row that says which molecules have it.
//!
//! A query reads only the rows of its own bits, about 45 of the 2,048, and adds them up for 512
//! molecules at once with carry-save adders. It takes its rarest bits first, and leaves a block as
//! soon as no molecule there can still share enough.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, dispatch};

use super::fingerprint::BITS;
use super::{Fingerprint, Score};
use crate::graph::{ones, prefetch};

/// The molecules of one block: a row is a cache line, and one AVX-512 register.
pub(crate) const BLOCK_SLOTS: u32 = 512;
/// The rows that are added between two looks at the bound.
const ROWS_AT_ONCE: usize = 8;
/// How many rows of the next block are fetched ahead. Most blocks are left by then.
const ROWS_AHEAD: usize = 3 * ROWS_AT_ONCE;
/// A fingerprint with more bits must share more. These sizes each get a bound of their own.
const SIZE_CLASSES: [u16; 8] = [0, 20, 28, 34, 40, 46, 54, 66];

/// A bit for each molecule of a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct BitSlice([u64; 8]);

impl BitSlice {
    const NONE: Self = Self([0; 8]);
    const ALL: Self = Self([u64::MAX; 8]);

    #[inline(always)]
    fn with(mut self, other: Self, join: impl Fn(u64, u64) -> u64) -> Self {
        for word in 0..8 {
            self.0[word] = join(self.0[word], other.0[word]);
        }
        self
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self.with(other, |one, other| one & other)
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self.with(other, |one, other| one | other)
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self.with(other, |one, other| one ^ other)
    }

    #[inline(always)]
    fn is_empty(self) -> bool {
        self.0.iter().fold(0, |seen, word| seen | word) == 0
    }

    /// Adds two rows to this one, and returns the carry.
    #[inline(always)]
    fn add(&mut self, one: Self, other: Self) -> Self {
        let partial = self.xor(one);
        let carry = self.and(one).or(partial.and(other));
        *self = partial.xor(other);
        carry
    }
}

/// All zeros is an empty one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Block {
    rows: [BitSlice; BITS],
    /// For each size class, the fingerprints that have at least so many bits.
    at_least: [BitSlice; SIZE_CLASSES.len()],
    sizes: [u16; BLOCK_SLOTS as usize],
}

impl Block {
    /// Fills a lane that is still empty.
    pub fn set(&mut self, lane: u32, fingerprint: &Fingerprint) {
        let mark = |row: &mut BitSlice| row.0[lane as usize / 64] |= 1 << (lane % 64);
        let size =
            fingerprint.bits().map(|bit| mark(&mut self.rows[bit as usize])).fold(0, |n, ()| n + 1);
        self.sizes[lane as usize] = size;
        self.at_least
            .iter_mut()
            .zip(SIZE_CLASSES)
            .filter(|it| size >= it.1)
            .for_each(|it| mark(it.0));
    }
}

/// A count for each molecule of a block: row `n` holds bit `n` of them all.
struct BitCounts<const DIGITS: usize>([BitSlice; DIGITS]);

impl<const DIGITS: usize> BitCounts<DIGITS> {
    #[inline(always)]
    fn add(&mut self, block: &Block, bits: &[u16; ROWS_AT_ONCE]) {
        let row = |at: usize| *block.rows.get(usize::from(bits[at])).unwrap_or(&BitSlice::NONE);
        let [ones, twos, fours, higher @ ..] = &mut self.0[..] else { unreachable!() };
        let low = twos.add(ones.add(row(0), row(1)), ones.add(row(2), row(3)));
        let high = twos.add(ones.add(row(4), row(5)), ones.add(row(6), row(7)));
        let mut carry = fours.add(low, high);
        for digit in higher {
            (*digit, carry) = (digit.xor(carry), digit.and(carry));
        }
    }

    /// The molecules whose count is `least` or more. It must fit the digits.
    #[inline(always)]
    fn at_least(&self, least: usize) -> BitSlice {
        let mut enough = BitSlice::ALL;
        for (place, &digit) in self.0.iter().enumerate() {
            enough = if least >> place & 1 == 1 { enough.and(digit) } else { enough.or(digit) };
        }
        enough
    }

    #[inline(always)]
    fn of(&self, word: usize, bit: u32) -> u32 {
        (0..DIGITS).map(|place| ((self.0[place].0[word] >> bit & 1) as u32) << place).sum()
    }
}

/// A query's fingerprint, ready to be run against blocks.
pub(crate) struct Probe {
    /// Rarest first, and padded with a bit that does not exist.
    bits: Vec<u16>,
    size: usize,
    min_score: f64,
    /// The least that [`Self::raise_to_distance`] has been given.
    distance: u32,
    /// For each size class, the bits that must be shared to reach `min_score`.
    least_shared: [usize; SIZE_CLASSES.len()],
}

impl Probe {
    /// `sample` tells which bits are rare.
    pub fn new(query: &Fingerprint, sample: &Block) -> Self {
        let frequency =
            |bit: u32| sample.rows[bit as usize].0.iter().map(|it| it.count_ones()).sum::<u32>();
        let mut bits: Vec<_> = query.bits().map(|bit| (frequency(bit), bit as u16)).collect();
        bits.sort_unstable();
        let (size, mut bits) = (bits.len(), bits.into_iter().map(|it| it.1).collect::<Vec<_>>());
        bits.resize(size.next_multiple_of(ROWS_AT_ONCE), BITS as u16);
        Self {
            bits,
            size,
            min_score: 0.0,
            distance: u32::MAX,
            least_shared: [0; SIZE_CLASSES.len()],
        }
    }

    /// From now on, only scores of `min_score` or more are wanted. It is 1 at most.
    pub fn raise_to(&mut self, min_score: f64) {
        if min_score <= self.min_score {
            return;
        }
        let own = self.size as f64;
        self.min_score = min_score;
        // With c shared of a and b, the score is c / (a + b - c), and b is c or more.
        self.least_shared = SIZE_CLASSES.map(|size| {
            let least =
                (min_score * own).max(min_score * (own + f64::from(size)) / (1.0 + min_score));
            ((least - 1e-6).ceil() as usize).min(self.size + 1)
        });
    }

    /// Like [`Self::raise_to`], for the score that has this [distance](Score::distance).
    pub fn raise_to_distance(&mut self, distance: u32) {
        if distance < self.distance {
            self.distance = distance;
            self.raise_to(Score::from_distance(distance).value());
        }
    }

    /// Calls `found` with each lane of `block` whose score is wanted, and the empty lanes if 0 is.
    /// `next` is the block that will be scanned after it.
    pub fn scan(&self, block: &Block, next: Option<&Block>, found: &mut dyn FnMut(u32, Score)) {
        self.scan_at(Level::new(), block, next, found);
    }

    pub(super) fn scan_at(
        &self,
        level: Level,
        block: &Block,
        next: Option<&Block>,
        found: &mut dyn FnMut(u32, Score),
    ) {
        if let Some(next) = next {
            let rows =
                self.bits.iter().take(ROWS_AHEAD).flat_map(|&bit| next.rows.get(usize::from(bit)));
            // A row is one line, which the empty slice at its start fetches.
            rows.for_each(|row| prefetch(&row.0[..0]));
        }
        match self.size {
            ..127 => dispatch!(level, _simd => self.scan_with::<7>(block, found)),
            _ => dispatch!(level, _simd => self.scan_with::<12>(block, found)),
        }
    }

    #[inline(always)]
    fn scan_with<const DIGITS: usize>(&self, block: &Block, found: &mut dyn FnMut(u32, Score)) {
        let (mut counts, mut unread) = (BitCounts([BitSlice::NONE; DIGITS]), self.size);
        for bits in self.bits.as_chunks().0 {
            counts.add(block, bits);
            unread = unread.saturating_sub(ROWS_AT_ONCE);
            if self.least_shared[0] > unread
                && counts.at_least(self.least_shared[0] - unread).is_empty()
            {
                return;
            }
        }
        let mut hopeful = BitSlice::ALL;
        for (&class, least) in block.at_least.iter().zip(self.least_shared) {
            hopeful = hopeful.and(class.xor(BitSlice::ALL).or(counts.at_least(least)));
        }
        for word in 0..8 {
            for bit in ones(hopeful.0[word]) {
                let (lane, shared) = (64 * word as u32 + bit, counts.of(word, bit));
                let either = self.size as u32 + u32::from(block.sizes[lane as usize]) - shared;
                let score = Score::new(shared, either);
                if score.value() >= self.min_score {
                    found(lane, score);
                }
            }
        }
    }
}
