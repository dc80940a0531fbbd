//! Spells the atoms and bonds of a SMILES, and its stereo groups as a CXSMILES extension.

use std::fmt::Write;

use super::line::{self, AtomOrder, MoleculeText, Turn};
use super::slashes;
use crate::chem::element::Element;
use crate::chem::perceive::is_unusual;
use crate::chem::stereo::{Group, WrittenCentre};
use crate::chem::structure::{Bond, Order, Site, Structure};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Kekule,
    /// Aromatic atoms are in lower case, so the text does not depend on a Kekulé form.
    Aromatic,
}

/// A SMILES whose atoms keep their numbers.
pub fn smiles_in_order(structure: Structure) -> String {
    smiles_of(structure, Spelling::Kekule, AtomOrder::InOrder).text
}

/// The centres of `structure` must be in the order of their atoms.
pub(super) fn smiles_of(
    mut structure: Structure,
    spelling: Spelling,
    walk: AtomOrder,
) -> MoleculeText {
    let slashes = slashes::choose(&mut structure);
    let (adjacency, valences, stereo) =
        (structure.adjacency(), structure.valences(), &structure.stereo);
    let mut is_aromatic = vec![false; adjacency.atoms()];
    for bond in
        structure.bonds.iter().filter(|bond| bond.aromatic && spelling == Spelling::Aromatic)
    {
        bond.ends.iter().for_each(|&end| is_aromatic[end as usize] = true);
    }
    let is_lower_case =
        |atom: u32| is_aromatic[atom as usize] && structure.site(atom).element.has_lower_case();

    let (mut positions, mut written) = (vec![0; adjacency.atoms()], 0);
    let atom = |text: &mut String, turn: &Turn| {
        let (atom, site) = (turn.atom, structure.site(turn.atom));
        (positions[atom as usize], written) = (written, written + 1);
        let centre = stereo.centres.binary_search_by_key(&atom, |centre| centre.atom);
        let chirality = centre.map_or("", |at| {
            let mut orders = adjacency.of(atom).iter().map(|link| structure.bond(link.bond).order);
            let written = WrittenCentre {
                atom,
                neighbours: &turn.neighbours(),
                is_first: turn.is_first(),
                has_hydrogen: site.hydrogens > 0,
                ring_closures: turn.ring_closures(),
                has_multiple_bond: orders.any(|order| order.multiplicity() > 1),
            };
            if written.anticlockwise().agrees_with(&stereo.centres[at]) { "@" } else { "@@" }
        });
        write_atom(text, site, valences[atom as usize], is_lower_case(atom), chirality);
    };
    let bond = |number: u32, from: u32| {
        let bond = structure.bond(number);
        let reads_as_aromatic = spelling == Spelling::Aromatic
            && (bond.ends.iter()).all(|&end| {
                is_lower_case(end) || structure.site(end).element == Element::PLACEHOLDER
            });
        match slashes.as_ref().and_then(|slashes| *slashes.get(number as usize)?) {
            Some(rises) if rises == (bond.ends[0] == from) => "/",
            Some(_) => "\\",
            None if bond.aromatic && reads_as_aromatic => "",
            None if bond.aromatic && spelling == Spelling::Aromatic => ":",
            None if bond.order == Order::Single && reads_as_aromatic => "-",
            None => bond_symbol(bond, from),
        }
    };
    let mut text = line::write(&adjacency, walk, atom, bond);
    write_groups(&mut text, stereo.groups(), &positions);
    MoleculeText { text, keeps_stereo: slashes.is_some() && !stereo.has_other_marks }
}

fn write_atom(text: &mut String, site: &Site, valence: u32, is_lower_case: bool, chirality: &str) {
    let is_bare = site.element.is_organic()
        && (site.charge, site.isotope, chirality) == (0, 0, "")
        && !is_unusual(site, valence)
        && (!is_lower_case || site.element == Element::C || site.hydrogens == 0);
    let count = |text: &mut String, count: u16, if_above: u16| {
        if count > if_above {
            _ = write!(text, "{count}");
        }
    };
    if !is_bare {
        text.push('[');
        count(text, site.isotope, 0);
    }
    let start = text.len();
    text.push_str(site.element.symbol());
    if is_lower_case {
        text[start..].make_ascii_lowercase();
    }
    if is_bare {
        return;
    }
    text.push_str(chirality);
    if site.hydrogens > 0 {
        text.push('H');
        count(text, site.hydrogens.into(), 1);
    }
    if site.charge != 0 {
        text.push(if site.charge > 0 { '+' } else { '-' });
        count(text, site.charge.unsigned_abs().into(), 1);
    }
    text.push(']');
}

/// `positions` says where each atom stands in the line.
fn write_groups(text: &mut String, groups: Vec<(Group, Vec<u32>)>, positions: &[u32]) {
    let features = groups.into_iter().map(|(group, mut atoms)| {
        atoms.iter_mut().for_each(|atom| *atom = positions[*atom as usize]);
        atoms.sort_unstable();
        let atoms = atoms.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
        match group {
            Group::Absolute => format!("a:{atoms}"),
            Group::Or(number) => format!("o{number}:{atoms}"),
            Group::And(number) => format!("&{number}:{atoms}"),
        }
    });
    let features: Vec<_> = features.collect();
    if !features.is_empty() {
        _ = write!(text, " |{}|", features.join(","));
    }
}

pub(super) fn bond_symbol(bond: &Bond, from: u32) -> &'static str {
    match bond.order {
        Order::Single => "",
        Order::Double => "=",
        Order::Triple => "#",
        Order::Aromatic => ":",
        Order::Quadruple => "$",
        Order::Dative if bond.ends[0] == from => "->",
        Order::Dative => "<-",
        Order::Unknown => "~",
    }
}
