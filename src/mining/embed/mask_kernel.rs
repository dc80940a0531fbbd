//! The kernel for small graphs, in which a set of vertices is one integer.
//!
//! A table gives the neighbours of each vertex by each link, and an embedding carries the vertices
//! that it may still take, so the ways to take a step are one load and one `&`.

use std::ops::{BitAnd, BitOr, BitOrAssign, BitXor, Not, Shl};

use super::{CodeTree, EmbeddingBlock, GraphSet, HostChunk, Kernel, each};
use crate::graph::dfs_code::{LinkId, Step};

/// A block is closed once it has this many embeddings.
const BLOCK: usize = 512;
const GRAPHS: usize = GraphSet::BITS as usize;
const MOST_TABLE_BYTES: usize = 16 << 20;

/// A set of the vertices of one graph.
pub(super) trait VertexMask:
    Copy
    + Default
    + Eq
    + Send
    + From<bool>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitOrAssign
    + BitXor<Output = Self>
    + Not<Output = Self>
    + Shl<u32, Output = Self>
{
    const BITS: usize = 8 * size_of::<Self>();

    fn lowest(self) -> u32;

    fn only(vertex: u32) -> Self {
        Self::from(true) << (vertex % Self::BITS as u32)
    }

    fn any(self) -> bool {
        self != Self::default()
    }
}

impl VertexMask for u64 {
    fn lowest(self) -> u32 {
        self.trailing_zeros()
    }
}

impl VertexMask for u128 {
    fn lowest(self) -> u32 {
        self.trailing_zeros()
    }
}

/// The image of a pattern of up to `N` vertices. `N` makes its bytes a power of two.
#[derive(Clone, Copy)]
struct Embedding<M, const N: usize> {
    /// The vertices that are unused, and do not follow an unused twin.
    free: M,
    /// Where its graph starts in each plane of the table.
    offset: u16,
    graph: u8,
    image: [u8; N],
}

impl<M: VertexMask, const N: usize> Embedding<M, N> {
    fn blank() -> Self {
        Self { free: M::default(), offset: 0, graph: 0, image: [0; N] }
    }

    fn bit(&self) -> GraphSet {
        1 << (usize::from(self.graph) % GRAPHS)
    }

    /// Turns this copy of `source` into the embedding that maps `vertex` to the lowest of
    /// `choices`, and returns the other choices.
    fn extend(&mut self, source: &Self, vertex: usize, choices: M, followers: M) -> M {
        let image = choices.lowest();
        let taken = M::only(image);
        self.image[vertex] = image as u8;
        self.free = (source.free ^ taken) | (taken << 1 & followers);
        choices ^ taken
    }

    fn neighbours(&self, plane: &[M], vertex: usize) -> M {
        plane[(usize::from(self.offset) + usize::from(self.image[vertex])) % (GRAPHS * M::BITS)]
    }
}

struct MaskLevel<M, const N: usize> {
    /// The block is the first `len` of these. The vectors only grow.
    embeddings: Vec<Embedding<M, N>>,
    len: usize,
    step: Step,
    /// Embeddings of the block above, each with the vertices that it has yet to step to.
    pending: Vec<(M, u32)>,
    pending_len: usize,
}

impl<M: VertexMask, const N: usize> MaskLevel<M, N> {
    fn new() -> Self {
        let step = Step::default();
        Self { embeddings: Vec::new(), len: 0, step, pending: Vec::new(), pending_len: 0 }
    }

    fn block(&self) -> &[Embedding<M, N>] {
        &self.embeddings[..self.len]
    }
}

/// The first `len` items of a scratch vector, whatever they hold.
fn room<T: Copy>(items: &mut Vec<T>, len: usize, blank: T) -> &mut [T] {
    if items.len() < len {
        items.resize(len, blank);
    }
    &mut items[..len]
}

pub(super) struct MaskKernel<M, const N: usize> {
    /// A plane for each link, with the neighbours by that link of every vertex of the chunk.
    table: Vec<M>,
    /// The entries of the table that are not empty.
    written: Vec<u32>,
    /// By link and graph, the vertices that have the link.
    starts: Vec<[M; GRAPHS]>,
    /// By graph, the vertices that follow a twin.
    followers: [M; GRAPHS],
    offsets: [u16; GRAPHS],
    levels: Vec<MaskLevel<M, N>>,
}

impl<M: VertexMask, const N: usize> Default for MaskKernel<M, N> {
    fn default() -> Self {
        Self {
            table: Vec::new(),
            written: Vec::new(),
            starts: Vec::new(),
            followers: [M::default(); GRAPHS],
            offsets: [0; GRAPHS],
            levels: vec![MaskLevel::new()],
        }
    }
}

impl<M: VertexMask, const N: usize> MaskKernel<M, N> {
    const PLANE: usize = GRAPHS * M::BITS;

    pub fn suits(&self, tree: &CodeTree, chunk: &HostChunk) -> bool {
        tree.vertices as usize <= N
            && chunk.most_vertices <= M::BITS
            && chunk.link_bound() * Self::PLANE * size_of::<M>() <= MOST_TABLE_BYTES
    }

    fn plane(table: &[M], step: Step) -> &[M] {
        &table[step.link.index() * Self::PLANE..][..Self::PLANE]
    }
}

impl<M: VertexMask, const N: usize> Kernel for MaskKernel<M, N> {
    fn load(&mut self, chunk: &HostChunk) {
        for entry in self.written.drain(..) {
            self.table[entry as usize] = M::default();
        }
        let table = room(&mut self.table, chunk.link_bound() * Self::PLANE, M::default());
        self.starts.clear();
        self.starts.resize(chunk.link_bound(), [M::default(); GRAPHS]);
        let mut offset = 0;
        for (graph, host) in chunk.hosts.iter().enumerate() {
            self.written.extend(host.arcs.iter().map(|arc| {
                let entry = arc.link.index() * Self::PLANE + offset + arc.from as usize;
                table[entry] |= M::only(arc.to);
                self.starts[arc.link.index()][graph] |= M::only(arc.from);
                entry as u32
            }));
            let follows = host.follows_twin.iter().rev();
            self.followers[graph] = follows.fold(M::default(), |set, &bit| set << 1 | M::from(bit));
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
            while choices.any() {
                choices = level.embeddings.push_mut(empty).extend(&empty, 0, choices, followers);
            }
        }
        level.len = level.embeddings.len();
    }

    fn start(&mut self, depth: usize, step: Step, graphs: GraphSet) -> usize {
        if self.levels.len() == depth {
            self.levels.push(MaskLevel::new());
        }
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let pending = room(&mut level.pending, above.len, (M::default(), 0));
        let plane = Self::plane(&self.table, step);
        let (from, to) = (step.from as usize, step.to as usize);
        assert!(from < N && to < N);
        let mut len = 0;
        let mut note = |index: u32, embedding: &Embedding<M, N>, allowed: M| {
            let choices = embedding.neighbours(plane, from) & allowed;
            pending[len] = (choices, index);
            len += usize::from(choices.any() & (graphs & embedding.bit() != 0));
        };
        let block = (0..).zip(above.block());
        if step.is_forward() {
            block.for_each(|(index, embedding)| note(index, embedding, embedding.free));
        } else {
            block.for_each(|(index, e)| note(index, e, M::only(e.image[to].into())));
        }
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
            let made = &mut room(&mut level.embeddings, len + left, Embedding::blank())[len..];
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
                    left += usize::from(others.any());
                }
            }
        }
        (level.len, level.pending_len) = (len, left);
        EmbeddingBlock { graphs, is_last: left == 0, cost: len + 16 }
    }

    fn probe(
        &self,
        _: &HostChunk,
        depth: usize,
        block: EmbeddingBlock,
        steps: &[Step],
        decided: &mut [GraphSet],
    ) {
        let embeddings = self.levels[depth].block().iter();
        for (&step, decided) in steps.iter().zip(decided) {
            if block.graphs & !*decided == 0 {
                continue;
            }
            let plane = Self::plane(&self.table, step);
            let (from, to) = (step.from as usize, step.to as usize);
            assert!(from < N);
            let holder = |embedding: &Embedding<M, N>, allowed: M| {
                let fits = (embedding.neighbours(plane, from) & allowed).any();
                GraphSet::from(fits) << (usize::from(embedding.graph) % GRAPHS)
            };
            *decided |= if step.is_forward() {
                embeddings.clone().fold(0, |graphs, e| graphs | holder(e, e.free))
            } else {
                let closes = |e: &Embedding<M, N>| holder(e, M::only(e.image[to].into()));
                embeddings.clone().fold(0, |graphs, e| graphs | closes(e))
            };
        }
    }
}
