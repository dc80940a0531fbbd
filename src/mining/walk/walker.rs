//! The walk of one tree over one chunk, which can be paused between any two blocks.

use std::time::Instant;

use super::list_kernel::ListKernel;
use super::mask_kernel::MaskKernel;
use super::{Chunk, CodeTree, GraphSet, Kernel};
use crate::graph::dfs_code::Step;

/// Blocks made or probed between looks at the clock.
const BLOCKS_PER_SLICE: usize = 512;

/// Reusable scratch memory, and the findings of the latest walk.
#[derive(Default)]
pub(crate) struct Walker {
    kernels: Kernels,
    stack: Vec<Frame>,
    /// By link, the graphs that have it.
    link_holders: Vec<GraphSet>,
    /// By node, the graphs with something undecided in its subtree.
    undecided_below: Vec<GraphSet>,
    /// By target, the graphs that may yet turn out to hold it or one more of its probes.
    undecided: Vec<GraphSet>,
    target_holders: Vec<GraphSet>,
    probe_holders: Vec<GraphSet>,
}

/// A node whose block of embeddings is being handed to its children.
#[derive(Clone, Copy)]
struct Frame {
    /// `None` is the root.
    node: Option<usize>,
    next_child: usize,
    end: usize,
    in_block: GraphSet,
    /// What is undecided at this node and the children visited so far.
    undecided: GraphSet,
}

#[derive(Default)]
struct Kernels {
    short: MaskKernel<u64, 21>,
    long: MaskKernel<u64, 53>,
    wide: MaskKernel<u128, 45>,
    general: ListKernel,
}

impl Kernels {
    fn best_for(&mut self, tree: &CodeTree, chunk: &Chunk, links: usize) -> &mut dyn Kernel {
        if self.short.suits(tree, chunk, links) {
            &mut self.short
        } else if self.long.suits(tree, chunk, links) {
            &mut self.long
        } else if self.wide.suits(tree, chunk, links) {
            &mut self.wide
        } else {
            &mut self.general
        }
    }
}

impl Walker {
    /// Starts a walk. `suspects` gives, for each target, the graphs in which to look for it.
    pub fn begin(
        &mut self,
        tree: &CodeTree,
        chunk: &Chunk,
        suspects: impl IntoIterator<Item = GraphSet>,
    ) {
        self.link_holders.clear();
        for (position, host) in chunk.hosts.iter().enumerate() {
            for arc in &host.arcs {
                if arc.link.index() >= self.link_holders.len() {
                    self.link_holders.resize(arc.link.index() + 1, 0);
                }
                self.link_holders[arc.link.index()] |= 1 << position;
            }
        }
        self.undecided.clear();
        self.undecided.extend(suspects);
        self.target_holders.clear();
        self.target_holders.resize(tree.targets(), 0);
        self.probe_holders.resize(tree.probes().len(), 0);

        self.undecided_below.resize(tree.nodes.len(), 0);
        for (index, node) in tree.nodes.iter().enumerate().rev() {
            let own = node.target.map_or(0, |target| self.undecided[target as usize]);
            let below = self.undecided_among(tree, index + 1, index + node.size as usize);
            self.undecided_below[index] = (own | below) & holders(&self.link_holders, node.step);
        }

        let end = tree.nodes.len();
        let undecided = self.undecided_among(tree, 0, end);
        self.stack.clear();
        if undecided != 0 {
            let links = self.link_holders.len();
            self.kernels.best_for(tree, chunk, links).load(chunk, links);
            self.stack.push(Frame { node: None, next_child: end, end, in_block: 0, undecided });
        }
    }

    pub fn is_walking(&self) -> bool {
        !self.stack.is_empty()
    }

    pub fn abandon(&mut self) {
        self.stack.clear();
    }

    /// Goes on with the walk that was begun for these arguments, and says whether it is done.
    pub fn advance(&mut self, tree: &CodeTree, chunk: &Chunk, until: Option<Instant>) -> bool {
        let kernel = self.kernels.best_for(tree, chunk, self.link_holders.len());
        let mut blocks = 0;
        while let Some(depth) = self.stack.len().checked_sub(1) {
            let frame = &mut self.stack[depth];
            if frame.next_child < frame.end {
                let (index, child) = (frame.next_child, &tree.nodes[frame.next_child]);
                let (end, undecided) = (index + child.size as usize, self.undecided_below[index]);
                frame.next_child = end;
                if undecided & frame.in_block == 0 {
                    frame.undecided |= undecided;
                } else {
                    kernel.start(chunk, depth + 1, child.step, undecided);
                    let node = Some(index);
                    self.stack.push(Frame { node, next_child: end, end, in_block: 0, undecided });
                }
                continue;
            }

            if blocks >= BLOCKS_PER_SLICE {
                blocks = 0;
                if until.is_some_and(|until| Instant::now() >= until) {
                    return false;
                }
            }
            blocks += 1;
            let Frame { node, undecided, .. } = *frame;
            let block = if undecided == 0 { None } else { kernel.refill(chunk, depth, undecided) };
            let Some(in_block) = block else {
                self.stack.pop();
                if let (Some(node), Some(parent)) = (node, self.stack.last_mut()) {
                    self.undecided_below[node] = undecided;
                    parent.undecided |= undecided;
                }
                continue;
            };
            frame.next_child = node.map_or(0, |node| node + 1);
            frame.in_block = in_block;
            frame.undecided = 0;

            let Some(target) = node.and_then(|node| tree.nodes[node].target) else { continue };
            let (target, probes) = (target as usize, tree.probes_of(target as usize));
            let probe_holders = &mut self.probe_holders[probes.clone()];
            if self.target_holders[target] == 0 {
                probe_holders.fill(0);
            }
            self.target_holders[target] |= in_block;
            let mut open = !in_block;
            for (&step, found) in tree.probes()[probes].iter().zip(probe_holders) {
                let possible = holders(&self.link_holders, step);
                if possible & in_block & !*found != 0 {
                    *found |= kernel.probe(chunk, depth, step);
                    blocks += 1;
                }
                open |= possible & !*found;
            }
            self.undecided[target] &= open;
            frame.undecided = self.undecided[target] & undecided;
        }
        true
    }

    /// The targets that some graph holds, in order, each with those graphs.
    pub fn occurrences(&self) -> impl Iterator<Item = (u32, GraphSet)> {
        (0..).zip(self.target_holders.iter().copied()).filter(|&(_, graphs)| graphs != 0)
    }

    /// By probe, the graphs that hold it. Meaningful only for targets that occur.
    pub fn probe_holders(&self) -> &[GraphSet] {
        &self.probe_holders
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
