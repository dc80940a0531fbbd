//! Nogoods: sets of taken vertices that are known to leave no room for the further components.
//!
//! What is left of a pattern depends on which vertices are taken, not on how. Without this memory,
//! a search would try every symmetry of each component with every one of the others.

const PLACE_BITS: u32 = 8;

/// It forgets a set when another takes its place, which costs time but no answer.
#[derive(Default)]
pub(super) struct Nogoods {
    /// Each with the search that it belongs to.
    sets: Vec<(u64, [u64; 4])>,
    search: u64,
}

impl Nogoods {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.search += 1;
    }

    /// Returns whether the set is new.
    #[inline(always)]
    pub fn insert(&mut self, vertices: [u64; 4]) -> bool {
        if self.sets.is_empty() {
            self.sets.resize(1 << PLACE_BITS, Default::default());
        }
        let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let place = vertices.into_iter().fold(0, mix) >> (64 - PLACE_BITS);
        let entry = (self.search, vertices);
        std::mem::replace(&mut self.sets[place as usize], entry) != entry
    }
}
