//! What extends and probes blocks of embeddings.

use super::{GraphSet, HostChunk};
use crate::graph::dfs_code::{LinkId, Step};

/// Keeps one block of embeddings for each depth: those at depth `d` embed `d` steps. Of embeddings
/// that differ only by swapping twins, it makes one.
pub(super) trait Kernel: Send {
    /// Turns to a chunk.
    fn load(&mut self, chunk: &HostChunk);

    /// Makes the block at depth 0: every vertex of `graphs` that has `link`.
    fn seed(&mut self, chunk: &HostChunk, link: LinkId, graphs: GraphSet);

    /// Prepares to extend by `step` the block above `depth`, and returns the cost of that.
    fn start(&mut self, depth: usize, step: Step, graphs: GraphSet) -> usize;

    /// Replaces the block at `depth` with the next one. Embeddings outside `graphs` may be left
    /// out.
    fn refill(&mut self, chunk: &HostChunk, depth: usize, graphs: GraphSet) -> EmbeddingBlock;

    /// Adds to `decided` the graphs of `block`, which is at `depth`, that can take each step.
    /// Graphs that lack a step's link must be there already.
    fn probe(
        &self,
        chunk: &HostChunk,
        depth: usize,
        block: EmbeddingBlock,
        steps: &[Step],
        decided: &mut [GraphSet],
    );
}

#[derive(Clone, Copy)]
pub(super) struct EmbeddingBlock {
    /// The graphs that have an embedding in it.
    pub graphs: GraphSet,
    pub is_last: bool,
    /// Roughly, the nanoseconds that it takes to try one step on it.
    pub cost: usize,
}
