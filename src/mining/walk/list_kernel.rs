//! The kernel that works for graphs and patterns of any size, on sorted adjacency lists.

use std::ops::Range;

use super::host::Host;
use super::{Chunk, GraphSet, Kernel};
use crate::graph::dfs_code::Step;

/// Blocks are small, since one probe of one costs more here, and a walk pauses only between them.
const BLOCK_WORDS: usize = 1_024;

#[derive(Default)]
pub(super) struct ListKernel {
    /// By graph, where the arcs of each vertex start, and the last ones end.
    first_arc: Vec<Vec<u32>>,
    levels: Vec<Level>,
    /// The next graph and vertex to start at.
    seed: (usize, usize),
}

#[derive(Default)]
struct Level {
    /// Embeddings of `width` words each: a graph, then the image of each vertex.
    block: Vec<u32>,
    width: usize,
    step: Step,
    /// The embedding above that is being extended, and its arcs that are still to be tried.
    source: usize,
    arcs: Option<Range<usize>>,
}

impl Level {
    fn embeddings(&self) -> impl Iterator<Item = (usize, &[u32])> {
        self.block.chunks_exact(self.width).map(|words| (words[0] as usize, &words[1..]))
    }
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

impl ListKernel {
    fn refill_seeds(&mut self, chunk: &Chunk) -> Option<GraphSet> {
        let block = &mut self.levels[0].block;
        block.clear();
        let mut graphs = 0;
        while block.len() < BLOCK_WORDS
            && let (graph, vertex) = self.seed
            && let Some(host) = chunk.hosts.get(graph)
        {
            if !host.follows_twin[vertex] {
                block.extend([graph as u32, vertex as u32]);
                graphs |= 1 << graph;
            }
            self.seed =
                if vertex + 1 < host.vertices() { (graph, vertex + 1) } else { (graph + 1, 0) };
        }
        (graphs != 0).then_some(graphs)
    }
}

impl Kernel for ListKernel {
    fn load(&mut self, chunk: &Chunk, _: usize) {
        self.first_arc.resize_with(chunk.hosts.len(), Vec::new);
        for (first_arc, host) in self.first_arc.iter_mut().zip(&chunk.hosts) {
            first_arc.clear();
            first_arc.resize(host.vertices() + 1, 0);
            for (end, arc) in (1..).zip(&host.arcs) {
                first_arc[arc.from as usize + 1] = end;
            }
        }
        self.seed = (0, 0);
        if self.levels.is_empty() {
            self.levels.push(Level { width: 2, ..Level::default() });
        }
    }

    fn start(&mut self, _: &Chunk, depth: usize, step: Step, _: GraphSet) {
        if self.levels.len() == depth {
            self.levels.push(Level::default());
        }
        let width = self.levels[depth - 1].width + usize::from(step.is_forward());
        let level = &mut self.levels[depth];
        (level.width, level.step, level.source, level.arcs) = (width, step, 0, None);
    }

    fn refill(&mut self, chunk: &Chunk, depth: usize, wanted: GraphSet) -> Option<GraphSet> {
        if depth == 0 {
            return self.refill_seeds(chunk);
        }
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let (step, mut graphs) = (level.step, 0);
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
                        if level.block.len() >= BLOCK_WORDS {
                            return Some(graphs);
                        }
                    }
                }
            }
            level.source += 1;
            level.arcs = None;
        }
        (graphs != 0).then_some(graphs)
    }

    fn probe(&self, chunk: &Chunk, depth: usize, step: Step) -> GraphSet {
        let mut graphs = 0;
        for (graph, image) in self.levels[depth].embeddings() {
            let host = &chunk.hosts[graph];
            let fits = |arc: &Step| !step.is_forward() || is_free(host, image, arc.to);
            if graphs >> graph & 1 == 0
                && host.arcs[arcs_for(host, &self.first_arc[graph], image, step)].iter().any(fits)
            {
                graphs |= 1 << graph;
            }
        }
        graphs
    }
}
