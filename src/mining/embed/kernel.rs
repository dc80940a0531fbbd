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

    /// At least those of `graphs` in which some embedding of the block at `depth` can take `step`,
    /// and no graph in which none can.
    fn takers(&self, chunk: &HostChunk, depth: usize, step: Step, graphs: GraphSet) -> GraphSet;

    /// Adds to `decided` the graphs of `block`, which is at `depth`, that can take each step.
    /// Graphs that lack a step's link must be there already.
    fn probe(
        &self,
        chunk: &HostChunk,
        depth: usize,
        block: EmbeddingBlock,
        steps: &[Step],
        decided: &mut [GraphSet],
    ) {
        for (&step, decided) in steps.iter().zip(decided) {
            let open = block.graphs & !*decided;
            if open != 0 {
                *decided |= self.takers(chunk, depth, step, open);
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct EmbeddingBlock {
    /// The graphs that have an embedding in it.
    pub graphs: GraphSet,
    pub is_last: bool,
    /// Roughly, the nanoseconds that it takes to try one step on it.
    pub cost: usize,
}
