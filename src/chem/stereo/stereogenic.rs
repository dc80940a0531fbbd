//! Keeps the marks that tell one compound from another, by the rules of RDKit.
//!
//! A centre needs four different ligands, and a double bond two different ones on each end.
//! Ligands may differ in their own stereo alone. Two ways round a ring may be alike if the ring
//! system has a second such mark, as in cis-1,4-dimethylcyclohexane.

use std::cell::LazyCell;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::marks::{Centre, DoubleBond, IMPLICIT, Stereo};
use crate::chem::canonical::{OrderedPartition, Refiner};
use crate::chem::element::Element;
use crate::chem::perceive::{Molecule, Rings};
use crate::chem::structure::{BondAdjacency, Neighbour, Order, Structure};

/// In a smaller ring, a double bond can only be cis.
pub const SMALLEST_TRANS_RING: usize = 8;

/// Whether two `*` are the same ligand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placeholders {
    Alike,
    /// In a query they stand for any atoms.
    Distinct,
}

/// For each bond, whether it is a double bond that could be either cis or trans, going by its ring
/// and by how many neighbours its ends have.
pub fn open_double_bonds(
    structure: &Structure,
    adjacency: &BondAdjacency,
    rings: &Rings,
) -> Vec<bool> {
    let is_trigonal = |&end: &u32| {
        let (links, hydrogens) = (adjacency.of(end), usize::from(structure.site(end).hydrogens));
        hydrogens < 2
            && (2..=3).contains(&(links.len() + hydrogens))
            && links.iter().filter(|it| structure.bond(it.bond).order.multiplicity() > 1).count()
                == 1
    };
    let mut open: Vec<bool> = (structure.bonds.iter())
        .map(|bond| bond.perceived_order() == Order::Double && bond.ends.iter().all(is_trigonal))
        .collect();
    for link in rings.iter().filter(|ring| ring.len() < SMALLEST_TRANS_RING).flatten() {
        open[link.bond as usize] = false;
    }
    open
}

/// The marks of `molecule` that count, sorted. A double bond's substituents are hydrogens only
/// where there is no other.
pub fn stereogenic(molecule: &Molecule, placeholders: Placeholders) -> Stereo {
    let Molecule { structure, rings, .. } = molecule;
    let mut unsure = structure.stereo.clone();
    if unsure.is_empty() {
        return unsure;
    }
    let adjacency = &structure.adjacency();
    let open = open_double_bonds(structure, adjacency, rings);
    let bridges = LazyCell::new(|| bridge_bonds(rings));
    let is_bridge = |link: &Neighbour| bridges.contains(&link.bond);
    unsure.centres.retain(|centre| is_tetrahedral(molecule, adjacency, centre, is_bridge));
    unsure.double_bonds.retain_mut(|bond| {
        let heaviest = |end| {
            let others = substituents(adjacency, bond, end).map(|link| link.atom);
            others.max_by_key(|&atom| structure.site(atom).element).unwrap_or(IMPLICIT)
        };
        *bond = bond.seen_from(bond.ends.map(heaviest));
        let mut links = adjacency.of(bond.ends[0]).iter();
        links.any(|link| link.atom == bond.ends[1] && open[link.bond as usize])
    });
    let mut sure = Stereo { has_other_marks: unsure.has_other_marks, ..Stereo::default() };
    if unsure.is_empty() {
        return sure;
    }

    let orders = structure.bond_colours();
    let mut refiner = Refiner::new(adjacency, &orders);
    let mut classes = refiner.partition((0..).zip(&structure.sites).map(|(atom, site)| {
        let is_distinct =
            (site.element, placeholders) == (Element::PLACEHOLDER, Placeholders::Distinct);
        if is_distinct { u64::MAX - atom } else { site.colour() }
    }));
    loop {
        let hands = settle(&mut unsure, &mut sure, adjacency, &classes);
        if hands.is_empty() || unsure.is_empty() {
            break;
        }
        refiner.split(&mut classes, hands);
    }
    if !unsure.is_empty() {
        keep_ring_partners(unsure, &mut sure, adjacency, rings, &classes);
    }
    sure.sort();
    sure
}

fn substituents<'a>(
    adjacency: &'a BondAdjacency,
    bond: &DoubleBond,
    end: u32,
) -> impl Iterator<Item = &'a Neighbour> + Clone + use<'a> {
    let ends = bond.ends;
    adjacency.of(end).iter().filter(move |link| !ends.contains(&link.atom))
}

/// Whether the atom has four ligands, counting a lone pair that does not invert.
fn is_tetrahedral(
    molecule: &Molecule,
    adjacency: &BondAdjacency,
    centre: &Centre,
    is_bridge: impl Fn(&Neighbour) -> bool,
) -> bool {
    let (atom, links) = (&molecule.atoms[centre.atom as usize], adjacency.of(centre.atom));
    match (links.len(), atom.hydrogens, molecule.structure.site(centre.atom).element) {
        _ if atom.aromatic || centre.neighbours().count() != links.len() => false,
        (4, 0, _) | (3, 1, _) | (3, 0, Element::P | Element::AS) => true,
        (2, 1, Element::P | Element::AS) => true,
        (3, 0, Element::S | Element::SE) => atom.valence == 4 || atom.charge == 1,
        (3, 0, Element::N) => {
            let is_conjugated = |link: &Neighbour| {
                let other = &molecule.atoms[link.atom as usize];
                other.valence > other.neighbours.saturating_add(other.hydrogens)
                    && molecule.structure.site(link.atom).element <= Element::O
            };
            (atom.smallest_ring == 3 || (atom.ring_bonds == 3 && links.iter().any(is_bridge)))
                && atom.valence == 3
                && !links.iter().any(is_conjugated)
        }
        _ => false,
    }
}

/// The bonds that two rings share together with a next one.
fn bridge_bonds(rings: &Rings) -> HashSet<u32> {
    let (mut corners, mut bridges) = (HashSet::default(), HashSet::default());
    for ring in rings.iter() {
        for (one, other) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            if !corners.insert([one.bond.min(other.bond), one.bond.max(other.bond)]) {
                bridges.extend([one.bond, other.bond]);
            }
        }
    }
    bridges
}

/// Those of `links` that lead to the same class as another.
fn tied<'a>(
    links: impl Iterator<Item = &'a Neighbour> + Clone,
    classes: &OrderedPartition,
) -> SmallVec<[Neighbour; 4]> {
    let alike = |link: &Neighbour| {
        links.clone().filter(|it| classes.rank(it.atom) == classes.rank(link.atom)).count()
    };
    links.clone().filter(|link| alike(link) > 1).copied().collect()
}

/// Moves the marks whose ligands all differ, and returns a key of each one's hand for its atoms.
fn settle(
    unsure: &mut Stereo,
    sure: &mut Stereo,
    adjacency: &BondAdjacency,
    classes: &OrderedPartition,
) -> Vec<(u32, u64)> {
    let class = |ligand| if ligand < IMPLICIT { classes.rank(ligand) } else { ligand };
    let mut hands = Vec::new();
    let is_plain = |centre: &mut Centre| tied(adjacency.of(centre.atom).iter(), classes).is_empty();
    for centre in unsure.centres.extract_if(.., is_plain) {
        hands.push((centre.atom, 1 + u64::from(centre.is_odd_by(class))));
        sure.centres.push(centre);
    }
    let is_plain = |bond: &mut DoubleBond| {
        bond.ends.iter().all(|&end| tied(substituents(adjacency, bond, end), classes).is_empty())
    };
    for bond in unsure.double_bonds.extract_if(.., is_plain) {
        let first = |end| {
            let others = substituents(adjacency, &bond, end).map(|link| link.atom);
            others.min_by_key(|&atom| class(atom)).unwrap_or(IMPLICIT)
        };
        let hand = 4 << u8::from(bond.are_trans(bond.ends.map(first)));
        hands.extend(bond.ends.map(|end| (end, hand)));
        sure.double_bonds.push(bond);
    }
    hands
}

/// Keeps the marks whose only ties are ways round a ring, where a ring system has two or more.
fn keep_ring_partners(
    mut unsure: Stereo,
    sure: &mut Stereo,
    adjacency: &BondAdjacency,
    rings: &Rings,
    classes: &OrderedPartition,
) {
    let in_rings = |links: &[Neighbour]| links.iter().all(|link| rings.has_bond(link.bond));
    let ties_at = |bond: &DoubleBond, end| tied(substituents(adjacency, bond, end), classes);
    unsure.centres.retain(|it| in_rings(&tied(adjacency.of(it.atom).iter(), classes)));
    unsure.double_bonds.retain(|bond| bond.ends.iter().all(|&end| in_rings(&ties_at(bond, end))));
    let tied_ends = |bond: DoubleBond| {
        bond.ends.into_iter().filter(move |&end| !ties_at(&bond, end).is_empty())
    };

    let ring_bonds = (0..adjacency.bonds() as u32).filter(|&bond| rings.has_bond(bond));
    let systems = BondAdjacency::new(adjacency.atoms(), ring_bonds.map(|it| adjacency.ends(it)));
    let system_of = systems.component_numbers();
    let mut marks = vec![0_u32; adjacency.atoms()];
    let centres = unsure.centres.iter().map(|centre| centre.atom);
    for atom in centres.chain(unsure.double_bonds.iter().copied().flat_map(tied_ends)) {
        marks[system_of[atom as usize] as usize] += 1;
    }
    let has_partner = |atom: u32| marks[system_of[atom as usize] as usize] > 1;
    sure.centres.extend(unsure.centres.iter().filter(|centre| has_partner(centre.atom)));
    sure.double_bonds
        .extend(unsure.double_bonds.iter().filter(|&&it| tied_ends(it).all(has_partner)));
}
