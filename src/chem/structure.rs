//! Atoms and bonds as a reader found them, which perception then completes.

use super::element::Element;
use super::error::{AtomFault, ChemError};
use super::stereo::Stereo;
use crate::graph::{Label, Limits};

#[derive(Clone, Debug, Default)]
pub(super) struct Structure {
    pub sites: Vec<Site>,
    pub bonds: Vec<Bond>,
    /// The marks as written, if the reader was asked for them.
    pub stereo: Stereo,
}

/// Whether a reader collects stereo marks, which storing a molecule does not need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StereoMarks {
    Skip,
    Read,
}

/// An atom before and during perception.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Site {
    pub element: Element,
    pub charge: i8,
    pub isotope: u16,
    pub hydrogens: u8,
    /// How many of those were written as atoms.
    pub drawn_hydrogens: u8,
    pub filling: Filling,
    pub radical_electrons: u8,
    pub aromatic: bool,
    /// Its position in the input, which outlasts the folding of hydrogens.
    pub written: u32,
}

/// What becomes of the valence that an atom's bonds leave free.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Filling {
    #[default]
    Hydrogens,
    /// All hydrogens were stated, as in `[CH3]`.
    Radicals,
    /// As `Hydrogens`, but an aromatic atom takes one if no double bond is left for it.
    DoubleBondOrHydrogen,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bond {
    /// A dative bond has its donor first.
    pub ends: [u32; 2],
    /// After perception, the order in a Kekulé form.
    pub order: Order,
    /// Set by perception.
    pub aromatic: bool,
    /// A zero-order bond or a hydrogen bond, which closes no ring. Its order is unknown.
    pub is_zero_order: bool,
    pub written: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Single,
    Double,
    Triple,
    Aromatic,
    Quadruple,
    Dative,
    /// A molfile's query bond, zero-order bond or hydrogen bond.
    Unknown,
}

impl Order {
    pub const ALL: [Self; 7] = [
        Self::Single,
        Self::Double,
        Self::Triple,
        Self::Aromatic,
        Self::Quadruple,
        Self::Dative,
        Self::Unknown,
    ];

    fn name(self) -> &'static str {
        ["1", "2", "3", "ar", "4", "dative", "unknown"][self as usize]
    }

    pub fn label(self) -> Label {
        Label::new_static(self.name())
    }

    pub fn from_label(label: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|order| order.name() == label)
    }

    /// The shared electron pairs, with an aromatic bond's taken as one.
    pub fn multiplicity(self) -> u32 {
        [1, 2, 3, 1, 4, 0, 0][self as usize]
    }
}

impl Site {
    pub fn of(element: Element) -> Self {
        Self { element, ..Self::default() }
    }

    /// A number below 2⁵⁶ that perceived atoms share only if they are written alike.
    pub fn colour(&self) -> u64 {
        let ([low, high], charge) = (self.isotope.to_le_bytes(), self.charge.cast_unsigned());
        let Self { element, hydrogens, radical_electrons, .. } = *self;
        u64::from_be_bytes([
            0,
            0,
            element.number(),
            high,
            low,
            charge,
            hydrogens,
            radical_electrons,
        ])
    }

    pub fn fault(&self, fault: AtomFault) -> ChemError {
        ChemError::Atom { atom: self.written as usize + 1, element: self.element.symbol(), fault }
    }
}

impl Bond {
    /// What the bond adds to the valence of `end`.
    pub fn valence_at(&self, end: u32) -> u32 {
        self.order.multiplicity() + u32::from(self.order == Order::Dative && self.ends[1] == end)
    }

    pub fn closes_rings(&self) -> bool {
        self.order != Order::Dative && !self.is_zero_order
    }

    /// The order that labels the edge.
    pub fn perceived_order(&self) -> Order {
        if self.aromatic { Order::Aromatic } else { self.order }
    }
}

impl Structure {
    pub fn add_site(&mut self, site: Site) -> u32 {
        let written = self.sites.len() as u32;
        self.sites.push(Site { written, ..site });
        written
    }

    pub fn add_bond(&mut self, from: u32, to: u32, order: Order) {
        let written = self.bonds.len() as u32;
        self.bonds.push(Bond {
            ends: [from, to],
            order,
            aromatic: false,
            is_zero_order: false,
            written,
        });
    }

    pub fn site(&self, atom: u32) -> &Site {
        &self.sites[atom as usize]
    }

    pub fn bond(&self, bond: u32) -> &Bond {
        &self.bonds[bond as usize]
    }

    /// For each atom, the valence that its bonds and its hydrogens so far take.
    pub fn valences(&self) -> Vec<u32> {
        let mut valences: Vec<u32> = self.sites.iter().map(|site| site.hydrogens.into()).collect();
        for bond in &self.bonds {
            for end in bond.ends {
                valences[end as usize] += bond.valence_at(end);
            }
        }
        valences
    }

    /// A number below 8 for each bond's perceived order.
    pub fn bond_colours(&self) -> Vec<u8> {
        self.bonds.iter().map(|bond| bond.perceived_order() as u8).collect()
    }

    pub fn adjacency(&self) -> BondAdjacency {
        BondAdjacency::new(self.sites.len(), self.bonds.iter().map(|bond| bond.ends))
    }
}

/// The neighbours of each atom, in the order of the bonds.
#[derive(Clone, Debug)]
pub(super) struct BondAdjacency {
    starts: Vec<u32>,
    links: Vec<Neighbour>,
    ends: Vec<[u32; 2]>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Neighbour {
    pub atom: u32,
    pub bond: u32,
}

impl BondAdjacency {
    pub fn new(atoms: usize, bonds: impl Iterator<Item = [u32; 2]>) -> Self {
        let ends: Vec<_> = bonds.collect();
        // Counted two places up, so that filling leaves each start where it belongs.
        let mut starts = vec![0; atoms + 2];
        for &[from, to] in &ends {
            starts[from as usize + 2] += 1;
            starts[to as usize + 2] += 1;
        }
        for atom in 2..starts.len() {
            starts[atom] += starts[atom - 1];
        }
        let mut links = vec![Neighbour::default(); 2 * ends.len()];
        for (bond, &[from, to]) in (0..).zip(&ends) {
            for (end, atom) in [(from, to), (to, from)] {
                let next = &mut starts[end as usize + 1];
                links[*next as usize] = Neighbour { atom, bond };
                *next += 1;
            }
        }
        starts.pop();
        Self { starts, links, ends }
    }

    pub fn atoms(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn bonds(&self) -> usize {
        self.ends.len()
    }

    pub fn ends(&self, bond: u32) -> [u32; 2] {
        self.ends[bond as usize]
    }

    pub fn of(&self, atom: u32) -> &[Neighbour] {
        &self.links[self.starts[atom as usize] as usize..self.starts[atom as usize + 1] as usize]
    }

    /// The atoms of each connected component, in breadth-first order.
    pub fn components(&self) -> Vec<Vec<u32>> {
        let mut met = vec![false; self.atoms()];
        let mut is_new = |atom: u32| !std::mem::replace(&mut met[atom as usize], true);
        let mut components = Vec::new();
        for root in 0..self.atoms() as u32 {
            if !is_new(root) {
                continue;
            }
            // Most molecules are one component.
            let (mut component, mut next) =
                (Vec::with_capacity(if root == 0 { self.atoms() } else { 1 }), 0);
            component.push(root);
            while let Some(&atom) = component.get(next) {
                component
                    .extend(self.of(atom).iter().map(|link| link.atom).filter(|&it| is_new(it)));
                next += 1;
            }
            components.push(component);
        }
        components
    }

    /// For each atom, the number of its component.
    pub fn component_numbers(&self) -> Vec<u32> {
        let mut numbers = vec![0; self.atoms()];
        for (number, component) in (0..).zip(self.components()) {
            component.into_iter().for_each(|atom| numbers[atom as usize] = number);
        }
        numbers
    }

    /// An atom with a loop, or with two bonds to one neighbour.
    pub fn repeated_bond(&self) -> Option<u32> {
        let mut reached_from = vec![u32::MAX; self.atoms()];
        (0..self.atoms() as u32).find(|&atom| {
            let mut links = self.of(atom).iter();
            links.any(|link| std::mem::replace(&mut reached_from[link.atom as usize], atom) == atom)
        })
    }
}

/// For text that describes a graph which has been admitted already.
pub(super) fn no_size_limits() -> Limits {
    Limits { graph_vertices: usize::MAX, graph_edges: usize::MAX, ..Limits::default() }
}
