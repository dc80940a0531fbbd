//! What is known about an atom beside its element, and what a pattern may ask of it.

use serde::{Deserialize, Serialize};

/// The perceived properties of one atom. Counts stop at the largest value of their type.
///
/// Shards store each distinct value once, so it holds nothing that is unique to an atom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Atom {
    pub charge: i8,
    /// The mass number, or 0 for the natural mix.
    pub isotope: u16,
    /// The hydrogens that are not vertices.
    pub hydrogens: u8,
    pub aromatic: bool,
    /// The neighbours that are hydrogen vertices, such as deuterium.
    pub hydrogen_neighbours: u8,
    pub neighbours: u8,
    /// The sum of bond orders in a Kekulé form, hydrogens included.
    pub valence: u8,
    pub radical_electrons: u8,
    pub rings: u8,
    pub ring_bonds: u8,
    /// 0 outside rings.
    pub smallest_ring: u8,
    /// Bit `n` is set if the atom lies in a ring of `n` atoms. The last bit stands for larger ones
    /// too.
    pub ring_sizes: u32,
}

/// One question about an [`Atom`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AtomTest {
    Charge(i8),
    Isotope(u16),
    Aromatic(bool),
    /// The count lies between the two bounds, which are included.
    Between(AtomCount, i16, i16),
    /// The atom lies in a ring of one of these sizes, given as in [`Atom::ring_sizes`].
    InRingOfSize(u32),
    /// With so many outer electrons, the atom has so many σ bonds, lone pairs and radical electrons.
    Orbitals {
        outer_electrons: u8,
        count: u8,
    },
}

/// A number that an atom has, with its letter in SMARTS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AtomCount {
    /// `H`
    Hydrogens,
    /// `h`
    FoldedHydrogens,
    /// `D`
    Neighbours,
    /// `X`
    Connections,
    /// `v`
    Valence,
    /// `R`
    Rings,
    /// `x`
    RingBonds,
    /// `r`
    SmallestRing,
    /// `+`
    Charge,
    /// How far the valence exceeds the connections.
    Unsaturation,
    RadicalElectrons,
}

impl Atom {
    fn orbitals(&self, outer_electrons: i16) -> i16 {
        let (valence, own) = (i16::from(self.valence), outer_electrons - i16::from(self.charge));
        // A dative bond adds nothing to the valence of its donor, whose lone pair it is.
        let sigma_bonds = AtomCount::Connections.of(self).min(valence);
        let unpaired = if own + valence < 8 { self.radical_electrons.into() } else { 0 };
        sigma_bonds + (own - valence - unpaired) / 2 + unpaired
    }
}

impl AtomTest {
    pub fn holds(self, atom: &Atom) -> bool {
        match self {
            Self::Charge(charge) => atom.charge == charge,
            Self::Isotope(isotope) => atom.isotope == isotope,
            Self::Aromatic(aromatic) => atom.aromatic == aromatic,
            Self::Between(count, least, most) => (least..=most).contains(&count.of(atom)),
            Self::InRingOfSize(sizes) => atom.ring_sizes & sizes != 0,
            Self::Orbitals { outer_electrons, count } => {
                atom.orbitals(outer_electrons.into()) == i16::from(count)
            }
        }
    }
}

impl AtomCount {
    fn of(self, atom: &Atom) -> i16 {
        let hydrogens = i16::from(atom.hydrogens);
        let neighbours = i16::from(atom.neighbours);
        match self {
            Self::Hydrogens => hydrogens + i16::from(atom.hydrogen_neighbours),
            Self::FoldedHydrogens => hydrogens,
            Self::Neighbours => neighbours,
            Self::Connections => neighbours + hydrogens,
            Self::Valence => atom.valence.into(),
            Self::Rings => atom.rings.into(),
            Self::RingBonds => atom.ring_bonds.into(),
            Self::SmallestRing => atom.smallest_ring.into(),
            Self::Charge => atom.charge.into(),
            Self::Unsaturation => i16::from(atom.valence) - neighbours - hydrogens,
            Self::RadicalElectrons => atom.radical_electrons.into(),
        }
    }
}
