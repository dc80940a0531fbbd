//! A set of small numbers, a bit each.

use fearless_simd::{Level, dispatch};
use serde::{Deserialize, Serialize};

/// Grows on insertion; whatever lies past its last word is absent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct BitSet {
    words: Vec<u64>,
}

impl BitSet {
    /// An empty set with room for the numbers below `bound`.
    pub fn with_room(bound: usize) -> Self {
        Self { words: vec![0; bound.div_ceil(64)] }
    }

    /// All the numbers below `bound`.
    pub fn below(bound: u32) -> Self {
        let mut words = vec![u64::MAX; bound as usize / 64];
        words.extend((!bound.is_multiple_of(64)).then(|| (1 << (bound % 64)) - 1));
        Self { words }
    }

    pub fn of_words(words: &[u64]) -> Self {
        Self { words: words.to_vec() }
    }

    /// Makes room for the numbers below `bound`, so that inserting them never grows the set.
    pub fn make_room(&mut self, bound: u32) {
        self.words.resize(self.words.len().max((bound as usize).div_ceil(64)), 0);
    }

    /// Whether inserting this number would allocate nothing.
    #[inline]
    pub fn has_room_for(&self, number: u32) -> bool {
        (number as usize / 64) < self.words.capacity()
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    #[inline]
    pub fn contains(&self, number: u32) -> bool {
        self.words.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, number: u32) {
        let word = number as usize / 64;
        if word >= self.words.len() {
            self.grow_to(word + 1);
        }
        self.words[word] |= 1 << (number % 64);
    }

    /// Grows by an eighth at a time: an index holds thousands of these, and doubling wastes too
    /// much.
    #[inline(never)]
    fn grow_to(&mut self, words: usize) {
        if words > self.words.capacity() {
            self.words.reserve_exact(words + words / 8 + 3 - self.words.len());
        }
        // Nearly always one word, for which a call to `memset` costs far more than a store.
        self.words.push(0);
        self.words.resize(words, 0);
    }

    pub fn clear(&mut self) {
        self.words.clear();
    }

    #[inline]
    pub fn remove(&mut self, number: u32) {
        if let Some(word) = self.words.get_mut(number as usize / 64) {
            *word &= !(1 << (number % 64));
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        // Without the instructions that count bits, this would be most of what a rare query costs.
        dispatch!(Level::new(), _simd => self.words.iter().map(|w| w.count_ones() as usize).sum())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.words.iter().fold(0, |seen, word| seen | word) == 0
    }

    #[inline]
    pub fn intersect(&mut self, other: &Self) {
        self.intersect_words(&other.words);
    }

    #[inline]
    pub fn intersect_words(&mut self, other: &[u64]) {
        self.words.truncate(other.len());
        self.words.iter_mut().zip(other).for_each(|(word, other)| *word &= other);
    }

    #[inline]
    pub fn unite(&mut self, other: &Self) {
        self.unite_words(&other.words);
    }

    #[inline]
    pub fn unite_words(&mut self, other: &[u64]) {
        if self.words.len() < other.len() {
            self.words.resize(other.len(), 0);
        }
        self.words.iter_mut().zip(other).for_each(|(word, other)| *word |= other);
    }

    #[inline]
    pub fn subtract(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= !other);
    }

    /// The members in rising order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.iter_from(0)
    }

    /// The members from `first` on, in rising order.
    #[inline]
    pub fn iter_from(&self, first: u32) -> impl Iterator<Item = u32> + '_ {
        let mut index = first as usize / 64;
        let mut word = self.words.get(index).map_or(0, |word| word & (u64::MAX << (first % 64)));
        std::iter::from_fn(move || {
            while word == 0 {
                index += 1;
                word = *self.words.get(index)?;
            }
            let bit = word.trailing_zeros();
            word &= word - 1;
            Some(index as u32 * 64 + bit)
        })
    }

    pub fn heap_bytes(&self) -> usize {
        self.words.capacity() * size_of::<u64>()
    }
}

impl FromIterator<u32> for BitSet {
    fn from_iter<I: IntoIterator<Item = u32>>(numbers: I) -> Self {
        let mut set = Self::default();
        set.extend(numbers);
        set
    }
}

impl Extend<u32> for BitSet {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, numbers: I) {
        numbers.into_iter().for_each(|number| self.insert(number));
    }
}

/// The positions of the ones in `word`, lowest first.
#[inline]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(bit)
    })
}
