//! The unpacked forms of graphs that are too large for bit masks, which all searches share.

use std::sync::{Arc, OnceLock};

use crate::matching::TargetGraph;
use crate::matching::near::Adjacency;

/// With this many vertices and edges, a graph takes too long to unpack for each search.
pub(super) const SHARED_SIZE: u32 = if cfg!(test) { 1 << 9 } else { 1 << 14 };

#[derive(Default)]
pub(super) struct LargeGraph {
    /// Made by the put, or on first use after a restart.
    pub target: OnceLock<Arc<TargetGraph>>,
    /// Without and with the edges' ring flags. Made on first use, from [`SHARED_SIZE`] up.
    pub adjacencies: [OnceLock<Arc<Adjacency>>; 2],
}

impl LargeGraph {
    pub fn heap_bytes(&self, size: impl FnOnce() -> (u32, u32)) -> usize {
        let made = self.adjacencies.iter().filter_map(OnceLock::get).count();
        let adjacencies = if made > 0 { made * Adjacency::bytes_for(size()) } else { 0 };
        self.target.get().map_or(0, |target| target.heap_bytes()) + adjacencies
    }
}
