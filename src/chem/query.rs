//! Turns a molecule, written as SMILES or drawn in a molfile, into the pattern that finds it.
//!
//! The query is perceived like any stored molecule, so every spelling gives the same pattern. It
//! asks for elements and bond orders, and for a charge, isotope or radical only where it has one.

use foldhash::HashMap;

use super::element::Element;
use super::error::{AtomFault, ChemError};
use super::perceive::{self, Molecule};
use super::predicate::{Bonds, all_of, exactly, has, is_element};
use super::structure::{Bond, Order, Site, Structure};
use crate::graph::{AtomCount, AtomTest, Edge, Limits, Pattern, VertexTest};

/// A compiled query, with what its author should know about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ChemicalQuery {
    pub pattern: Pattern,
    pub warnings: Vec<String>,
}

/// What a molfile or a CXSMILES asks beyond its structure, by position in the file.
#[derive(Debug, Default)]
pub(super) struct Conditions {
    pub atoms: HashMap<u32, Vec<Condition>>,
    /// For a bond of unknown order, all that it may be. For another, a further restriction.
    pub bonds: HashMap<u32, Bonds>,
    /// Whether part of it is marked as repeating, which a pattern cannot express.
    pub is_polymer: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Condition {
    Test(VertexTest),
    NeighboursAsDrawn,
    RingBondsAsDrawn,
}

pub(super) fn of_smiles(
    structure: Structure,
    conditions: &Conditions,
    limits: &Limits,
) -> Result<ChemicalQuery, ChemError> {
    check_size(&structure, limits)?;
    compile(&Molecule::perceive(structure)?.structure, conditions, limits)
}

pub(super) fn of_molfile(
    mut structure: Structure,
    conditions: &Conditions,
    limits: &Limits,
) -> Result<ChemicalQuery, ChemError> {
    check_size(&structure, limits)?;
    match Molecule::perceive(structure.clone()) {
        Ok(molecule) => compile(&molecule.structure, conditions, limits),
        // Here aromatic bonds are query bonds, which need not make up whole rings.
        Err(ChemError::Atom {
            fault: AtomFault::AromaticOutsideRing | AtomFault::NoKekuleForm,
            ..
        }) => {
            perceive::fold_hydrogens(&mut structure);
            compile(&structure, conditions, limits)
        }
        Err(error) => Err(error),
    }
}

/// Refuses before perception what would be too large after it.
fn check_size(structure: &Structure, limits: &Limits) -> Result<(), ChemError> {
    let heavy = structure.sites.iter().filter(|site| site.element != Element::H);
    Ok(limits.check_query(heavy.count(), 0)?)
}

pub(super) fn compile(
    structure: &Structure,
    conditions: &Conditions,
    limits: &Limits,
) -> Result<ChemicalQuery, ChemError> {
    limits.check_query(structure.sites.len(), structure.bonds.len())?;
    let adjacency = structure.adjacency();
    let budget = &mut perceive::Budget::for_bonds(structure.bonds.len());
    let rings = perceive::Rings::of(structure, &adjacency, budget)?;
    let vertex = |(atom, site): (u32, &Site)| {
        let links = adjacency.of(atom);
        let asked = conditions.atoms.get(&site.written).into_iter().flatten();
        all_of(stated(site).chain(asked.map(|condition| match condition {
            Condition::Test(test) => test.clone(),
            Condition::NeighboursAsDrawn => exactly(AtomCount::Neighbours, links.len() as i16),
            Condition::RingBondsAsDrawn => {
                let in_rings = links.iter().filter(|link| rings.has_bond(link.bond));
                exactly(AtomCount::RingBonds, in_rings.count() as i16)
            }
        })))
    };
    let edge = |bond: &Bond| {
        let drawn = match bond.perceived_order() {
            Order::Unknown => Bonds::ANY,
            order => Bonds::of(order),
        };
        let asked = conditions.bonds.get(&bond.written).copied().unwrap_or(Bonds::ANY);
        Edge::new(bond.ends[0], bond.ends[1], (drawn & asked).test())
    };
    let vertices = (0..).zip(&structure.sites).map(vertex).collect();
    let pattern = Pattern::new(vertices, structure.bonds.iter().map(edge).collect())
        .expect("readers join only atoms that exist");
    let warnings = radical_warning(structure).into_iter().chain(conditions.warning()).collect();
    Ok(ChemicalQuery { pattern, warnings })
}

impl Conditions {
    pub fn warning(&self) -> Option<String> {
        let warning = "a polymer or repeating group is matched as drawn, without its repetitions";
        self.is_polymer.then(|| warning.to_owned())
    }
}

fn stated(site: &Site) -> impl Iterator<Item = VertexTest> {
    let is_real = site.element != Element::PLACEHOLDER;
    let unpaired = site.radical_electrons;
    [
        is_real.then(|| is_element(site.element)),
        (site.charge != 0).then(|| has(AtomTest::Charge(site.charge))),
        // On a placeholder, the number names an attachment point.
        (is_real && site.isotope != 0).then(|| has(AtomTest::Isotope(site.isotope))),
        (unpaired != 0).then(|| exactly(AtomCount::RadicalElectrons, unpaired.into())),
    ]
    .into_iter()
    .flatten()
}

/// `[N]` for `N` is a common slip, and finds next to nothing.
fn radical_warning(structure: &Structure) -> Option<String> {
    let is_suspect = |site: &&Site| site.radical_electrons > 0 && !site.element.is_metal();
    let site = structure.sites.iter().find(is_suspect)?;
    Some(format!(
        "atom {} ({}) is a radical, so it matches only radicals; in a SMILES, an atom in \
         brackets has only the hydrogens written there",
        site.written + 1,
        site.element.symbol()
    ))
}
