//! Numbers and names that describe a whole molecule, as RDKit defines them.
//!
//! Sums are taken in whole units of their last decimal, so that no value depends on atom order.

mod composition;
mod crippen;
mod lipinski;
mod polar_surface;
#[cfg(test)]
mod tests;

use super::element::Element;
use super::perceive::{Budget, Rings};
use super::structure::Order;
use super::view::MoleculeView;
use super::write::canonical_smiles;
use crate::graph::Graph;

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Descriptor {
    Formula,
    /// The average molecular weight.
    Mw,
    HeavyAtoms,
    Rings,
    AromaticRings,
    Charge,
    /// Hydrogen bond donors.
    Hbd,
    /// Hydrogen bond acceptors.
    Hba,
    RotatableBonds,
    /// The topological polar surface area, in square ångströms.
    Tpsa,
    /// Wildman and Crippen's estimate of the octanol-water partition coefficient.
    Logp,
    /// The canonical isomeric SMILES. It alone reads the molecule's text.
    Smiles,
}

/// Each descriptor always gives the same variant.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DescriptorValue {
    Integer(i64),
    Real(f64),
    Text(String),
}

impl Descriptor {
    /// `None` if `graph` is not a molecule.
    pub fn of(self, graph: &Graph) -> Option<DescriptorValue> {
        use DescriptorValue::{Integer, Real, Text};
        let atoms = &graph.chemistry()?.atoms;
        let elements = graph.vertices().iter().map(|label| Element::of_label(label));
        let view = || MoleculeView::of(graph);
        let count = |count: usize| Integer(count as i64);
        Some(match self {
            Self::Formula => Text(composition::formula(elements.zip(atoms))),
            Self::Mw => Real(composition::weight(elements.zip(atoms))),
            Self::HeavyAtoms => count(elements.filter(|&element| element > Element::H).count()),
            Self::Rings => count(rings(&view()?, |_| true)),
            Self::AromaticRings => count(rings(&view()?, |order| order == Order::Aromatic)),
            Self::Charge => Integer(atoms.iter().map(|atom| i64::from(atom.charge)).sum()),
            Self::Hbd => count(elements.zip(atoms).filter(|&it| lipinski::is_donor(it)).count()),
            Self::Hba => count(lipinski::acceptors(&view()?)),
            Self::RotatableBonds => count(lipinski::rotatable_bonds(&view()?)),
            Self::Tpsa => Real(polar_surface::area(&view()?)),
            Self::Smiles => Text(canonical_smiles(graph)),
            Self::Logp => Real(crippen::log_p(&view()?)),
        })
    }
}

/// How many rings have only bonds that pass `test`.
fn rings(molecule: &MoleculeView, test: impl Fn(Order) -> bool) -> usize {
    let budget = &mut Budget::for_bonds(molecule.orders.len());
    // Perception found these rings within the same budget.
    let rings =
        Rings::among(&molecule.adjacency, |bond| molecule.ring_bonds[bond as usize], budget)
            .unwrap_or_default();
    let passes = |bond: u32| test(molecule.orders[bond as usize]);
    rings.iter().filter(|ring| ring.iter().all(|link| passes(link.bond))).count()
}
