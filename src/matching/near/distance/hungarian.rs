//! The best assignment of undecided rows to columns, repaired after each decision.
//!
//! This is the Hungarian method. Every row and column has a price, and no pair saves more than its
//! two prices, so the sum of the prices bounds what any mapping saves. Anchoring a pair disturbs
//! only the rows around it, and the repair stops as soon as the bound is too low to matter. Changes
//! are logged, so that backtracking undoes them in the time they took.

use fearless_simd::{i32x16, prelude::*};

use super::cells::{AlignedVec, LANES, Lanes, first, load};
use super::gains::{GainMatrix, GraphPair};
use crate::graph::Fuel;
use crate::matching::near::NONE;

/// The price of a column that is anchored, or is only padding: more than any pair saves.
const CLOSED: i32 = 1 << 29;
const NOBODY: i32 = NONE as i32;
/// The length that marks a column as reached: no path beats it.
const REACHED: i32 = -1;

#[derive(Clone, Copy)]
enum Array {
    ColumnPrice,
    Owner,
    RowPrice,
    Choice,
}

/// A state to return to.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    log: usize,
    pub bound: i32,
}

pub(super) enum Repair {
    Optimal,
    TooLow,
    Paused,
}

#[derive(Default)]
pub(super) struct Hungarian {
    tables: [AlignedVec; 4],
    log: Vec<(Array, u32, i32)>,
    /// What the anchors save, and the prices of all else.
    bound: i32,
    /// Rows whose price may be wrong. The bound holds only while there are none.
    stale: Vec<u32>,
    unassigned: Vec<u32>,
    path: AugmentingPath,
}

/// A search for the cheapest chain of reassignments, by Dijkstra's method.
#[derive(Default)]
struct AugmentingPath {
    /// The row to look from next and the length so far, while a search is under way.
    head: Option<(u32, i32)>,
    /// The row that wants a column, or `NONE` if a priced column wants a row.
    source: u32,
    lengths: AlignedVec,
    via: AlignedVec,
    reached: Vec<(u32, i32)>,
}

impl Hungarian {
    pub fn reset(&mut self, pair: GraphPair) {
        let rows = pair.rows.vertex_count();
        let columns = pair.columns.vertex_count() as usize;
        let [column_prices, owners, row_prices, choices] = &mut self.tables;
        column_prices.reset(columns, CLOSED);
        column_prices[..columns].fill(0);
        owners.reset(columns, NOBODY);
        row_prices.reset(rows as usize, 0);
        choices.reset(rows as usize, NOBODY);
        self.path.lengths.reset(columns, 0);
        self.path.via.reset(columns, 0);
        self.log.clear();
        self.rewind(Checkpoint { log: 0, bound: 0 });
        self.stale.extend((0..rows).rev());
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { log: self.log.len(), bound: self.bound }
    }

    pub fn rewind(&mut self, checkpoint: Checkpoint) {
        for (table, at, value) in self.log.drain(checkpoint.log..).rev() {
            self.tables[table as usize][at as usize] = value;
        }
        self.bound = checkpoint.bound;
        self.stale.clear();
        self.unassigned.clear();
        self.path.head = None;
    }

    /// The column of each row, once the assignment is optimal.
    pub fn mapping(&self, pair: GraphPair) -> &[u32] {
        let choices = &self.tables[Array::Choice as usize];
        bytemuck::cast_slice(&choices[..pair.rows.vertex_count() as usize])
    }

    pub fn is_open(&self, column: u32) -> bool {
        self.get(Array::ColumnPrice, column) != CLOSED
    }

    /// Takes a pair out of the problem.
    #[inline]
    pub fn anchor(&mut self, pair: GraphPair, gains: &mut GainMatrix, row: u32, column: u32) {
        self.bound += gains.anchor(pair, row, column)
            - self.get(Array::RowPrice, row)
            - self.get(Array::ColumnPrice, column);
        self.set(Array::Owner, self.get(Array::Choice, row) as u32, NOBODY);
        let evicted = self.get(Array::Owner, column);
        if evicted != NOBODY {
            self.set(Array::Choice, evicted as u32, NOBODY);
            self.set(Array::Owner, column, NOBODY);
            self.stale.push(evicted as u32);
        }
        self.set(Array::Choice, row, column as i32);
        self.set(Array::ColumnPrice, column, CLOSED);

        for link in pair.columns.links(column) {
            let owner = self.get(Array::Owner, link[0].to) as u32;
            if owner != NONE && pair.rows.link(row, owner).is_empty() {
                self.stale.push(owner);
            }
        }
        let neighbours = pair.rows.links(row).map(|link| link[0].to);
        let others = neighbours.filter(|&other| other != evicted as u32);
        self.stale.extend(others.filter(|&other| !gains.is_anchored(other)));
    }

    /// Turns the row in `gains` into how far each column would lower the bound.
    #[inline(always)]
    pub fn losses<S: Simd>(&self, simd: S, gains: &mut GainMatrix, row: u32) {
        let price = self.get(Array::RowPrice, row);
        for (cell, prices) in gains.row.lanes_mut().iter_mut().zip(self.lanes(Array::ColumnPrice)) {
            (load(simd, prices) + price - load(simd, cell)).store_array(cell);
        }
    }

    /// Works towards the optimal assignment, unless the bound falls below `floor`.
    #[inline(always)]
    pub fn repair<S: Simd>(
        &mut self,
        simd: S,
        pair: GraphPair,
        gains: &mut GainMatrix,
        floor: i32,
        fuel: &mut Fuel,
    ) -> Repair {
        while let Some(row) = self.stale.pop() {
            gains.fill(simd, pair, row, fuel);
            self.reprice(simd, gains.row.lanes(), row);
            if fuel.is_spent() {
                return Repair::Paused;
            }
        }
        while self.bound >= floor {
            if self.path.head.is_none() && !self.start_path(simd, pair) {
                return Repair::Optimal;
            }
            let (row, length) = self.path.head.unwrap_or((self.path.source, 0));
            if row != NONE {
                gains.fill(simd, pair, row, fuel);
                self.relax(simd, gains.row.lanes(), row, length);
            }
            let (column, length) = self.nearest_column(simd);
            if self.bound - length < floor {
                break;
            }
            match self.get(Array::Owner, column) {
                NOBODY => self.finish_path(simd, column, length),
                owner => {
                    self.path.lengths[column as usize] = REACHED;
                    self.path.reached.push((column, length));
                    self.path.head = Some((owner as u32, length));
                }
            }
            fuel.burn(16 + 8 * self.path.lengths.lanes().len());
            if fuel.is_spent() {
                return Repair::Paused;
            }
        }
        Repair::TooLow
    }

    /// Gives a row the lowest valid price, and a column that is worth that price if one is free.
    #[inline(always)]
    fn reprice<S: Simd>(&mut self, simd: S, gains: &[Lanes], row: u32) {
        let mut best = i32x16::splat(simd, -CLOSED);
        for (gain, prices) in gains.iter().zip(self.lanes(Array::ColumnPrice)) {
            best = best.max(load(simd, gain) - load(simd, prices));
        }
        let price = best.reduce_max();
        self.bound += price - self.get(Array::RowPrice, row);
        self.set(Array::RowPrice, row, price);

        let held = self.get(Array::Choice, row) as u32;
        if held != NONE {
            if gains.as_flattened()[held as usize] - self.get(Array::ColumnPrice, held) == price {
                return;
            }
            self.set(Array::Owner, held, NOBODY);
            self.set(Array::Choice, row, NOBODY);
        }
        for (block, gain) in gains.iter().enumerate() {
            let profit = load(simd, gain) - load(simd, &self.lanes(Array::ColumnPrice)[block]);
            let free = load(simd, &self.lanes(Array::Owner)[block]).simd_eq(NOBODY);
            if let Some(column) = first(block, (profit.simd_eq(price) & free).to_bitmask()) {
                self.set(Array::Owner, column, row as i32);
                return self.set(Array::Choice, row, column as i32);
            }
        }
        self.unassigned.push(row);
    }

    /// Starts from a row that has no column. When all have one, a column that is left over may
    /// still carry a price, which slackens the bound: then the path starts from the spare columns.
    #[inline(always)]
    fn start_path<S: Simd>(&mut self, simd: S, pair: GraphPair) -> bool {
        self.path.reached.clear();
        if let Some(row) = self.unassigned.pop() {
            self.path.source = row;
            self.path.lengths.lanes_mut().fill([CLOSED; LANES]);
            return true;
        }
        if pair.rows.vertex_count() == pair.columns.vertex_count() {
            return false;
        }
        let mut wanting = false;
        for block in 0..self.path.lengths.lanes().len() {
            let prices = load(simd, &self.lanes(Array::ColumnPrice)[block]);
            let free = load(simd, &self.lanes(Array::Owner)[block]).simd_eq(NOBODY);
            wanting |= (free & prices.simd_gt(0) & prices.simd_lt(CLOSED)).any_true();
            let lengths = (free & prices.simd_eq(0)).select(i32x16::splat(simd, REACHED), prices);
            lengths.store_array(&mut self.path.lengths.lanes_mut()[block]);
            self.path.via.lanes_mut()[block] = [NOBODY; LANES];
        }
        self.path.source = NONE;
        wanting
    }

    #[inline(always)]
    fn relax<S: Simd>(&mut self, simd: S, gains: &[Lanes], row: u32, length: i32) {
        let base = length + self.get(Array::RowPrice, row);
        let prices = self.tables[Array::ColumnPrice as usize].lanes();
        let known = self.path.lengths.lanes_mut().iter_mut().zip(self.path.via.lanes_mut());
        for ((gain, prices), (lengths, via)) in gains.iter().zip(prices).zip(known) {
            let through = load(simd, prices) + base - load(simd, gain);
            let shorter = through.simd_lt(load(simd, lengths));
            shorter.select(through, load(simd, lengths)).store_array(lengths);
            shorter.select(i32x16::splat(simd, row as i32), load(simd, via)).store_array(via);
        }
    }

    /// The nearest column not yet reached; among equals, a free one.
    #[inline(always)]
    fn nearest_column<S: Simd>(&self, simd: S) -> (u32, i32) {
        let (mut best_rank, mut best_column) = (i32::MAX, NONE);
        let blocks = self.path.lengths.lanes().iter().zip(self.lanes(Array::Owner));
        for (block, (lengths, owners)) in blocks.enumerate() {
            let lengths = load(simd, lengths);
            let doubled = lengths + lengths;
            let ranks = load(simd, owners).simd_eq(NOBODY).select(doubled, doubled + 1);
            let ranks = lengths.simd_eq(REACHED).select(i32x16::splat(simd, i32::MAX), ranks);
            let rank = ranks.reduce_min();
            if rank < best_rank {
                best_rank = rank;
                best_column = first(block, ranks.simd_eq(rank).to_bitmask()).unwrap_or(NONE);
            }
        }
        (best_column, best_rank / 2)
    }

    /// Moves the prices so that the path to `end` loses nothing, and reassigns along it.
    #[inline(always)]
    fn finish_path<S: Simd>(&mut self, simd: S, end: u32, length: i32) {
        self.path.head = None;
        if length > 0 {
            for at in 0..self.path.reached.len() {
                let (column, nearer) = self.path.reached[at];
                self.raise(column, length - nearer);
            }
            if self.path.source == NONE {
                self.lower_priced_columns(simd, length);
            } else {
                let price = self.get(Array::RowPrice, self.path.source);
                self.set(Array::RowPrice, self.path.source, price - length);
                self.bound -= length;
            }
        }
        let mut column = end;
        while column != NONE {
            let row = self.path.via[column as usize];
            self.set(Array::Owner, column, row);
            if row == NOBODY {
                break;
            }
            let left = self.get(Array::Choice, row as u32) as u32;
            self.set(Array::Choice, row as u32, column as i32);
            column = left;
        }
    }

    /// Lowers every column that is open and not spare. All have a price of `by` or more.
    #[inline(always)]
    fn lower_priced_columns<S: Simd>(&mut self, simd: S, by: i32) {
        for block in 0..self.path.lengths.lanes().len() {
            let prices = load(simd, &self.lanes(Array::ColumnPrice)[block]);
            let mut priced = (prices.simd_gt(0) & prices.simd_lt(CLOSED)).to_bitmask();
            while let Some(column) = first(block, priced) {
                self.raise(column, -by);
                priced &= priced - 1;
            }
        }
    }

    /// Raises a column's price at the expense of its owner, or of the bound if it has none.
    #[inline]
    fn raise(&mut self, column: u32, by: i32) {
        self.set(Array::ColumnPrice, column, self.get(Array::ColumnPrice, column) + by);
        match self.get(Array::Owner, column) as u32 {
            NONE => self.bound += by,
            owner => self.set(Array::RowPrice, owner, self.get(Array::RowPrice, owner) - by),
        }
    }

    #[inline(always)]
    fn get(&self, table: Array, at: u32) -> i32 {
        self.tables[table as usize][at as usize]
    }

    #[inline(always)]
    fn set(&mut self, table: Array, at: u32, value: i32) {
        let old = std::mem::replace(&mut self.tables[table as usize][at as usize], value);
        self.log.push((table, at, old));
    }

    #[inline(always)]
    fn lanes(&self, table: Array) -> &[Lanes] {
        self.tables[table as usize].lanes()
    }
}
