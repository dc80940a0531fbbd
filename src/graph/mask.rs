//! A set of vertices in a few machine words.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, BitXor, Not};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Mask<const WORDS: usize>(pub [u64; WORDS]);

impl<const WORDS: usize> Mask<WORDS> {
    pub const BITS: usize = 64 * WORDS;
    pub const EMPTY: Self = Self([0; WORDS]);
    pub const FULL: Self = Self([u64::MAX; WORDS]);

    #[inline(always)]
    pub fn only(vertex: usize) -> Self {
        Self(from_fn(|word| u64::from(WORDS == 1 || vertex / 64 == word) << (vertex % 64)))
    }

    /// Each vertex replaced by the next higher one.
    #[inline(always)]
    pub fn successors(self) -> Self {
        Self(from_fn(|word| self.0[word] << 1 | if word > 0 { self.0[word - 1] >> 63 } else { 0 }))
    }

    /// The vertices below `count`.
    #[inline(always)]
    pub fn below(count: usize) -> Self {
        Self(from_fn(|word| !u64::MAX.unbounded_shl(count.saturating_sub(64 * word) as u32)))
    }

    /// The positions of the values that pass.
    #[inline(always)]
    pub fn of<T: Copy>(values: &[T], passes: impl Fn(T) -> bool) -> Self {
        let mut mask = Self::EMPTY;
        for (word, values) in mask.0.iter_mut().zip(values.chunks(64)) {
            *word =
                values.iter().rev().fold(0, |word, &value| word << 1 | u64::from(passes(value)));
        }
        mask
    }

    #[inline(always)]
    pub fn add(&mut self, vertex: usize) {
        self.0[vertex / 64 % WORDS] |= 1 << (vertex % 64);
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The lowest vertex of a set that has one, found without a branch.
    #[inline(always)]
    pub fn lowest(self) -> usize {
        let lower = |above, word: &u64| word.trailing_zeros() + if *word == 0 { above } else { 0 };
        self.0.iter().rev().fold(0, lower) as usize
    }

    /// Takes out the lowest vertex.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        let bit = self.0[word].trailing_zeros() as usize;
        self.0[word] &= self.0[word] - 1;
        Some(64 * word + bit)
    }
}

impl<const WORDS: usize> BitAnd for Mask<WORDS> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl<const WORDS: usize> BitOr for Mask<WORDS> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl<const WORDS: usize> BitXor for Mask<WORDS> {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(from_fn(|word| self.0[word] ^ other.0[word]))
    }
}

impl<const WORDS: usize> Not for Mask<WORDS> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}
