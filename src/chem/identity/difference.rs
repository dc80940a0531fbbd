//! The ways in which two forms of one compound can differ.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// A way in which a stored molecule differs from the query of an identity search.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    Serialize,
    Deserialize,
    utoipa::ToSchema,
    strum::Display,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Difference {
    /// A centre or a double bond differs, or is marked in only one of them.
    Stereo,
    /// The isotopes differ.
    Isotope,
    /// One is more protonated than the other, or is its zwitterion.
    Charge,
    /// Hydrogens sit on other heteroatoms.
    Tautomer,
    /// The counter-ions or solvents differ, or their numbers do.
    Salt,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Differences(u8);

impl Differences {
    pub(super) fn add_if(&mut self, applies: bool, difference: Difference) {
        self.0 |= u8::from(applies) << difference as u8;
    }

    /// A number that is lower for fewer differences, and from which they can be told again.
    pub fn distance(self) -> u32 {
        self.0.count_ones() << 8 | u32::from(self.0)
    }

    pub fn from_distance(distance: u32) -> Self {
        Self(distance as u8)
    }

    pub fn to_vec(self) -> Vec<Difference> {
        Difference::VARIANTS.iter().copied().filter(|&it| self.0 >> it as u8 & 1 == 1).collect()
    }
}
