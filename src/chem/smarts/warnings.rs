//! Spots SMARTS that are valid, but unlikely to find what their author wants.

use crate::chem::element::Element;
use crate::chem::perceive::Molecule;
use crate::chem::predicate::{Bonds, is_element};
use crate::chem::query::{MatchOptions, implied};
use crate::chem::structure::{BondAdjacency, Order, Site, Structure};
use crate::graph::{Edge, VertexTest};

const KEKULE_RING: &str = "this SMARTS spells an aromatic ring with alternating single and double \
    bonds, which matches no aromatic ring; write it in lower case, as in c1ccccc1, or send it as SMILES";
const HYDROGEN_ATOM: &str = "this SMARTS asks for a hydrogen atom, but ordinary hydrogens are \
    counts on their neighbours and do not match it; write a count, as in [CH2] or [N;!H0]";
const LISTED_HYDROGEN: &str = "this SMARTS lists a hydrogen atom among alternatives, where it \
    cannot be merged and matches no ordinary hydrogen; for C[#1,F], write [C;!H0,$(CF)]";

#[derive(Default)]
pub(super) struct Lints {
    kekule_ring: bool,
    hydrogen_atom: bool,
    listed_hydrogen: bool,
    /// A hydrogen atom would have been merged, had that been asked for.
    pub unmerged_hydrogen: bool,
}

impl Lints {
    pub fn inspect(&mut self, atoms: &[VertexTest], bonds: &[Edge<Bonds>], nested: bool) {
        self.hydrogen_atom |= atoms.contains(&is_element(Element::H));
        self.listed_hydrogen |= atoms.iter().any(implied::lists_hydrogen);
        // A nested pattern may be there to rule such a ring out.
        self.kekule_ring |= !nested && spells_aromatic_ring(atoms, bonds);
    }

    pub fn into_warnings(self, options: &MatchOptions) -> Vec<String> {
        let hydrogen_atom = match self.unmerged_hydrogen {
            true => Some(format!("{HYDROGEN_ATOM}, or {}", options.advice("merge_hydrogens"))),
            false => self.hydrogen_atom.then(|| HYDROGEN_ATOM.to_owned()),
        };
        let all = [(self.kekule_ring, KEKULE_RING), (self.listed_hydrogen, LISTED_HYDROGEN)];
        let others = all.into_iter().filter(|(found, _)| *found).map(|(_, text)| text.to_owned());
        others.chain(hydrogen_atom).collect()
    }
}

/// Reads the pattern as a molecule, and sees whether one of its double bonds turns aromatic.
fn spells_aromatic_ring(atoms: &[VertexTest], bonds: &[Edge<Bonds>]) -> bool {
    let is_double = |bond: &Edge<Bonds>| {
        bond.label != Bonds::NONE && bond.label & !Bonds::of(Order::Double) == Bonds::NONE
    };
    if !bonds.iter().any(is_double) {
        return false;
    }
    let mut structure = Structure::default();
    let adjacency = BondAdjacency::new(atoms.len(), bonds.iter().map(|bond| [bond.from, bond.to]));
    for (atom, test) in (0..).zip(atoms) {
        // A choice of elements at the end of a bond is mostly one of heteroatoms, as in a quinone.
        let likely = if adjacency.of(atom).len() == 1 { Element::O } else { Element::C };
        let element = implied::element(test).unwrap_or(likely);
        structure
            .add_site(Site { charge: implied::charge(test).unwrap_or(0), ..Site::of(element) });
    }
    for bond in bonds {
        let order = if is_double(bond) { Order::Double } else { Order::Single };
        structure.add_bond(bond.from, bond.to, order);
    }
    Molecule::perceive(structure).is_ok_and(|molecule| {
        molecule.structure.bonds.iter().any(|bond| bond.aromatic && bond.order == Order::Double)
    })
}
