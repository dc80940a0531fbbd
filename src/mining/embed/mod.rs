//! Finds which of some graphs hold each code of a prefix tree.
//!
//! Graphs are taken 64 at a time, so a set of them is one word. The traversal is backtracking over
//! the tree, a block of embeddings at a time: each block is extended by one step for each child, in
//! loops without branches. Codes share the work of their common prefix, memory is one block for
//! each level of the tree, and a graph leaves the traversal once nothing about it is undecided.

mod chunk;
mod embedder;
mod host;
mod kernel;
mod list_kernel;
mod mask_kernel;
mod tree;

pub(crate) use chunk::{GraphSet, HostChunk, each};
pub(crate) use embedder::Embedder;
pub(crate) use host::{Host, LinkTable};
use kernel::{EmbeddingBlock, Kernel};
pub(crate) use tree::{CodeTree, CodeTreeBuilder};
