//! What is known about an atom beside its element, and what a pattern may ask of it.

use serde::{Deserialize, Serialize};

/// The perceived properties of one atom.
///
/// Shards store each distinct value once, so it holds nothing that is unique to an atom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Atom {
    pub charge: i8,
    /// The mass number, or 0 for the natural mix.
    pub isotope: u16,
    pub hydrogens: u8,
    pub aromatic: bool,
}

/// One question about an [`Atom`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AtomTest {
    Charge(i8),
    Isotope(u16),
    Aromatic(bool),
}

impl AtomTest {
    pub fn holds(self, atom: &Atom) -> bool {
        match self {
            Self::Charge(charge) => atom.charge == charge,
            Self::Isotope(isotope) => atom.isotope == isotope,
            Self::Aromatic(aromatic) => atom.aromatic == aromatic,
        }
    }
}
