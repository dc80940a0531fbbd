//! Gaussian elimination on cycles. Rows are sparse, so a sheet of rings costs no square matrix.

use std::ops::Range;

use super::Budget;
use crate::chem::error::ChemError;
use crate::chem::structure::Neighbour;

/// Independent cycles as sorted sets of bonds, no two of which end in the same bond.
pub(super) struct Basis {
    bonds: Vec<u32>,
    rows: Vec<Range<usize>>,
    /// The row that ends in each bond.
    row_ending_in: Vec<usize>,
    rest: Vec<u32>,
}

impl Basis {
    pub fn new(bonds: usize) -> Self {
        Self {
            bonds: Vec::with_capacity(2 * bonds),
            rows: Vec::new(),
            row_ending_in: vec![usize::MAX; bonds],
            rest: Vec::with_capacity(2 * bonds),
        }
    }

    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// Takes in a cycle, and says whether it is independent of the first `shorter` rows.
    pub fn add(
        &mut self,
        ring: &[Neighbour],
        shorter: usize,
        budget: &mut Budget,
    ) -> Result<bool, ChemError> {
        self.rest.clear();
        self.rest.extend(ring.iter().map(|link| link.bond));
        self.rest.sort_unstable();
        let mut independent = false;
        while let Some(&last) = self.rest.last() {
            let row = self.row_ending_in[last as usize];
            let Some(span) = self.rows.get(row) else {
                self.row_ending_in[last as usize] = self.rows.len();
                self.rows.push(self.bonds.len()..self.bonds.len() + self.rest.len());
                self.bonds.extend(&self.rest);
                return Ok(true);
            };
            independent |= row >= shorter;
            self.rest.extend(&self.bonds[span.clone()]);
            budget.spend(self.rest.len())?;
            cancel_pairs(&mut self.rest);
        }
        Ok(independent)
    }
}

/// Sorts `bonds` and drops those that occur twice.
fn cancel_pairs(bonds: &mut Vec<u32>) {
    bonds.sort();
    let mut kept = 0;
    for next in 0..bonds.len() {
        if kept > 0 && bonds[kept - 1] == bonds[next] {
            kept -= 1;
        } else {
            bonds[kept] = bonds[next];
            kept += 1;
        }
    }
    bonds.truncate(kept);
}
