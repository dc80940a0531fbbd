//! A reusable set of vertices that keeps their order of arrival, and empties in time of its size.

use roaring::RoaringBitmap;

pub(super) struct VisitMarks {
    bits: Vec<u8>,
    listed: Vec<u32>,
}

impl VisitMarks {
    pub fn new(vertices: usize) -> Self {
        Self { bits: vec![0; vertices.div_ceil(8)], listed: Vec::new() }
    }

    #[inline]
    pub fn has(&self, vertex: u32) -> bool {
        self.bits[vertex as usize / 8] >> (vertex % 8) & 1 == 1
    }

    #[inline]
    pub fn add(&mut self, vertex: u32) {
        if !self.has(vertex) {
            self.bits[vertex as usize / 8] |= 1 << (vertex % 8);
            self.listed.push(vertex);
        }
    }

    pub fn listed(&self) -> &[u32] {
        &self.listed
    }

    pub fn clear(&mut self) {
        self.listed.drain(..).for_each(|vertex| self.bits[vertex as usize / 8] = 0);
    }

    /// Empties the set into a bitmap.
    pub fn take(&mut self) -> RoaringBitmap {
        // Reading all the bits is quicker than sorting a long list.
        let taken = if self.listed.len() > self.bits.len() / 32 {
            RoaringBitmap::from_lsb0_bytes(0, &self.bits)
        } else {
            self.listed.sort_unstable();
            RoaringBitmap::from_sorted_iter(self.listed.iter().copied()).expect("no repeats")
        };
        self.clear();
        taken
    }
}
