//! A stored molecule with its labels decoded and its bonds listed by atom.

use super::element::Element;
use super::structure::{BondAdjacency, Order};
use crate::graph::{Atom, Graph};

/// What descriptors and fingerprints read. Making one parses no text.
pub(super) struct MoleculeView<'a> {
    pub elements: Vec<Element>,
    pub atoms: &'a [Atom],
    pub orders: Vec<Order>,
    pub ring_bonds: &'a [bool],
    pub adjacency: BondAdjacency,
}

/// A bond as seen from one end, with the atom at the other.
#[derive(Clone, Copy)]
pub(super) struct Bonded {
    pub atom: u32,
    pub element: Element,
    pub aromatic: bool,
    pub order: Order,
    pub in_ring: bool,
}

impl<'a> MoleculeView<'a> {
    /// `None` if `graph` is not a molecule.
    pub fn of(graph: &'a Graph) -> Option<Self> {
        let chemistry = graph.chemistry()?;
        let edges = graph.edges().iter();
        let order = |label| Order::from_label(label).unwrap_or(Order::Unknown);
        Some(Self {
            elements: graph.vertices().iter().map(|label| Element::of_label(label)).collect(),
            atoms: &chemistry.atoms,
            orders: edges.clone().map(|edge| order(&edge.label)).collect(),
            ring_bonds: &chemistry.ring_bonds,
            adjacency: BondAdjacency::new(
                graph.vertices().len(),
                edges.map(|edge| [edge.from, edge.to]),
            ),
        })
    }

    pub fn numbers(&self) -> std::ops::Range<u32> {
        0..self.atoms.len() as u32
    }

    pub fn element(&self, atom: u32) -> Element {
        self.elements[atom as usize]
    }

    pub fn atom(&self, atom: u32) -> &Atom {
        &self.atoms[atom as usize]
    }

    /// All hydrogens of an atom, those that are vertices included.
    pub fn hydrogens(&self, atom: u32) -> u32 {
        u32::from(self.atom(atom).hydrogens) + u32::from(self.atom(atom).hydrogen_neighbours)
    }

    pub fn bonded(&self, atom: u32) -> impl Iterator<Item = Bonded> + Clone {
        self.adjacency.of(atom).iter().map(|link| Bonded {
            atom: link.atom,
            element: self.element(link.atom),
            aromatic: self.atom(link.atom).aromatic,
            order: self.orders[link.bond as usize],
            in_ring: self.ring_bonds[link.bond as usize],
        })
    }

    /// The neighbours that bonds of one order lead to.
    pub fn bonded_by(&self, atom: u32, order: Order) -> impl Iterator<Item = Bonded> + Clone {
        self.bonded(atom).filter(move |other| other.order == order)
    }
}

impl Bonded {
    /// Whether the atom is one of `elements` and not aromatic, as capitals ask in SMARTS.
    pub fn is_aliphatic(&self, elements: &[Element]) -> bool {
        !self.aromatic && elements.contains(&self.element)
    }
}
