//! What pairing one vertex with another can save.
//!
//! The smaller graph's vertices are the *rows* and the larger's the *columns*. Removing all of one
//! graph and adding all of the other costs their sizes; each pair of a row and a column saves some
//! of that. Gains are counted in half edits, because an edge between two undecided vertices
//! credits half to each end. For a pair, the label, the loops and the edges to *anchored* (decided)
//! vertices are exact, and the other edges are compared by their counts, which can only overstate.
//!
//! Rows of the matrix are computed when they are wanted, so memory is linear in the graphs.

use fearless_simd::{i32x16, prelude::*};

use super::cells::{AlignedVec, LANES, Lanes, load};
use crate::graph::{Fuel, HalfEdge};
use crate::matching::near::{Adjacency, NONE, refill};

/// Kinds of half-edge that are counted apart. Further kinds share these counts.
const KINDS: usize = 6;
/// A vertex's half-edges to undecided vertices: outgoing, incoming, then of each kind.
const TALLIES: usize = 2 + KINDS;

#[derive(Clone, Copy)]
pub(super) struct GraphPair<'a> {
    pub rows: &'a Adjacency,
    pub columns: &'a Adjacency,
}

#[derive(Default)]
pub(super) struct GainMatrix {
    kinds: Vec<u64>,
    row_tallies: Vec<[i32; TALLIES]>,
    blocks: Vec<ColumnBlock>,
    looped_columns: Vec<u32>,
    /// The loops of all columns together.
    loops: usize,
    /// How many vertices are in the tallies: first the rows, then the columns.
    counted: u32,
    /// For each row, its column if it is anchored.
    anchors: Vec<u32>,
    /// The row of the matrix that was computed last.
    pub row: AlignedVec,
}

/// What is known of `LANES` columns.
#[derive(Clone, Default)]
#[repr(align(64))]
struct ColumnBlock {
    labels: Lanes,
    tallies: [Lanes; TALLIES],
}

impl GainMatrix {
    pub fn reset(&mut self, pair: GraphPair) {
        let rows = pair.rows.vertex_count() as usize;
        let blocks = (pair.columns.vertex_count() as usize).div_ceil(LANES);
        self.kinds.clear();
        self.looped_columns.clear();
        refill(&mut self.row_tallies, rows, [0; TALLIES]);
        refill(&mut self.anchors, rows, NONE);
        refill(&mut self.blocks, blocks, ColumnBlock::default());
        self.row.reset(blocks * LANES, 0);
        (self.loops, self.counted) = (0, 0);
    }

    /// Completes a reset, unless the fuel runs out.
    pub fn count_edges(&mut self, pair: GraphPair, fuel: &mut Fuel) -> Option<()> {
        let rows = pair.rows.vertex_count();
        for row in self.counted..rows {
            self.tally_rows(pair, row, 1);
            self.counted += 1;
            fuel.burn(2 + 4 * pair.rows.halves(row).len());
            fuel.check()?;
        }
        for column in self.counted - rows..pair.columns.vertex_count() {
            let (block, lane) = (column as usize / LANES, column as usize % LANES);
            self.blocks[block].labels[lane] = pair.columns.label(column).0 as i32;
            self.tally_columns(pair, column, 1);
            if pair.columns.halves(column).iter().any(|half| half.to == column) {
                self.looped_columns.push(column);
                self.loops += pair.columns.link(column, column).len();
            }
            self.counted += 1;
            fuel.burn(2 + 4 * pair.columns.halves(column).len());
            fuel.check()?;
        }
        Some(())
    }

    /// The cost of filling a row while none is anchored, in cells. A loop is as dear as a block.
    pub fn row_cost(&self, pair: GraphPair) -> u32 {
        pair.columns.vertex_count() + (LANES * self.loops) as u32
    }

    pub fn anchors(&self) -> &[u32] {
        &self.anchors
    }

    #[inline]
    pub fn is_anchored(&self, row: u32) -> bool {
        self.anchors[row as usize] != NONE
    }

    /// How many of a row's half-edges lead to other undecided vertices.
    #[inline]
    pub fn open_degree(&self, row: u32) -> usize {
        let [outgoing, incoming, ..] = self.row_tallies[row as usize];
        (outgoing + incoming) as usize
    }

    /// Decides a pair, and returns what its label, loops and edges to earlier anchors save.
    pub fn anchor(&mut self, pair: GraphPair, row: u32, column: u32) -> i32 {
        self.anchors[row as usize] = column;
        self.tally_rows(pair, row, -1);
        self.tally_columns(pair, column, -1);
        settled_gain(pair, row, &self.anchors, |_| true)
    }

    pub fn release(&mut self, pair: GraphPair, row: u32) {
        let column = std::mem::replace(&mut self.anchors[row as usize], NONE);
        self.tally_rows(pair, row, 1);
        self.tally_columns(pair, column, 1);
    }

    /// Computes a row of the matrix. Anchored columns get meaningless values.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, pair: GraphPair, row: u32, fuel: &mut Fuel) {
        let label = i32x16::splat(simd, pair.rows.label(row).0 as i32);
        let tallies = &self.row_tallies[row as usize];
        for (block, out) in self.blocks.iter().zip(self.row.lanes_mut()) {
            let same = load(simd, &block.labels).simd_eq(label);
            let mut gain = same.select(i32x16::splat(simd, 4), i32x16::splat(simd, 2));
            for (&own, theirs) in tallies.iter().zip(&block.tallies) {
                gain += load(simd, theirs).min(own);
            }
            gain.store_array(out);
        }
        fuel.burn(16 + 8 * self.blocks.len());
        if self.open_degree(row) == pair.rows.halves(row).len() {
            return;
        }

        fuel.burn(pair.rows.halves(row).len());
        let out = &mut *self.row;
        for link in pair.rows.links(row) {
            let neighbour = link[0].to;
            let anchor = self.anchors[neighbour as usize];
            if anchor != NONE {
                let link =
                    if pair.rows.is_directed() { pair.rows.link(neighbour, row) } else { link };
                for theirs in pair.columns.links(anchor) {
                    out[theirs[0].to as usize] += 2 * link_gain(link, theirs);
                }
                fuel.burn(2 * pair.columns.halves(anchor).len());
            } else if neighbour == row {
                for &column in &self.looped_columns {
                    out[column as usize] += 2 * link_gain(link, pair.columns.link(column, column));
                }
                fuel.burn(8 * self.loops);
            }
        }
    }

    /// Counts the edges of `row` into, or out of, the tallies of its neighbours.
    #[inline]
    fn tally_rows(&mut self, pair: GraphPair, row: u32, change: i32) {
        for &half in pair.rows.halves(row).iter().filter(|half| half.to != row) {
            for tally in self.tallies_of(half) {
                self.row_tallies[half.to as usize][tally] += change;
            }
        }
    }

    #[inline]
    fn tally_columns(&mut self, pair: GraphPair, column: u32, change: i32) {
        for &half in pair.columns.halves(column).iter().filter(|half| half.to != column) {
            let (block, lane) = (half.to as usize / LANES, half.to as usize % LANES);
            for tally in self.tallies_of(half) {
                self.blocks[block].tallies[tally][lane] += change;
            }
        }
    }

    #[inline]
    fn tallies_of(&mut self, half: HalfEdge) -> [usize; 2] {
        let kind = match self.kinds.iter().position(|&kind| kind == half.kind()) {
            Some(known) => known,
            None if self.kinds.len() == KINDS => half.label.0 as usize % KINDS,
            None => {
                self.kinds.push(half.kind());
                self.kinds.len() - 1
            }
        };
        [usize::from(half.incoming), 2 + kind]
    }
}

/// What a complete mapping of the rows saves.
pub(super) fn total_gain(pair: GraphPair, mapping: &[u32]) -> i32 {
    let of_row = |row| settled_gain(pair, row, mapping, |neighbour| neighbour <= row);
    (0..pair.rows.vertex_count()).map(of_row).sum()
}

/// What a mapped row saves by its label, and by its links to mapped rows that `counts`.
#[inline]
fn settled_gain(pair: GraphPair, row: u32, mapping: &[u32], counts: impl Fn(u32) -> bool) -> i32 {
    let column = mapping[row as usize];
    let mut gain = 1 + i32::from(pair.rows.label(row) == pair.columns.label(column));
    for link in pair.rows.links(row) {
        let image = mapping[link[0].to as usize];
        if image != NONE && counts(link[0].to) {
            gain += link_gain(link, pair.columns.link(column, image));
        }
    }
    2 * gain
}

/// The edits saved by turning one link into another, against removing one and adding the other:
/// 2 for each edge that is kept and 1 for each that is relabelled.
#[inline]
fn link_gain(a: &[HalfEdge], b: &[HalfEdge]) -> i32 {
    match (a, b) {
        ([a], [b]) => i32::from(a.incoming == b.incoming) + i32::from(a.kind() == b.kind()),
        ([], _) | (_, []) => 0,
        _ => parallel_gain(a, b),
    }
}

/// Takes time in proportion to the shorter link, since one long link may be compared with many.
fn parallel_gain(a: &[HalfEdge], b: &[HalfEdge]) -> i32 {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let outgoing = |link: &[HalfEdge]| link.partition_point(|half| !half.incoming);
    let (a_out, b_out) = (outgoing(a), outgoing(b));
    let paired = a_out.min(b_out) + (a.len() - a_out).min(b.len() - b_out);
    let is_kept = |half: &&HalfEdge| long.binary_search_by_key(&half.kind(), |h| h.kind()).is_ok();
    (paired + short.iter().filter(is_kept).count()) as i32
}
