//! The kernel that works for graphs and patterns of any size, on sorted adjacency lists.

use std::ops::Range;

use super::{EmbeddingBlock, GraphSet, Host, HostChunk, Kernel, each};
use crate::graph::dfs_code::{LinkId, Step};

/// Blocks are small, since one probe of one costs more here, and a traversal pauses only between
/// them.
const BLOCK_WORDS: usize = 1_024;
const COST: usize = 4 * BLOCK_WORDS;
/// A block is cut short after this many looks at an arc, since few of them may extend it.
const MOST_LOOKS: usize = 1 << 14;

#[derive(Default)]
pub(super) struct ListKernel {
    /// By graph, where the arcs of each vertex start, and the last ones end.
    first_arc: Vec<Vec<u32>>,
    levels: Vec<ListLevel>,
    /// The arcs that seeding has looked at since the last block.
    seeding: usize,
}

#[derive(Default)]
struct ListLevel {
    /// Embeddings of `width` words each: a graph, then the image of each vertex.
    block: Vec<u32>,
    width: usize,
    step: Step,
    /// The embedding above that is being extended, and its arcs that are still to be tried.
    source: usize,
    arcs: Option<Range<usize>>,
}

/// The arcs that `step` could follow from an embedding, whether or not their ends are free.
fn arcs_for(host: &Host, first_arc: &[u32], image: &[u32], step: Step) -> Range<usize> {
    let from = image[step.from as usize] as usize;
    let first = first_arc[from] as usize;
    let arcs = &host.arcs[first..first_arc[from + 1] as usize];
    let (least, most) = match image.get(step.to as usize) {
        Some(&to) => (to, to),
        None => (0, u32::MAX),
    };
    let start = arcs.partition_point(|arc| (arc.link, arc.to) < (step.link, least));
    let end = arcs.partition_point(|arc| (arc.link, arc.to) <= (step.link, most));
    first + start..first + end
}

fn is_free(host: &Host, image: &[u32], vertex: u32) -> bool {
    !image.contains(&vertex)
        && (!host.follows_twin[vertex as usize] || image.contains(&(vertex - 1)))
}

impl Kernel for ListKernel {
    fn load(&mut self, chunk: &HostChunk) {
        self.first_arc.resize_with(chunk.hosts.len(), Vec::new);
        for (first_arc, host) in self.first_arc.iter_mut().zip(&chunk.hosts) {
            first_arc.clear();
            first_arc.resize(host.vertices() + 1, 0);
            for (end, arc) in (1..).zip(&host.arcs) {
                first_arc[arc.from as usize + 1] = end;
            }
        }
        if self.levels.is_empty() {
            self.levels.push(ListLevel { width: 2, ..ListLevel::default() });
        }
    }

    fn seed(&mut self, chunk: &HostChunk, link: LinkId, graphs: GraphSet) {
        let block = &mut self.levels[0].block;
        block.clear();
        for graph in each(graphs) {
            let host = &chunk.hosts[graph];
            self.seeding += host.arcs.len();
            for arc in host.arcs.iter().filter(|arc| arc.link == link) {
                let seed = [graph as u32, arc.from];
                if is_free(host, &[], arc.from) && !block.ends_with(&seed) {
                    block.extend(seed);
                }
            }
        }
    }

    fn start(&mut self, depth: usize, step: Step, _: GraphSet) -> usize {
        if self.levels.len() == depth {
            self.levels.push(ListLevel::default());
        }
        let width = self.levels[depth - 1].width + usize::from(step.is_forward());
        let level = &mut self.levels[depth];
        (level.width, level.step, level.source, level.arcs) = (width, step, 0, None);
        0
    }

    fn refill(&mut self, chunk: &HostChunk, depth: usize, wanted: GraphSet) -> EmbeddingBlock {
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let (step, mut graphs) = (level.step, 0);
        let (seeding, mut looks) = (std::mem::take(&mut self.seeding), 0);
        let block = |graphs, is_last, looks| EmbeddingBlock {
            graphs,
            is_last,
            cost: COST.max(looks + seeding),
        };
        level.block.clear();
        for words in above.block.chunks_exact(above.width).skip(level.source) {
            let (graph, image) = (words[0] as usize, &words[1..]);
            if wanted >> graph & 1 != 0 {
                let host = &chunk.hosts[graph];
                let arcs = level
                    .arcs
                    .get_or_insert_with(|| arcs_for(host, &self.first_arc[graph], image, step));
                for arc in arcs {
                    let to = step.is_forward().then(|| host.arcs[arc].to);
                    if to.is_none_or(|to| is_free(host, image, to)) {
                        level.block.extend_from_slice(words);
                        level.block.extend(to);
                        graphs |= 1 << graph;
                    }
                    looks += 1 + image.len() / 8;
                    if level.block.len() >= BLOCK_WORDS || looks >= MOST_LOOKS {
                        return block(graphs, false, looks);
                    }
                }
            }
            level.source += 1;
            level.arcs = None;
            looks += 1;
        }
        block(graphs, true, looks)
    }

    fn takers(&self, chunk: &HostChunk, depth: usize, step: Step, graphs: GraphSet) -> GraphSet {
        let (level, mut open) = (&self.levels[depth], graphs);
        for words in level.block.chunks_exact(level.width) {
            let (graph, image) = (words[0] as usize, &words[1..]);
            if open >> graph & 1 == 1 {
                let host = &chunk.hosts[graph];
                let arcs = &host.arcs[arcs_for(host, &self.first_arc[graph], image, step)];
                let fits = |arc: &Step| !step.is_forward() || is_free(host, image, arc.to);
                open ^= GraphSet::from(arcs.iter().any(fits)) << graph;
                if open == 0 {
                    break;
                }
            }
        }
        graphs ^ open
    }
}
