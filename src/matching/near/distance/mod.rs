//! Exact edit distance up to a limit, by branch and bound.
//!
//! Relabelling is never dearer than removing and adding, so some best edit maps every vertex of
//! the smaller graph to one of the larger. The search decides these pairs one at a time, depth
//! first. Its bound is the best assignment of the undecided vertices by their branches, with edges
//! to decided vertices priced exactly (the branch-match bound of Chang et al.). The prices of that
//! assignment also rule out most children unvisited, and show which vertex has the fewest left.
//!
//! Time is exponential at worst, chiefly in the gap between the limit and the first bound.

mod cells;
mod gains;
mod hungarian;

use fearless_simd::{Level, dispatch, i32x16, prelude::*};

use self::cells::{LANES, first, load};
use self::gains::{GainMatrix, GraphPair, total_gain};
use self::hungarian::{Checkpoint, Hungarian, Repair};
use super::{Adjacency, NONE};
use crate::graph::Fuel;

/// Most searches end sooner than it takes to look for interchangeable vertices.
const NODES_BEFORE_TWINS: usize = 64;
/// How many rows are compared when the next is chosen.
const ROWS_COMPARED: usize = 4;
/// The cells of the matrix that may be computed to choose the first row.
const FIRST_CHOICE_CELLS: u32 = 1 << 21;

/// The cheapest way to turn one graph into another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alignment {
    pub distance: u32,
    /// For each vertex of the first graph, its vertex in the second, unless it is removed.
    pub mapping: Vec<Option<u32>>,
}

/// A search, and memory that the next one reuses. Every call takes the graphs given to `begin`.
#[derive(Default)]
pub(crate) struct DistanceSearch {
    gains: GainMatrix,
    assignment: Hungarian,
    stack: Vec<DistanceFrame>,
    /// Whether the assignment is being repaired, as opposed to a child being chosen.
    repairing: bool,
    /// The least that a mapping must save to be of interest.
    floor: i32,
    /// A mapping that saves this much is known to be the best.
    ceiling: i32,
    best_gain: Option<i32>,
    best_mapping: Vec<u32>,
    nodes: usize,
    /// Empty until the search has gone on for a while.
    twins: Vec<Option<u32>>,
}

/// A row whose columns are being tried, in order of loss and then of number.
struct DistanceFrame {
    row: u32,
    checkpoint: Checkpoint,
    next: (i32, u32),
}

impl DistanceSearch {
    /// About what a search holds for each vertex of the larger graph.
    pub const BYTES_A_VERTEX: usize = 64;

    /// Starts to look for a distance in `range`. The caller knows that it is not below it.
    pub fn begin(&mut self, a: &Adjacency, b: &Adjacency, range: std::ops::RangeInclusive<u32>) {
        let pair = pair(a, b);
        self.gains.reset(pair);
        self.assignment.reset(pair);
        self.stack.clear();
        self.twins.clear();
        self.repairing = true;
        self.floor = gain_at(a, b, *range.end());
        self.ceiling = gain_at(a, b, *range.start());
        (self.best_gain, self.nodes) = (None, 0);
    }

    /// Searches until the answer is known, and then returns true, or until the fuel is spent.
    pub fn advance(&mut self, a: &Adjacency, b: &Adjacency, fuel: &mut Fuel) -> bool {
        self.advance_at(Level::new(), a, b, fuel)
    }

    pub(super) fn advance_at(
        &mut self,
        level: Level,
        a: &Adjacency,
        b: &Adjacency,
        fuel: &mut Fuel,
    ) -> bool {
        self.gains.count_edges(pair(a, b), fuel).is_some()
            && dispatch!(level, simd => self.search(simd, pair(a, b), fuel))
    }

    /// What a finished search found, if the distance is within its limit.
    pub fn alignment(&self, a: &Adjacency, b: &Adjacency) -> Option<Alignment> {
        let gain = self.best_gain?;
        let mut mapping = vec![None; a.vertex_count() as usize];
        for (row, &column) in (0..).zip(&self.best_mapping) {
            let (from, to) = if first_is_rows(a, b) { (row, column) } else { (column, row) };
            mapping[from as usize] = Some(to);
        }
        Some(Alignment { distance: distance_at(a, b, gain), mapping })
    }

    /// A lower bound on the distance, from the assignment of all branches.
    #[cfg(test)]
    pub fn branch_bound(&self, a: &Adjacency, b: &Adjacency) -> u32 {
        distance_at(a, b, self.ceiling)
    }

    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, pair: GraphPair, fuel: &mut Fuel) -> bool {
        while self.floor <= self.ceiling {
            if self.repairing {
                match self.assignment.repair(simd, pair, &mut self.gains, self.floor, fuel) {
                    Repair::Paused => return false,
                    Repair::TooLow => {}
                    Repair::Optimal => self.expand(simd, pair, fuel),
                }
                self.repairing = false;
            }
            let Some(frame) = self.stack.last() else { break };
            if self.nodes >= NODES_BEFORE_TWINS && self.twins.is_empty() {
                let Some(twins) = pair.columns.earlier_twins(fuel) else { return false };
                twins.clone_into(&mut self.twins);
            }
            let row = frame.row;
            if self.gains.is_anchored(row) {
                self.gains.release(pair, row);
                self.assignment.rewind(frame.checkpoint);
            }
            if let Some(column) = self.next_column(simd, pair, fuel) {
                self.assignment.anchor(pair, &mut self.gains, row, column);
                self.repairing = true;
                fuel.burn(8 * pair.columns.halves(column).len());
            } else {
                self.stack.pop();
            }
            fuel.burn(32 + 8 * pair.rows.halves(row).len());
            if fuel.is_spent() {
                return false;
            }
        }
        true
    }

    /// Visits a node whose bound is good enough.
    #[inline(always)]
    fn expand<S: Simd>(&mut self, simd: S, pair: GraphPair, fuel: &mut Fuel) {
        let checkpoint = self.assignment.checkpoint();
        let is_leaf = self.stack.len() == self.gains.anchors().len();
        self.nodes += 1;
        if self.stack.is_empty() {
            self.ceiling = self.ceiling.min(checkpoint.bound);
        }
        // Where labels or degrees tell vertices apart, the first assignment is already the answer.
        if self.stack.is_empty() || is_leaf {
            let gain = total_gain(pair, self.assignment.mapping(pair));
            fuel.burn(8 * pair.rows.size() as usize);
            if gain >= self.floor {
                (self.best_gain, self.floor) = (Some(gain), gain + 2);
                self.assignment.mapping(pair).clone_into(&mut self.best_mapping);
            }
        }
        if !is_leaf && checkpoint.bound >= self.floor {
            let row = self.choose_row(simd, pair, checkpoint.bound - self.floor, fuel);
            self.stack.push(DistanceFrame { row, checkpoint, next: (0, 0) });
        }
    }

    /// Among the rows most tied to the anchors, picks one with little room and many edges.
    #[inline(always)]
    fn choose_row<S: Simd>(
        &mut self,
        simd: S,
        pair: GraphPair,
        slack: i32,
        fuel: &mut Fuel,
    ) -> u32 {
        let mut shortlist = [None; ROWS_COMPARED];
        for row in (0..pair.rows.vertex_count()).filter(|&row| !self.gains.is_anchored(row)) {
            let open = self.gains.open_degree(row);
            let mut entry = Some((pair.rows.halves(row).len() - open, open, row));
            for place in &mut shortlist {
                (*place, entry) = (entry.max(*place), entry.min(*place));
            }
        }
        fuel.burn(4 * pair.rows.vertex_count() as usize);

        let any_tied = shortlist[0].is_some_and(|(tied, ..)| tied > 0);
        let shortlist = shortlist.into_iter().flatten().filter(|&(tied, ..)| tied > 0 || !any_tied);
        // The first choice shapes the whole tree, so as many rows compete for it as time allows.
        let affordable = FIRST_CHOICE_CELLS / self.gains.row_cost(pair);
        let others =
            if self.stack.is_empty() { pair.rows.vertex_count().min(affordable) } else { 0 };
        let mut best = (usize::MAX, NONE);
        for row in shortlist.map(|(.., row)| row).chain(0..others) {
            self.gains.fill(simd, pair, row, fuel);
            self.assignment.losses(simd, &mut self.gains, row);
            let mut room = 0;
            for losses in self.gains.row.lanes() {
                let spare = i32x16::splat(simd, slack.min(64) + 1) - load(simd, losses);
                room += spare.max(0).reduce_sum() as usize;
            }
            best = best.min((64 * room / (1 + self.gains.open_degree(row)).pow(2), row));
        }
        best.1
    }

    /// The next column worth trying for the top frame.
    #[inline(always)]
    fn next_column<S: Simd>(&mut self, simd: S, pair: GraphPair, fuel: &mut Fuel) -> Option<u32> {
        let frame = self.stack.last_mut()?;
        let slack = frame.checkpoint.bound - self.floor;
        self.gains.fill(simd, pair, frame.row, fuel);
        self.assignment.losses(simd, &mut self.gains, frame.row);
        let mut best = None;
        for (block, losses) in self.gains.row.lanes().iter().enumerate() {
            let mut affordable = load(simd, losses).simd_le(slack).to_bitmask();
            while let Some(column) = first(block, affordable) {
                affordable &= affordable - 1;
                let child = (losses[column as usize % LANES], column);
                if child >= frame.next && best.is_none_or(|best| child < best) {
                    let twin = self.twins.get(column as usize).copied().flatten();
                    if !twin.is_some_and(|twin| self.assignment.is_open(twin)) {
                        best = Some(child);
                    }
                }
            }
        }
        let (loss, column) = best?;
        frame.next = (loss, column + 1);
        Some(column)
    }
}

fn first_is_rows(a: &Adjacency, b: &Adjacency) -> bool {
    a.vertex_count() <= b.vertex_count()
}

fn pair<'a>(a: &'a Adjacency, b: &'a Adjacency) -> GraphPair<'a> {
    let (rows, columns) = if first_is_rows(a, b) { (a, b) } else { (b, a) };
    GraphPair { rows, columns }
}

/// The half edits that a mapping saves if it costs `distance`.
fn gain_at(a: &Adjacency, b: &Adjacency, distance: u32) -> i32 {
    2 * (a.size() + b.size()).saturating_sub(distance) as i32
}

fn distance_at(a: &Adjacency, b: &Adjacency, gain: i32) -> u32 {
    a.size() + b.size() - gain as u32 / 2
}
