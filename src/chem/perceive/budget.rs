//! Bounds the work that perception spends on one molecule.

use crate::chem::error::ChemError;

/// The steps that one molecule may still take.
pub struct Budget(usize);

impl Budget {
    /// A fullerene takes under a hundredth of this.
    pub fn for_bonds(bonds: usize) -> Self {
        Self((1 << 23) + 256 * bonds)
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), ChemError> {
        self.0 = self.0.checked_sub(steps).ok_or(ChemError::Rings)?;
        Ok(())
    }
}
