//! Arrays that are read both a number and a vector at a time.

use std::ops::{Deref, DerefMut};

use fearless_simd::{i32x16, prelude::*};

use crate::matching::near::refill;

pub(super) const LANES: usize = 16;
pub(super) type Lanes = [i32; LANES];

/// Numbers in whole cache lines, so that no vector straddles two.
#[derive(Default)]
pub(super) struct AlignedVec(Vec<CacheLine>);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine(Lanes);

impl AlignedVec {
    /// Holds `value` at least `count` times, and so to the end of a line.
    pub fn reset(&mut self, count: usize, value: i32) {
        refill(&mut self.0, count.div_ceil(LANES), CacheLine([value; LANES]));
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[Lanes] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

impl Deref for AlignedVec {
    type Target = [i32];

    #[inline(always)]
    fn deref(&self) -> &[i32] {
        self.lanes().as_flattened()
    }
}

impl DerefMut for AlignedVec {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [i32] {
        self.lanes_mut().as_flattened_mut()
    }
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, lanes: &Lanes) -> i32x16<S> {
    i32x16::load_array_ref(simd, lanes)
}

/// The first position that the mask of a block of lanes names.
#[inline(always)]
pub(super) fn first(block: usize, mask: u64) -> Option<u32> {
    (mask != 0).then(|| (block * LANES) as u32 + mask.trailing_zeros())
}
