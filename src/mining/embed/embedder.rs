//! The traversal of one tree over one chunk, which can be paused.

use super::list_kernel::ListKernel;
use super::mask_kernel::MaskKernel;
use super::{CodeTree, EmbeddingBlock, GraphSet, HostChunk, Kernel};
use crate::graph::dfs_code::Step;

/// The work between chances to pause, in the units of a block's cost.
const SLICE: usize = 100_000;
/// The probes that are tried on a block between chances to pause.
const PROBES_AT_ONCE: usize = 256;

/// Reusable scratch memory, and the findings of the latest traversal.
#[derive(Default)]
pub(crate) struct Embedder {
    kernels: Kernels,
    stack: Vec<TreeFrame>,
    /// The top frame's block and its next probe, while it has more to try.
    probing: Option<(EmbeddingBlock, usize)>,
    /// By link, the graphs that have it.
    link_holders: Vec<GraphSet>,
    /// By node, the graphs with something undecided in its subtree.
    undecided_below: Vec<GraphSet>,
    /// By target, the graphs that may yet turn out to hold it or one more of its probes.
    undecided: Vec<GraphSet>,
    target_holders: Vec<GraphSet>,
    /// By probe, the graphs that are known to hold it, or that lack its link.
    decided: Vec<GraphSet>,
}

/// A node whose block of embeddings is being handed to its children.
#[derive(Clone, Copy)]
struct TreeFrame {
    node: usize,
    next_child: usize,
    end: usize,
    in_block: GraphSet,
    has_more: bool,
    /// What is undecided at this node and the children visited so far.
    undecided: GraphSet,
}

impl TreeFrame {
    /// A node that is about to ask for its first block.
    fn new(node: usize, end: usize, undecided: GraphSet) -> Self {
        Self { node, next_child: end, end, in_block: 0, has_more: true, undecided }
    }
}

#[derive(Default)]
struct Kernels {
    short: MaskKernel<1, 21>,
    long: MaskKernel<1, 53>,
    wide: MaskKernel<2, 45>,
    general: ListKernel,
}

impl Kernels {
    fn best_for(&mut self, tree: &CodeTree, chunk: &HostChunk) -> &mut dyn Kernel {
        if self.short.suits(tree, chunk) {
            &mut self.short
        } else if self.long.suits(tree, chunk) {
            &mut self.long
        } else if self.wide.suits(tree, chunk) {
            &mut self.wide
        } else {
            &mut self.general
        }
    }
}

impl Embedder {
    /// Starts a traversal. `suspects` gives, for each target, the graphs in which to look for it.
    pub fn begin(
        &mut self,
        tree: &CodeTree,
        chunk: &HostChunk,
        suspects: impl IntoIterator<Item = GraphSet>,
    ) {
        self.link_holders.clear();
        self.link_holders.resize(chunk.link_bound(), 0);
        for &(link, graphs) in &chunk.links {
            self.link_holders[link.index()] = graphs;
        }
        self.undecided.clear();
        self.undecided.extend(suspects);
        self.target_holders.clear();
        self.target_holders.resize(tree.targets(), 0);
        self.decided.resize(tree.probes().len(), 0);

        self.undecided_below.resize(tree.nodes.len(), 0);
        for (index, node) in tree.nodes.iter().enumerate().rev() {
            let own = node.target.map_or(0, |target| self.undecided[target as usize]);
            let below = self.undecided_among(tree, index + 1, index + node.size as usize);
            self.undecided_below[index] = (own | below) & holders(&self.link_holders, node.step);
        }

        let end = tree.nodes.len();
        let undecided = self.undecided_among(tree, 0, end);
        self.stack.clear();
        self.probing = None;
        if undecided != 0 {
            self.kernels.best_for(tree, chunk).load(chunk);
            // The root has one block: every graph, with nothing embedded.
            let root = TreeFrame::new(0, end, undecided);
            self.stack.push(TreeFrame {
                next_child: 0,
                in_block: undecided,
                has_more: false,
                ..root
            });
        }
    }

    pub fn is_running(&self) -> bool {
        !self.stack.is_empty()
    }

    pub fn abandon(&mut self) {
        self.stack.clear();
    }

    /// Goes on with the traversal that was begun for this tree and chunk, and says whether it is
    /// done. It asks whether to pause after each tenth of a millisecond or so of work.
    pub fn advance(
        &mut self,
        tree: &CodeTree,
        chunk: &HostChunk,
        mut should_pause: impl FnMut() -> bool,
    ) -> bool {
        let kernel = self.kernels.best_for(tree, chunk);
        let mut work = 0;
        while let Some(depth) = self.stack.len().checked_sub(1) {
            let frame = &mut self.stack[depth];
            if frame.next_child < frame.end {
                let (index, child) = (frame.next_child, &tree.nodes[frame.next_child]);
                let (end, undecided) = (index + child.size as usize, self.undecided_below[index]);
                frame.next_child = end;
                work += 1;
                if undecided & frame.in_block == 0 {
                    frame.undecided |= undecided;
                    continue;
                }
                if depth == 0 {
                    kernel.seed(chunk, child.step.link, undecided);
                }
                work += kernel.start(depth + 1, child.step, undecided);
                self.stack.push(TreeFrame::new(index, end, undecided));
                continue;
            }

            let TreeFrame { node, undecided, has_more, .. } = *frame;
            if (!has_more || undecided == 0) && self.probing.is_none() {
                self.stack.pop();
                if let Some(parent) = self.stack.last_mut() {
                    self.undecided_below[node] = undecided;
                    parent.undecided |= undecided;
                }
                continue;
            }

            if work >= SLICE {
                work = 0;
                if should_pause() {
                    return false;
                }
            }
            let (block, next_probe) = self.probing.take().unzip();
            let block = block.unwrap_or_else(|| kernel.refill(chunk, depth, undecided));
            work += block.cost;
            frame.has_more = !block.is_last;
            if block.graphs == 0 {
                continue;
            }

            let mut still_undecided = 0;
            if let Some(target) = tree.nodes[node].target {
                let (target, probes) = (target as usize, tree.probes_of(target as usize));
                if self.target_holders[target] == 0 {
                    // A graph without a probe's link is decided from the start.
                    let steps = &tree.probes()[probes.clone()];
                    for (decided, &step) in self.decided[probes.clone()].iter_mut().zip(steps) {
                        *decided = !holders(&self.link_holders, step);
                    }
                }
                self.target_holders[target] |= block.graphs;
                let first = next_probe.unwrap_or(probes.start);
                let end = probes.end.min(first + PROBES_AT_ONCE);
                let (steps, decided) = (&tree.probes()[first..end], &mut self.decided[first..end]);
                kernel.probe(chunk, depth, block, steps, decided);
                work += block.cost * steps.len();
                if end < probes.end {
                    self.probing = Some((block, end));
                    continue;
                }
                let by_all = self.decided[probes].iter().fold(block.graphs, |all, one| all & one);
                self.undecided[target] &= !by_all;
                still_undecided = self.undecided[target] & undecided;
            }
            (frame.next_child, frame.in_block) = (node + 1, block.graphs);
            frame.undecided = still_undecided;
        }
        true
    }

    /// The targets that some graph holds, in order, each with those graphs.
    pub fn occurrences(&self) -> impl Iterator<Item = (u32, GraphSet)> {
        (0..).zip(self.target_holders.iter().copied()).filter(|&(_, graphs)| graphs != 0)
    }

    /// The graphs that hold each probe of a target that occurs.
    pub fn probe_holders(&self, tree: &CodeTree, target: usize) -> impl Iterator<Item = GraphSet> {
        let probes = tree.probes_of(target);
        let decided = self.decided[probes.clone()].iter().zip(&tree.probes()[probes]);
        decided.map(|(decided, &step)| decided & holders(&self.link_holders, step))
    }

    /// What is undecided under the sibling nodes that fill `first..end`.
    fn undecided_among(&self, tree: &CodeTree, mut first: usize, end: usize) -> GraphSet {
        let mut undecided = 0;
        while first < end {
            undecided |= self.undecided_below[first];
            first += tree.nodes[first].size as usize;
        }
        undecided
    }
}

fn holders(link_holders: &[GraphSet], step: Step) -> GraphSet {
    link_holders.get(step.link.index()).copied().unwrap_or(0)
}
