//! The Morgan fingerprint of radius 2 in 2,048 bits, bit for bit as RDKit makes it.
//!
//! Each atom gets a 32-bit identifier from its own properties, and two more from its neighbours'
//! identifiers. Of environments that cover the same bonds, only the first sets a bit.

use smallvec::SmallVec;

use super::Score;
use crate::chem::mass;
use crate::chem::structure::{BondAdjacency, Order};
use crate::chem::view::MoleculeView;
use crate::graph::{Graph, ones};

pub(super) const BITS: usize = 2048;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fingerprint([u64; BITS / 64]);

impl Fingerprint {
    /// Empty if `graph` is not a molecule.
    pub fn of(graph: &Graph) -> Self {
        let Some(molecule) = &MoleculeView::of(graph) else { return Self::default() };
        let atoms: Vec<u32> = molecule.numbers().map(|atom| identifier(molecule, atom)).collect();
        let near = widened(molecule, &atoms, 0);
        let far = widened(molecule, &near, 1);

        let mut environments = Vec::with_capacity(2 * atoms.len());
        for (atom, [inner, outer]) in covered_bonds(&molecule.adjacency).into_iter().enumerate() {
            let degree = molecule.adjacency.of(atom as u32).len();
            environments.extend((degree > 0).then_some((inner, 1, near[atom])));
            // From a terminal atom, radius 2 covers just what radius 1 covers from its neighbour.
            environments.extend((degree > 1).then_some((outer, 2, far[atom])));
        }
        environments.sort_unstable();
        environments.dedup_by_key(|environment| environment.0);
        atoms.into_iter().chain(environments.into_iter().map(|it| it.2)).collect()
    }

    /// The bits that are set, in order.
    pub fn bits(&self) -> impl Iterator<Item = u32> {
        (0..).zip(self.0).flat_map(|(at, word): (u32, _)| ones(word).map(move |bit| 64 * at + bit))
    }

    pub fn score(&self, other: &Self) -> Score {
        let count = |join: fn(u64, u64) -> u64| {
            self.0.iter().zip(other.0).map(|(&one, other)| join(one, other).count_ones()).sum()
        };
        Score::new(count(|one, other| one & other), count(|one, other| one | other))
    }
}

/// Folds identifiers into bits.
impl FromIterator<u32> for Fingerprint {
    fn from_iter<I: IntoIterator<Item = u32>>(identifiers: I) -> Self {
        let mut words = [0; BITS / 64];
        identifiers.into_iter().for_each(|it| words[it as usize % BITS / 64] |= 1 << (it % 64));
        Self(words)
    }
}

/// Boost's `hash_combine` on 32 bits, which fixes the bits that RDKit sets.
fn combine(seed: u32, value: u32) -> u32 {
    seed ^ value.wrapping_add(0x9e37_79b9).wrapping_add(seed << 6).wrapping_add(seed >> 2)
}

fn identifier(molecule: &MoleculeView, number: u32) -> u32 {
    let (element, atom) = (molecule.element(number), molecule.atom(number));
    let extra_daltons = (mass::of(element, atom.isotope) - mass::of(element, 0)) / mass::DALTON;
    let properties = [
        element.number().into(),
        u32::from(atom.neighbours) + u32::from(atom.hydrogens),
        molecule.hydrogens(number),
        i32::from(atom.charge).cast_unsigned(),
        extra_daltons as u32,
    ];
    properties.into_iter().chain((atom.rings > 0).then_some(1)).fold(0, combine)
}

/// The identifiers of the next radius.
fn widened(molecule: &MoleculeView, identifiers: &[u32], round: u32) -> Vec<u32> {
    let mut around = SmallVec::<[(u32, u32); 8]>::new();
    let next = |atom: u32| {
        around.clear();
        around.extend(molecule.adjacency.of(atom).iter().map(|link| {
            (bond_type(molecule.orders[link.bond as usize]), identifiers[link.atom as usize])
        }));
        around.sort_unstable();
        let pairs = around.iter().map(|&(bond, other)| combine(combine(0, bond), other));
        pairs.fold(combine(round, identifiers[atom as usize]), combine)
    };
    molecule.numbers().map(next).collect()
}

/// RDKit's number for it.
fn bond_type(order: Order) -> u32 {
    match order {
        Order::Aromatic => 12,
        Order::Dative => 17,
        order => order.multiplicity(),
    }
}

/// For each atom, the bonds within radius 1 and within radius 2, as the sum of their weights.
///
/// The first 128 bonds weigh a bit each, so their sums are the sets themselves. Later ones weigh a
/// hash, which keeps the time linear.
fn covered_bonds(adjacency: &BondAdjacency) -> Vec<[u128; 2]> {
    let weight = |bond: u32| {
        1_u128.checked_shl(bond).unwrap_or_else(|| xxhash_rust::xxh3::xxh3_128(&bond.to_le_bytes()))
    };
    let star =
        |atom| adjacency.of(atom).iter().map(|it| weight(it.bond)).fold(0, u128::wrapping_add);
    let mut covered: Vec<_> = (0..adjacency.atoms() as u32).map(|atom| [star(atom), 0]).collect();
    let mut neighbour_of = vec![u32::MAX; adjacency.atoms()];
    let size = |atom: u32| (adjacency.of(atom).len(), atom);
    for atom in 0..adjacency.atoms() as u32 {
        adjacency.of(atom).iter().for_each(|link| neighbour_of[link.atom as usize] = atom);
        for link in adjacency.of(atom) {
            let inner = covered[link.atom as usize][0];
            covered[atom as usize][1] = covered[atom as usize][1].wrapping_add(inner);
            if size(link.atom) > size(atom) {
                continue;
            }
            // The third atom of a triangle counts this bond from both its ends.
            for third in adjacency.of(link.atom).iter().map(|link| link.atom as usize) {
                if neighbour_of[third] == atom {
                    covered[third][1] = covered[third][1].wrapping_sub(weight(link.bond));
                }
            }
        }
    }
    covered
}
