//! Gives one spelling to groups that are often drawn with too many bonds.
//!
//! | drawn | becomes |
//! | --- | --- |
//! | `N(=O)=O`, `n=O` | `[N+](=O)[O-]`, `[n+][O-]` |
//! | `N=N#N` | `N=[N+]=[N-]` |
//! | `CC=P(=O)C` | `CC=[P+]([O-])C` |
//! | `OCl(=O)(=O)=O` | `O[Cl+3]([O-])([O-])[O-]` |
//! | `[NH3][Pt]` | `[NH3]->[Pt]` |

use crate::chem::element::Element;
use crate::chem::structure::{BondAdjacency, Neighbour, Order, Structure};

pub(super) fn rewrite(structure: &mut Structure, adjacency: &BondAdjacency) {
    let mut has_metal = false;
    for atom in 0..structure.sites.len() as u32 {
        let site = *structure.site(atom);
        match (site.element, site.charge) {
            (Element::C | Element::O, _) => {}
            (Element::N, 0) => nitrogen(structure, atom, adjacency.of(atom)),
            (Element::P, 0) => phosphorus(structure, atom, adjacency),
            (Element::CL | Element::BR | Element::I, 0) => {
                halogen(structure, atom, adjacency.of(atom));
            }
            _ => has_metal |= site.element.is_metal(),
        }
    }
    if has_metal {
        coordinate_to_metals(structure, adjacency);
    }
}

fn nitrogen(structure: &mut Structure, atom: u32, links: &[Neighbour]) {
    if drawn_valence(structure, atom, links) != 5 {
        return;
    }
    let oxide = neutral_partner(structure, links, Order::Double, Element::O);
    let azide = neutral_partner(structure, links, Order::Triple, Element::N);
    if let Some(link) = oxide.or(azide) {
        separate_charges(structure, atom, link);
    }
}

fn phosphorus(structure: &mut Structure, atom: u32, adjacency: &BondAdjacency) {
    let links = adjacency.of(atom);
    let is_ylide = |link: &Neighbour| {
        structure.bond(link.bond).order == Order::Double
            && matches!(structure.site(link.atom).element, Element::C | Element::N)
            && adjacency.of(link.atom).len() > 1
    };
    if links.len() == 3
        && drawn_valence(structure, atom, links) == 5
        && links.iter().any(is_ylide)
        && let Some(link) = neutral_partner(structure, links, Order::Double, Element::O)
    {
        separate_charges(structure, atom, link);
    }
}

fn halogen(structure: &mut Structure, atom: u32, links: &[Neighbour]) {
    if matches!(drawn_valence(structure, atom, links), 3 | 5 | 7)
        && links.iter().all(|link| structure.site(link.atom).element == Element::O)
    {
        for &link in links {
            if structure.bond(link.bond).order == Order::Double {
                separate_charges(structure, atom, link);
            }
        }
    }
}

/// A non-metal with too many bonds gives one of them to a metal as a dative bond. Of several
/// metals it picks the one that has the fewest so far.
fn coordinate_to_metals(structure: &mut Structure, adjacency: &BondAdjacency) {
    let valences = structure.valences();
    let mut received = vec![0_u32; valences.len()];
    for bond in structure.bonds.iter().filter(|bond| bond.order == Order::Dative) {
        received[bond.ends[1] as usize] += 1;
    }
    for (atom, valence) in (0..).zip(valences) {
        let (site, links) = (structure.site(atom), adjacency.of(atom));
        let most = site.element.isoelectronic(site.charge).neutral_valences().highest();
        let crowded = site.aromatic && links.len() + usize::from(site.hydrogens) == 4;
        if site.element.is_metal()
            || matches!(site.element, Element::PLACEHOLDER | Element::H | Element::F)
            || !most.is_some_and(|most| most > 0 && valence + u32::from(crowded) > most)
        {
            continue;
        }
        let element = |link: &Neighbour| structure.site(link.atom).element;
        let metal = (links.iter())
            .filter(|link| structure.bond(link.bond).order == Order::Single)
            .filter(|link| element(link).is_metal())
            .min_by_key(|link| (received[link.atom as usize], std::cmp::Reverse(element(link))));
        if let Some(link) = metal {
            received[link.atom as usize] += 1;
            let bond = &mut structure.bonds[link.bond as usize];
            (bond.order, bond.ends) = (Order::Dative, [atom, link.atom]);
        }
    }
}

/// The valence, taking one of an atom's aromatic bonds to be double.
fn drawn_valence(structure: &Structure, atom: u32, links: &[Neighbour]) -> u32 {
    let bonds = links.iter().map(|link| structure.bond(link.bond));
    let is_aromatic = bonds.clone().any(|bond| bond.order == Order::Aromatic);
    let bonded: u32 = bonds.map(|bond| bond.valence_at(atom)).sum();
    bonded + u32::from(structure.site(atom).hydrogens) + u32::from(is_aromatic)
}

fn neutral_partner(
    structure: &Structure,
    links: &[Neighbour],
    order: Order,
    element: Element,
) -> Option<Neighbour> {
    links.iter().copied().find(|link| {
        let partner = structure.site(link.atom);
        (structure.bond(link.bond).order, partner.element, partner.charge) == (order, element, 0)
    })
}

/// Moves one electron pair of a multiple bond to its far end.
fn separate_charges(structure: &mut Structure, atom: u32, link: Neighbour) {
    let order = &mut structure.bonds[link.bond as usize].order;
    *order = if *order == Order::Triple { Order::Double } else { Order::Single };
    structure.sites[atom as usize].charge += 1;
    structure.sites[link.atom as usize].charge = -1;
}
