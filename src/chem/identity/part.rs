//! A connected part of a molecule, and the layers in which two parts are compared.

use std::sync::OnceLock;

use crate::chem::canonical::Labelling;
use crate::chem::element::Element;
use crate::chem::stereo::Stereo;
use crate::chem::structure::{BondAdjacency, Order};
use crate::chem::view::MoleculeView;

/// What a certificate tells, beside the skeleton.
#[derive(Clone, Copy, PartialEq, Eq, strum::EnumCount)]
pub(super) enum Layer {
    Skeleton,
    Stereo,
    Isotopes,
    /// The hydrogens of every atom.
    Protons,
    /// The same, once each charged atom has gained or lost protons to be neutral.
    NeutralProtons,
    /// Neutral protons, isotopes and stereo.
    WholeNeutral,
    /// Protons, isotopes and stereo.
    Whole,
}

#[derive(Clone, Copy, Default)]
struct PartAtom {
    element: Element,
    isotope: u16,
    hydrogens: u8,
    /// The sum of the squared mass numbers of those that have one, which tells D₃ from T₂.
    hydrogen_labels: u16,
    /// Its charge, less what its neighbours balance, as in a nitro group.
    free_charge: i8,
}

impl PartAtom {
    fn neutral_hydrogens(&self) -> u8 {
        self.hydrogens.saturating_add_signed(self.free_charge.saturating_neg())
    }

    fn colour(&self, layer: Layer) -> u64 {
        let hydrogens = match layer {
            Layer::Protons | Layer::Whole => self.hydrogens,
            Layer::NeutralProtons | Layer::WholeNeutral => self.neutral_hydrogens(),
            _ => 0,
        };
        let on_carbon = match self.element {
            Element::C => self.hydrogens.max(self.neutral_hydrogens()),
            _ => 0,
        };
        let isotopes = match layer {
            Layer::Isotopes | Layer::Whole | Layer::WholeNeutral => self.isotopes(),
            _ => 0,
        };
        u64::from(u32::from_be_bytes([0, self.element.number(), on_carbon, hydrogens])) << 32
            | u64::from(isotopes)
    }

    fn isotopes(&self) -> u32 {
        u32::from(self.isotope) << 16 | u32::from(self.hydrogen_labels)
    }
}

pub(super) struct Part {
    atoms: Vec<PartAtom>,
    adjacency: BondAdjacency,
    stereo: Stereo,
    pub charge: i64,
    /// Each is `None` if the part is too symmetric to be numbered canonically.
    certificates: [OnceLock<Option<Vec<u64>>>; <Layer as strum::EnumCount>::COUNT],
}

impl Part {
    /// Every hydrogen that hangs from a heavier atom becomes a count, and the bonds of alkali and
    /// alkaline earth metals to heteroatoms become ionic.
    pub fn all(molecule: &MoleculeView, stereo: &Stereo) -> Vec<Self> {
        let size = molecule.atoms.len();
        let (mut atoms, mut charges) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for (&element, atom) in molecule.elements.iter().zip(molecule.atoms) {
            let (isotope, hydrogens) = (atom.isotope, atom.hydrogens);
            atoms.push(Some(PartAtom { element, isotope, hydrogens, ..PartAtom::default() }));
            charges.push(i32::from(atom.charge));
        }
        let mut bonds = Vec::with_capacity(molecule.orders.len());
        for (bond, &order) in (0..).zip(&molecule.orders) {
            let [one, other] = molecule.adjacency.ends(bond);
            let mut both_ways = [[one, other], [other, one]].into_iter();
            if let Some([light, heavy]) = both_ways.clone().find(|&it| hangs(molecule, it, order)) {
                let mass = atoms[light as usize].take().map_or(0, |it| it.isotope);
                if let Some(bearer) = &mut atoms[heavy as usize] {
                    bearer.hydrogens = bearer.hydrogens.saturating_add(1);
                    bearer.hydrogen_labels =
                        bearer.hydrogen_labels.wrapping_add(mass.wrapping_pow(2));
                }
            } else if let Some([metal, base]) = both_ways.find(|&it| is_ionic(molecule, it)) {
                charges[metal as usize] += order.multiplicity() as i32;
                charges[base as usize] -= order.multiplicity() as i32;
            } else {
                bonds.push([one, other]);
            }
        }
        let adjacency = BondAdjacency::new(atoms.len(), bonds.into_iter());
        for (number, atom) in (0..).zip(&mut atoms) {
            let own = charges[number as usize];
            let Some(atom) = atom.as_mut().filter(|_| own != 0) else { continue };
            let mut others = adjacency.of(number).iter().map(|link| charges[link.atom as usize]);
            let is_balanced = others.any(|other| other.signum() == -own.signum());
            atom.free_charge = if is_balanced { 0 } else { own.clamp(-8, 8) as i8 };
        }
        Self::cut(&atoms, &charges, adjacency, stereo)
    }

    fn cut(
        atoms: &[Option<PartAtom>],
        charges: &[i32],
        adjacency: BondAdjacency,
        stereo: &Stereo,
    ) -> Vec<Self> {
        let mut components = adjacency.components();
        if components.len() == 1 {
            return vec![Self {
                atoms: atoms.iter().map(|atom| atom.unwrap_or_default()).collect(),
                adjacency,
                stereo: stereo.clone(),
                charge: charges.iter().copied().map(i64::from).sum(),
                certificates: Default::default(),
            }];
        }
        components.retain(|component| atoms[component[0] as usize].is_some());
        // For each atom, its part and its number there.
        let mut homes = vec![None; atoms.len()];
        for (part, component) in components.iter().enumerate() {
            (0..).zip(component).for_each(|(own, &atom)| homes[atom as usize] = Some((part, own)));
        }
        let home = |atom: u32| homes[atom as usize];
        let part = |component: &Vec<u32>| {
            let bonds = component.iter().flat_map(|&atom| {
                let later = adjacency.of(atom).iter().filter(move |link| atom < link.atom);
                later.filter_map(move |link| Some([home(atom)?.1, home(link.atom)?.1]))
            });
            Self {
                atoms: component.iter().filter_map(|&atom| atoms[atom as usize]).collect(),
                adjacency: BondAdjacency::new(component.len(), bonds),
                stereo: Stereo::default(),
                charge: component.iter().map(|&atom| i64::from(charges[atom as usize])).sum(),
                certificates: Default::default(),
            }
        };
        let mut parts: Vec<Self> = components.iter().map(part).collect();
        for centre in &stereo.centres {
            home(centre.atom).inspect(|home| parts[home.0].stereo.centres.push(*centre));
        }
        for bond in &stereo.double_bonds {
            home(bond.ends[0]).inspect(|home| parts[home.0].stereo.double_bonds.push(*bond));
        }
        for (number, part) in parts.iter_mut().enumerate() {
            part.stereo.renumber(|atom| home(atom).filter(|it| it.0 == number).map(|it| it.1));
        }
        parts
    }

    /// Its atoms, less the hydrogens that became counts.
    pub fn size(&self) -> usize {
        self.atoms.len()
    }

    pub fn has_carbon(&self) -> bool {
        self.atoms.iter().any(|atom| atom.element == Element::C)
    }

    pub fn has_stereo(&self) -> bool {
        !self.stereo.is_empty()
    }

    pub fn has_isotopes(&self) -> bool {
        self.atoms.iter().any(|atom| atom.isotopes() != 0)
    }

    pub fn charged_atoms(&self) -> usize {
        self.atoms.iter().filter(|atom| atom.free_charge != 0).count()
    }

    /// The hydrogens that it would have if only protons made it neutral. It may be negative.
    fn neutral_hydrogens(&self) -> u64 {
        let hydrogens: i64 = self.atoms.iter().map(|atom| i64::from(atom.hydrogens)).sum();
        (hydrogens - self.charge).cast_unsigned()
    }

    /// Equal for parts that are the same in this layer, and for no others.
    pub fn certificate(&self, layer: Layer) -> Option<&[u64]> {
        let certificate = &self.certificates[layer as usize];
        certificate.get_or_init(|| self.certificate_with(&self.atoms, layer)).as_deref()
    }

    fn certificate_with(&self, atoms: &[PartAtom], layer: Layer) -> Option<Vec<u64>> {
        let colours: Vec<_> = atoms.iter().map(|atom| atom.colour(layer)).collect();
        let has_stereo = matches!(layer, Layer::Stereo | Layer::Whole | Layer::WholeNeutral);
        let stereo = if has_stereo { &self.stereo } else { &Stereo::default() };
        let orders = vec![0; self.adjacency.bonds()];
        let mut labelling = Labelling::of(&self.adjacency, &colours, &orders, stereo);
        labelling.certificate.push(self.neutral_hydrogens());
        labelling.is_canonical.then_some(labelling.certificate)
    }

    /// Whether taking one or two protons from its heteroatoms gives `other`. Which atom of a cation
    /// such as an amidinium bears the charge is a matter of drawing, so each is tried.
    pub fn is_protonated(&self, other: &Self) -> bool {
        const MOST_TRIALS: usize = 64;
        let is_acidic =
            |&at: &usize| self.atoms[at].element != Element::C && self.atoms[at].hydrogens > 0;
        let sites: Vec<usize> = (0..self.atoms.len()).filter(is_acidic).collect();
        let losses: Vec<Vec<usize>> = match self.charge - other.charge {
            1 => sites.iter().map(|&site| vec![site]).collect(),
            2 => {
                let pairs =
                    sites.iter().flat_map(|&one| sites.iter().map(move |&other| vec![one, other]));
                pairs.filter(|pair| pair[0] <= pair[1]).take(MOST_TRIALS + 1).collect()
            }
            _ => Vec::new(),
        };
        let gives_other = |loss: &Vec<usize>| {
            let mut atoms = self.atoms.clone();
            loss.iter().for_each(|&at| atoms[at].hydrogens = atoms[at].hydrogens.saturating_sub(1));
            let certificate = self.certificate_with(&atoms, Layer::Protons);
            certificate.is_some_and(|it| Some(&*it) == other.certificate(Layer::Protons))
        };
        losses.len() <= MOST_TRIALS && losses.iter().any(gives_other)
    }

    /// Equal for equal skeletons, in every process.
    pub fn skeleton_hash(&self) -> u64 {
        const ROUNDS: usize = 3;
        let mut hashes: Vec<_> =
            self.atoms.iter().map(|it| mix(it.colour(Layer::Skeleton))).collect();
        let mut next = hashes.clone();
        for _ in 0..ROUNDS {
            for (atom, next) in (0..).zip(&mut next) {
                let others = self.adjacency.of(atom).iter().map(|link| hashes[link.atom as usize]);
                *next = mix(others.fold(hashes[atom as usize].rotate_left(17), u64::wrapping_add));
            }
            std::mem::swap(&mut hashes, &mut next);
        }
        mix(hashes.into_iter().fold(self.neutral_hydrogens(), u64::wrapping_add))
    }
}

fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// Whether `light` is a neutral hydrogen whose one bond leads to a heavier atom.
fn hangs(molecule: &MoleculeView, [light, heavy]: [u32; 2], order: Order) -> bool {
    let atom = molecule.atom(light);
    (molecule.element(light), atom.neighbours, atom.charge, order)
        == (Element::H, 1, 0, Order::Single)
        && molecule.element(heavy) > Element::H
}

fn is_ionic(molecule: &MoleculeView, [metal, base]: [u32; 2]) -> bool {
    // Lithium to caesium, and magnesium to barium; then N, O, S and the halogens.
    matches!(molecule.element(metal).number(), 3 | 11 | 19 | 37 | 55 | 12 | 20 | 38 | 56)
        && matches!(molecule.element(base).number(), 7 | 8 | 16 | 9 | 17 | 35 | 53)
        && [metal, base].iter().all(|&end| molecule.atom(end).charge == 0)
}
