//! The kernel for small graphs, in which a set of vertices is one integer.
//!
//! A table gives the neighbours of each vertex by each link, and an embedding carries the vertices
//! that it may still take, so the ways to take a step are one load and one `&`.

use std::ops::{BitAnd, BitOr, BitXor, Not, Shl};

use super::{Chunk, CodeTree, GraphSet, Kernel};
use crate::graph::dfs_code::Step;

const BLOCK: usize = 512;
const GRAPHS: usize = GraphSet::BITS as usize;
const MOST_TABLE_BYTES: usize = 16 << 20;

/// A set of the vertices of one graph.
pub(super) trait Mask:
    Copy
    + Default
    + Eq
    + Send
    + From<bool>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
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

impl Mask for u64 {
    fn lowest(self) -> u32 {
        self.trailing_zeros()
    }
}

impl Mask for u128 {
    fn lowest(self) -> u32 {
        self.trailing_zeros()
    }
}

/// The image of a pattern of up to `N` vertices. `N` rounds the size to a power of two.
#[derive(Clone, Copy)]
struct Embedding<M, const N: usize> {
    /// The vertices that are unused, and do not follow an unused twin.
    free: M,
    /// Where its graph starts in each plane of the table.
    offset: u16,
    graph: u8,
    image: [u8; N],
}

impl<M: Mask, const N: usize> Embedding<M, N> {
    fn blank() -> Self {
        Self { free: M::default(), offset: 0, graph: 0, image: [0; N] }
    }

    fn bit(&self) -> GraphSet {
        1 << (usize::from(self.graph) % GRAPHS)
    }

    fn neighbours(&self, plane: &[M], vertex: usize) -> M {
        plane[(usize::from(self.offset) + usize::from(self.image[vertex])) % (GRAPHS * M::BITS)]
    }
}

struct Level<M, const N: usize> {
    block: Box<[Embedding<M, N>; BLOCK]>,
    len: usize,
    step: Step,
    /// Embeddings of the block above, each with the vertices that it has yet to step to.
    pending: Box<[(M, u32); BLOCK]>,
    pending_len: usize,
}

impl<M: Mask, const N: usize> Level<M, N> {
    fn new() -> Self {
        Self {
            block: Box::new([Embedding::blank(); BLOCK]),
            len: 0,
            step: Step::default(),
            pending: Box::new([(M::default(), 0); BLOCK]),
            pending_len: 0,
        }
    }
}

pub(super) struct MaskKernel<M, const N: usize> {
    /// A plane for each link, with the neighbours by that link of every vertex of the chunk.
    table: Vec<M>,
    /// The entries of the table that are not empty.
    written: Vec<u32>,
    /// By graph, the vertices that follow a twin.
    followers: [M; GRAPHS],
    /// The embedding of no vertex in each graph, with the vertices that it has yet to start at.
    seeds: Vec<(Embedding<M, N>, M)>,
    levels: Vec<Level<M, N>>,
}

impl<M: Mask, const N: usize> Default for MaskKernel<M, N> {
    fn default() -> Self {
        Self {
            table: Vec::new(),
            written: Vec::new(),
            followers: [M::default(); GRAPHS],
            seeds: Vec::new(),
            levels: Vec::new(),
        }
    }
}

impl<M: Mask, const N: usize> MaskKernel<M, N> {
    const PLANE: usize = GRAPHS * M::BITS;

    pub fn suits(&self, tree: &CodeTree, chunk: &Chunk, links: usize) -> bool {
        tree.vertices as usize <= N
            && chunk.most_vertices <= M::BITS
            && links * Self::PLANE * size_of::<M>() <= MOST_TABLE_BYTES
    }

    fn plane(table: &[M], step: Step) -> &[M] {
        &table[step.link.index() * Self::PLANE..][..Self::PLANE]
    }

    /// Makes the lowest of `choices` the image of `vertex`, and returns the other choices.
    fn take(embedding: &mut Embedding<M, N>, vertex: usize, choices: M, followers: M) -> M {
        let image = choices.lowest();
        let taken = M::only(image);
        embedding.image[vertex] = image as u8;
        embedding.free = (embedding.free ^ taken) | ((taken << 1) & followers);
        choices ^ taken
    }

    fn refill_seeds(&mut self) -> Option<GraphSet> {
        let level = &mut self.levels[0];
        let mut graphs = 0;
        level.len = 0;
        while level.len + M::BITS <= BLOCK
            && let Some((seed, mut choices)) = self.seeds.pop()
        {
            graphs |= seed.bit();
            while choices.any() {
                let embedding = &mut level.block[level.len];
                *embedding = seed;
                choices = Self::take(embedding, 0, choices, self.followers[seed.graph as usize]);
                level.len += 1;
            }
        }
        (graphs != 0).then_some(graphs)
    }
}

impl<M: Mask, const N: usize> Kernel for MaskKernel<M, N> {
    fn load(&mut self, chunk: &Chunk, links: usize) {
        for entry in self.written.drain(..) {
            self.table[entry as usize] = M::default();
        }
        self.table.resize(self.table.len().max(links * Self::PLANE), M::default());
        self.seeds.clear();
        let mut offset = 0;
        for (graph, host) in chunk.hosts.iter().enumerate() {
            self.written.extend(host.arcs.iter().map(|arc| {
                let entry = arc.link.index() * Self::PLANE + offset + arc.from as usize;
                self.table[entry] = self.table[entry] | M::only(arc.to);
                entry as u32
            }));
            let (mut followers, mut free) = (M::default(), M::default());
            for &follows in host.follows_twin.iter().rev() {
                followers = followers << 1 | M::from(follows);
                free = free << 1 | M::from(!follows);
            }
            self.followers[graph] = followers;
            let seed = Embedding { free, offset: offset as u16, graph: graph as u8, image: [0; N] };
            self.seeds.push((seed, free));
            offset += host.vertices();
        }
        if self.levels.is_empty() {
            self.levels.push(Level::new());
        }
    }

    fn start(&mut self, _: &Chunk, depth: usize, step: Step, graphs: GraphSet) {
        if self.levels.len() == depth {
            self.levels.push(Level::new());
        }
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let plane = Self::plane(&self.table, step);
        let (from, to) = (step.from as usize, step.to as usize);
        assert!(from < N && to < N);
        let mut len = 0;
        let mut note = |index: u32, embedding: &Embedding<M, N>, allowed: M| {
            let choices = embedding.neighbours(plane, from) & allowed;
            level.pending[len % BLOCK] = (choices, index);
            len += usize::from(choices.any() & (graphs & embedding.bit() != 0));
        };
        let block = (0..).zip(&above.block[..above.len]);
        if step.is_forward() {
            block.for_each(|(index, embedding)| note(index, embedding, embedding.free));
        } else {
            block.for_each(|(index, e)| note(index, e, M::only(e.image[to].into())));
        }
        level.pending_len = len;
        level.step = step;
    }

    fn refill(&mut self, _: &Chunk, depth: usize, _: GraphSet) -> Option<GraphSet> {
        if depth == 0 {
            return self.refill_seeds();
        }
        let [above, level] = &mut self.levels[depth - 1..=depth] else { unreachable!() };
        let to = level.step.to as usize;
        assert!(to < N);
        let (mut len, mut graphs) = (0, 0);
        // Each pass takes one choice of every pending embedding, so no branch depends on how many
        // there are.
        while level.pending_len > 0 && len + level.pending_len <= BLOCK {
            let mut kept = 0;
            for (at, embedding) in level.block[len..][..level.pending_len].iter_mut().enumerate() {
                let (choices, index) = level.pending[at % BLOCK];
                let source = &above.block[index as usize % BLOCK];
                *embedding = *source;
                graphs |= source.bit();
                if level.step.is_forward() {
                    let followers = self.followers[usize::from(source.graph) % GRAPHS];
                    let others = Self::take(embedding, to, choices, followers);
                    level.pending[kept % BLOCK] = (others, index);
                    kept += usize::from(others.any());
                }
            }
            len += std::mem::replace(&mut level.pending_len, kept);
        }
        level.len = len;
        (len > 0).then_some(graphs)
    }

    fn probe(&self, _: &Chunk, depth: usize, step: Step) -> GraphSet {
        let level = &self.levels[depth];
        let plane = Self::plane(&self.table, step);
        let (from, to) = (step.from as usize, step.to as usize);
        assert!(from < N);
        let holder = |embedding: &Embedding<M, N>, allowed: M| {
            let fits = (embedding.neighbours(plane, from) & allowed).any();
            GraphSet::from(fits) << (usize::from(embedding.graph) % GRAPHS)
        };
        let block = level.block[..level.len].iter();
        if step.is_forward() {
            block.fold(0, |graphs, embedding| graphs | holder(embedding, embedding.free))
        } else {
            block.fold(0, |graphs, e| graphs | holder(e, M::only(e.image[to].into())))
        }
    }
}
