//! Finds which of some graphs hold each code of a prefix tree.
//!
//! Graphs are taken 64 at a time, so a set of them is one word. The walk is backtracking over the
//! tree, a block of embeddings at a time: each block is extended by one step for each child, in
//! loops without branches. Codes share the work of their common prefix, memory is one block for
//! each level of the tree, and a graph leaves the walk once nothing about it is undecided.

mod host;
mod list_kernel;
mod mask_kernel;
mod tree;
mod walker;

pub(crate) use host::{Chunk, Chunker, LinkTable};
pub(crate) use tree::{CodeTree, CodeTreeBuilder};
pub(crate) use walker::Walker;

use crate::graph::dfs_code::Step;

/// A set of the graphs of one chunk, as a bit for each.
pub(crate) type GraphSet = u64;

/// The positions of the graphs in a set.
pub(crate) fn each(mut graphs: GraphSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (graphs != 0).then(|| graphs.trailing_zeros() as usize);
        graphs &= graphs.wrapping_sub(1);
        position
    })
}

/// Keeps one block of embeddings for each depth. Those at depth 0 are single vertices, and those at
/// depth `d` embed `d` steps. Of embeddings that differ only by swapping twins, it makes one.
trait Kernel: Send {
    /// Turns to a chunk whose links are all below `links`, and prepares depth 0.
    fn load(&mut self, chunk: &Chunk, links: usize);

    /// Prepares to extend by `step` the block above `depth`.
    fn start(&mut self, chunk: &Chunk, depth: usize, step: Step, graphs: GraphSet);

    /// Replaces the block at `depth` with the next one, and returns the graphs that it touches, or
    /// `None` if there is none left. Embeddings outside `graphs` may be left out.
    fn refill(&mut self, chunk: &Chunk, depth: usize, graphs: GraphSet) -> Option<GraphSet>;

    /// The graphs in which some embedding of the block at `depth` can take `step`.
    fn probe(&self, chunk: &Chunk, depth: usize, step: Step) -> GraphSet;
}
