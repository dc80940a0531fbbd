//! Finds which of some graphs hold each code of a prefix tree.
//!
//! Graphs are taken 64 at a time, so a set of them is one word. The walk is backtracking over the
//! tree, a block of embeddings at a time: each block is extended by one step for each child, in
//! loops without branches. Codes share the work of their common prefix, memory is one block for
//! each level of the tree, and a graph leaves the walk once nothing about it is undecided.

mod chunk;
mod host;
mod list_kernel;
mod mask_kernel;
mod tree;
mod walker;

pub(crate) use chunk::Chunk;
pub(crate) use host::{Host, LinkTable};
pub(crate) use tree::{CodeTree, CodeTreeBuilder};
pub(crate) use walker::Walker;

use crate::graph::dfs_code::{LinkId, Step};
use crate::graph::ones;

/// A set of the graphs of one chunk, as a bit for each.
pub(crate) type GraphSet = u64;

/// The positions of the graphs in a set.
pub(crate) fn each(graphs: GraphSet) -> impl Iterator<Item = usize> {
    ones(graphs).map(|position| position as usize)
}

/// Keeps one block of embeddings for each depth: those at depth `d` embed `d` steps. Of embeddings
/// that differ only by swapping twins, it makes one.
trait Kernel: Send {
    /// Turns to a chunk.
    fn load(&mut self, chunk: &Chunk);

    /// Makes the block at depth 0: every vertex of `graphs` that has `link`.
    fn seed(&mut self, chunk: &Chunk, link: LinkId, graphs: GraphSet);

    /// Prepares to extend by `step` the block above `depth`.
    fn start(&mut self, depth: usize, step: Step, graphs: GraphSet);

    /// Replaces the block at `depth` with the next one. Embeddings outside `graphs` may be left out.
    fn refill(&mut self, chunk: &Chunk, depth: usize, graphs: GraphSet) -> Block;

    /// Adds to `decided` the graphs of `block`, which is at `depth`, that can take each step.
    /// Graphs that lack a step's link must be there already.
    fn probe(
        &self,
        chunk: &Chunk,
        depth: usize,
        block: Block,
        steps: &[Step],
        decided: &mut [GraphSet],
    );
}

#[derive(Clone, Copy)]
struct Block {
    /// The graphs that have an embedding in it.
    graphs: GraphSet,
    is_last: bool,
    /// Roughly, the nanoseconds that it takes to try one step on it.
    cost: usize,
}
