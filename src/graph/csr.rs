//! Adjacency lists in compressed sparse rows (CSR): the half-edges of all vertices in one array.

use super::{Edge, LabelId};

/// A half-edge is an edge as one of its ends sees it. Each kernel chooses what `H` says of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Csr<H> {
    /// Where each vertex's row starts, and where the last one ends.
    starts: Vec<u32>,
    halves: Vec<H>,
}

impl<H: Copy + Default> Csr<H> {
    /// Replaces the contents, and keeps the memory. `split` gives an edge's half at its first end,
    /// and that at its second, which a loop does without. Each row is in the order of the edges.
    #[inline]
    pub fn load<L>(
        &mut self,
        vertices: usize,
        edges: impl Iterator<Item = Edge<L>> + Clone,
        mut split: impl FnMut(Edge<L>) -> [H; 2],
    ) {
        // A row is counted two places after its own, so that filling it leaves its end one after.
        self.starts.clear();
        self.starts.resize(vertices + 2, 0);
        let starts = &mut self.starts[..];
        for Edge { from, to, .. } in edges.clone() {
            starts[from as usize + 2] += 1;
            starts[to as usize + 2] += u32::from(from != to);
        }
        let mut total = 0;
        for start in &mut *starts {
            total += *start;
            *start = total;
        }
        self.halves.resize(total as usize, H::default());
        let halves = &mut self.halves[..];
        let mut push = |vertex: u32, half| {
            let next = &mut starts[vertex as usize + 1];
            halves[*next as usize] = half;
            *next += 1;
        };
        for edge in edges {
            let (from, to, [along, back]) = (edge.from, edge.to, split(edge));
            push(from, along);
            if from != to {
                push(to, back);
            }
        }
        self.starts.pop();
    }

    #[inline]
    pub fn for_each_row(&mut self, mut change: impl FnMut(&mut [H])) {
        for &[start, end] in self.starts.array_windows() {
            change(&mut self.halves[start as usize..end as usize]);
        }
    }

    #[inline(always)]
    pub fn row(&self, vertex: u32) -> &[H] {
        let vertex = vertex as usize;
        &self.halves[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    pub fn vertex_count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn half_count(&self) -> usize {
        self.halves.len()
    }
}

/// The usual half-edge. In a sorted row, those that lead to one neighbour form a *link*.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct HalfEdge {
    pub to: u32,
    /// Always false in an undirected graph, and for a loop.
    pub incoming: bool,
    pub label: LabelId,
}

impl HalfEdge {
    /// The direction and the label, as one number.
    #[inline]
    pub fn kind(self) -> u64 {
        u64::from(self.incoming) << 32 | u64::from(self.label.0)
    }

    /// Cuts a sorted row, or a part of one, into its links.
    #[inline]
    pub fn links(row: &[Self]) -> impl DoubleEndedIterator<Item = &[Self]> {
        row.chunk_by(|a, b| a.to == b.to)
    }

    /// The link to one neighbour. It nearly always has one edge or none, but may have a million.
    #[inline]
    pub fn link(row: &[Self], to: u32) -> &[Self] {
        let rest = &row[row.partition_point(|half| half.to < to)..];
        match rest {
            [first, ..] if first.to != to => &[],
            [_, second, ..] if second.to != to => &rest[..1],
            _ => &rest[..rest.partition_point(|half| half.to == to)],
        }
    }
}
