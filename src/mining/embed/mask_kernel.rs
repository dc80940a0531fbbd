//! The kernel for small graphs, in which a set of vertices is one or two words.
//!
//! A table gives the neighbours of each vertex by each link, and an embedding carries the vertices
//! that it may still take, so the ways to take a step are one load and one `&`.

use super::{CodeTree, EmbeddingBlock, GraphSet, HostChunk, Kernel, each};
use crate::graph::Mask;
use crate::graph::dfs_code::{LinkId, Step};

/// A block is closed once it has this many embeddings.
const BLOCK: usize = 512;
const GRAPHS: usize = GraphSet::BITS as usize;
const MOST_TABLE_BYTES: usize = 16 << 20;

/// The image of a pattern of up to `N` vertices. `N` makes its bytes a power of two.
#[derive(Clone, Copy)]
struct Embedding<const W: usize, const N: usize> {
    /// The vertices that are unused, and do not follow an unused twin.
    free: Mask<W>,
    /// Where its graph starts in each plane of the table.
    offset: u16,
    graph: u8,
    image: [u8; N],
}

impl<const W: usize, const N: usize> Embedding<W, N> {
    const BLANK: Self = Self { free: Mask::EMPTY, offset: 0, graph: 0, image: [0; N] };

    fn bit(&self) -> GraphSet {
        1 << (usize::from(self.graph) % GRAPHS)
    }

    /// Turns this copy of `source` into the embedding that maps `vertex` to the lowest of
    /// `choices`, and returns the other choices.
    fn extend(
        &mut self,
        source: &Self,
        vertex: usize,
        choices: Mask<W>,
        followers: Mask<W>,
    ) -> Mask<W> {
        let image = choices.lowest();
        let taken = Mask::only(image);
        self.image[vertex] = image as u8;
        self.free = (source.free ^ taken) | (taken.successors() & followers);
        choices ^ taken
    }
}

#[derive(Default)]
struct MaskLevel<const W: usize, const N: usize> {
    /// The block is the first `len` of these. The vectors only grow.
    embeddings: Vec<Embedding<W, N>>,
    len: usize,
    step: Step,
    /// Embeddings of the block above, each with the vertices that it has yet to step to.
    pending: Vec<(Mask<W>, u32)>,
    pending_len: usize,
}

impl<const W: usize, const N: usize> MaskLevel<W, N> {
    fn block(&self) -> &[Embedding<W, N>] {
        &self.embeddings[..self.len]
    }

    /// Calls `visit` with each embedding, its place, and the vertices to which it can take `step`.
    #[inline(always)]
    fn try_step(
        &self,
        table: &[Mask<W>],
        step: Step,
        mut visit: impl FnMut(&Embedding<W, N>, u32, Mask<W>),
    ) {
        let size = GRAPHS * Mask::<W>::BITS;
        let plane = &table[step.link.index() * size..][..size];
        let (from, to) = (step.from as usize, step.to as usize);
        assert!(from < N);
        let neighbours = |e: &Embedding<W, N>| {
            plane[(usize::from(e.offset) + usize::from(e.image[from])) % size]
        };
        let block = self.block().iter().zip(0..);
        if step.is_forward() {
            block.for_each(|(e, place)| visit(e, place, neighbours(e) & e.free));
        } else {
            block.for_each(|(e, place)| {
                visit(e, place, neighbours(e) & Mask::only(e.image[to].into()))
            });
        }
    }
}

/// The first `len` items of a scratch vector, whatever they hold.
fn room<T: Copy>(items: &mut Vec<T>, len: usize, blank: T) -> &mut [T] {
    if items.len() < len {
        items.resize(len, blank);
    }
    &mut items[..len]
}

pub(super) struct MaskKernel<const W: usize, const N: usize> {
    /// A plane for each link, with the neighbours by that link of every vertex of the chunk.
    table: Vec<Mask<W>>,
    /// The entries of the table that are not empty.
    written: Vec<u32>,
    /// By link and graph, the vertices that have the link.
    starts: Vec<[Mask<W>; GRAPHS]>,
    /// By graph, the vertices that follow a twin.
    followers: [Mask<W>; GRAPHS],
    offsets: [u16; GRAPHS],
    levels: Vec<MaskLevel<W, N>>,
}

impl<const W: usize, const N: usize> Default for MaskKernel<W, N> {
    fn default() -> Self {
        Self {
            table: Vec::new(),
            written: Vec::new(),
            starts: Vec::new(),
            followers: [Mask::EMPTY; GRAPHS],
            offsets: [0; GRAPHS],
            levels: vec![MaskLevel::default()],
        }
    }
}

impl<const W: usize, const N: usize> MaskKernel<W, N> {
    const PLANE: usize = GRAPHS * Mask::<W>::BITS;

    pub fn suits(&self, tree: &CodeTree, chunk: &HostChunk) -> bool {
        tree.vertices as usize <= N
            && chunk.most_vertices <= Mask::<W>::BITS
            && chunk.link_bound() * Self::PLANE * size_of::<Mask<W>>() <= MOST_TABLE_BYTES
    }
}

impl<const W: usize, const N: usize> Kernel for MaskKernel<W, N> {
    fn load(&mut self, chunk: &HostChunk) {
        for entry in self.written.drain(..) {
            self.table[entry as usize] = Mask::EMPTY;
        }
        let table = room(&mut self.table, chunk.link_bound() * Self::PLANE, Mask::EMPTY);
        self.starts.clear();
        self.starts.resize(chunk.link_bound(), [Mask::EMPTY; GRAPHS]);
        let mut offset = 0;
        for (graph, host) in chunk.hosts.iter().enumerate() {
            self.written.extend(host.arcs.iter().map(|arc| {
                let entry = arc.link.index() * Self::PLANE + offset + arc.from as usize;
                table[entry].add(arc.to as usize);
                self.starts[arc.link.index()][graph].add(arc.from as usize);
                entry as u32
            }));
            self.followers[graph] = Mask::of(&host.follows_twin, |follows| follows);
            self.offsets[graph] = offset as u16;
            offset += host.vertices();
        }
    }

    fn seed(&mut self, _: &HostChunk, link: LinkId, graphs: GraphSet) {
        let level = &mut self.levels[0];
        level.embeddings.clear();
        for graph in each(graphs) {
            let (followers, offset) = (self.followers[graph], self.offsets[graph]);
            let empty = Embedding { free: !followers, offset, graph: graph as u8, image: [0; N] };
            let mut choices = self.starts[link.index()][graph] & empty.free;
            while !choices.is_empty() {
                choices = level.embeddings.push_mut(empty).extend(&empty, 0, choices, followers);
            }
        }
        level.len = level.embeddings.len();
    }

    fn start(&mut self, depth: usize, step: Step, graphs: GraphSet) -> usize {
        if self.levels.len() == depth {
            self.levels.push(MaskLevel::default());
        }
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let pending = room(&mut level.pending, above.len, (Mask::EMPTY, 0));
        let mut len = 0;
        above.try_step(&self.table, step, |embedding, place, choices| {
            pending[len] = (choices, place);
            len += usize::from(!choices.is_empty() & (graphs & embedding.bit() != 0));
        });
        level.pending_len = len;
        level.step = step;
        above.len / 4
    }

    fn refill(&mut self, _: &HostChunk, depth: usize, _: GraphSet) -> EmbeddingBlock {
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let (sources, to) = (above.block(), level.step.to as usize);
        let is_forward = level.step.is_forward();
        assert!(to < N);
        let (mut len, mut left, mut graphs) = (0, level.pending_len, 0);
        // Each pass takes one choice of every pending embedding, so no branch depends on how many
        // it has.
        while left > 0 && len < BLOCK {
            let pending = &mut level.pending[..left];
            let made = &mut room(&mut level.embeddings, len + left, Embedding::BLANK)[len..];
            len += std::mem::take(&mut left);
            for (at, embedding) in made.iter_mut().enumerate() {
                let (choices, index) = pending[at];
                let source = &sources[index as usize];
                *embedding = *source;
                graphs |= source.bit();
                if is_forward {
                    let followers = self.followers[usize::from(source.graph) % GRAPHS];
                    let others = embedding.extend(source, to, choices, followers);
                    pending[left] = (others, index);
                    left += usize::from(!others.is_empty());
                }
            }
        }
        (level.len, level.pending_len) = (len, left);
        EmbeddingBlock { graphs, is_last: left == 0, cost: len + 16 }
    }

    #[inline]
    fn takers(&self, _: &HostChunk, depth: usize, step: Step, _: GraphSet) -> GraphSet {
        let mut takers = 0;
        self.levels[depth].try_step(&self.table, step, |embedding, _, choices| {
            takers |=
                GraphSet::from(!choices.is_empty()) << (usize::from(embedding.graph) % GRAPHS);
        });
        takers
    }
}
