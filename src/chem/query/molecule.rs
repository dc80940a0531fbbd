//! Turns a molecule, written as SMILES or drawn in a molfile, into the pattern that finds it.
//!
//! The query is perceived like any stored molecule, so every spelling gives the same pattern. It
//! asks for elements and bond orders, and for a charge, isotope or radical only where it has one.

use super::compiled::{ChemicalQuery, MatchOptions};
use super::conditions::{Condition, Conditions};
use super::draft::QueryDraft;
use super::variations::Expansion;
use crate::chem::element::Element;
use crate::chem::error::{AtomFault, ChemError};
use crate::chem::perceive::{self, Budget, Molecule, Rings};
use crate::chem::predicate::{Bonds, UNBOUNDED, all_of, between, exactly, has, is_element};
use crate::chem::stereo::{Placeholders, Stereo, stereogenic};
use crate::chem::structure::{Bond, Filling, Order, Site, Structure};
use crate::graph::{AtomCount, AtomTest, Edge, Limits, VertexTest};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Smiles,
    /// Here aromatic bonds may be query bonds, which need not make up whole rings.
    Molfile,
}

pub struct DrawnQuery<'a> {
    pub notation: Notation,
    pub conditions: Conditions,
    pub options: MatchOptions,
    pub limits: &'a Limits,
}

impl DrawnQuery<'_> {
    pub fn compile(&self, structure: Structure) -> Result<ChemicalQuery, ChemError> {
        let Self { conditions, options, limits, .. } = self;
        // Refuses before perception what would be too large after it.
        limits
            .check_query(structure.sites.iter().filter(|it| it.element != Element::H).count(), 0)?;
        let written = structure.sites.len();
        let variants = self.variants(structure)?;

        // Folded hydrogens have no place in a mapping, and dummies have an empty one.
        let mut places = vec![None; written];
        let dummies = conditions.variations.attachments.iter().map(|attachment| attachment.dummy);
        let (first, originals) = &variants[0];
        let kept = first.sites[..*originals].iter().map(|site| site.written);
        kept.chain(dummies).for_each(|atom| places[atom as usize] = Some(0));
        let place_count = (0..).zip(places.iter_mut().flatten()).map(|(at, it)| *it = at).count();

        let merges = options.merge_hydrogens.unwrap_or(false);
        let mut has_hydrogens = first.sites.iter().any(|site| site.drawn_hydrogens > 0);
        let mut warnings: Vec<_> =
            radical_warning(first).into_iter().chain(conditions.warning()).collect();
        let mut drafts = Vec::with_capacity(variants.len());
        for (structure, originals) in &variants {
            let mut draft = draft_of(structure, conditions, merges, limits)?;
            let sites = structure.sites.iter().enumerate();
            let place =
                |(at, site): (_, &Site)| places[site.written as usize].filter(|_| at < *originals);
            draft.places = sites.map(place).collect();
            // Those on a placeholder have not been folded.
            let hydrogens = draft.mergeable_hydrogens();
            has_hydrogens |= !hydrogens.is_empty();
            draft.merge(if merges { &hydrogens } else { &[] });
            drafts.push(draft);
        }
        if has_hydrogens && !merges {
            warnings.push(format!(
                "the query's hydrogen atoms ask for nothing; to demand them, {}",
                options.advice("merge_hydrogens")
            ));
        }
        Ok(QueryDraft::finish_all(drafts, place_count, options, warnings))
    }

    /// Each variant, perceived, with how many of its atoms are no copies. One that is chemically
    /// impossible is left out, unless all are.
    fn variants(&self, drawn: Structure) -> Result<Vec<(Structure, usize)>, ChemError> {
        let variations = &self.conditions.variations;
        if variations.is_empty() {
            let structure = self.perceive(drawn)?;
            let originals = structure.sites.len();
            return Ok(vec![(structure, originals)]);
        }
        let (semantics, adjacency) = (self.options.semantics, drawn.adjacency());
        let (mut variants, mut fault) = (Vec::new(), None);
        for expansion in variations.expand(&adjacency, &drawn.stereo, semantics, self.limits)? {
            match self.perceive(expanded(&drawn, expansion)) {
                Ok(structure) => {
                    // The copies begin where the atoms stop being in the order written.
                    let rising =
                        structure.sites.windows(2).take_while(|it| it[0].written < it[1].written);
                    let originals = structure.sites.len().min(1 + rising.count());
                    variants.push((structure, originals));
                }
                Err(error) => _ = fault.get_or_insert(error),
            }
        }
        fault.filter(|_| variants.is_empty()).map_or(Ok(variants), Err)
    }

    fn perceive(&self, structure: Structure) -> Result<Structure, ChemError> {
        let as_drawn = (self.notation == Notation::Molfile).then(|| structure.clone());
        match (Molecule::perceive(structure), as_drawn) {
            (Ok(mut molecule), _) => {
                // The marks of a SMILES were put there on purpose, so they earn a warning as they are.
                if self.options.stereo || self.notation == Notation::Molfile {
                    molecule.structure.stereo = stereogenic(&molecule, Placeholders::Distinct);
                }
                Ok(molecule.structure)
            }
            (
                Err(ChemError::Atom {
                    fault: AtomFault::AromaticOutsideRing | AtomFault::NoKekuleForm,
                    ..
                }),
                Some(mut structure),
            ) => {
                perceive::fold_hydrogens(&mut structure);
                structure.stereo = plausible_marks(&structure)?;
                Ok(structure)
            }
            (Err(error), _) => Err(error),
        }
    }
}

fn expanded(drawn: &Structure, expansion: Expansion) -> Structure {
    let mut sites: Vec<Site> = expansion.atoms.iter().map(|&atom| *drawn.site(atom)).collect();
    for atom in expansion.attached {
        // The substituent takes the place of a stated hydrogen, as on `[nH]`.
        let site = &mut sites[atom as usize];
        site.hydrogens -= u8::from(site.filling == Filling::Radicals && site.hydrogens > 0);
    }
    let bonds = expansion.bonds.into_iter().map(|(ends, like)| Bond { ends, ..*drawn.bond(like) });
    Structure { sites, bonds: bonds.collect(), stereo: expansion.stereo }
}

/// For a structure that cannot be perceived: its centres, and its double bonds outside rings.
fn plausible_marks(structure: &Structure) -> Result<Stereo, ChemError> {
    let (adjacency, mut stereo) = (structure.adjacency(), structure.stereo.clone());
    let rings = Rings::of(structure, &adjacency, &mut Budget::for_bonds(structure.bonds.len()))?;
    stereo.double_bonds.retain(|bond| {
        let mut links = adjacency.of(bond.ends[0]).iter();
        links.any(|link| link.atom == bond.ends[1] && !rings.has_bond(link.bond))
            && bond.ends.iter().all(|&end| adjacency.of(end).len() > 1)
    });
    Ok(stereo)
}

/// The tests of a structure's atoms and bonds. Its places are left to the caller.
pub fn draft_of(
    structure: &Structure,
    conditions: &Conditions,
    merges_hydrogens: bool,
    limits: &Limits,
) -> Result<QueryDraft, ChemError> {
    limits.check_query(structure.sites.len(), structure.bonds.len())?;
    let adjacency = structure.adjacency();
    let rings = Rings::of(structure, &adjacency, &mut Budget::for_bonds(structure.bonds.len()))?;
    let is_merged = |atom| {
        let site = structure.site(atom);
        merges_hydrogens && (site.element, site.isotope, site.charge) == (Element::H, 0, 0)
    };
    let vertex = |(atom, site): (u32, &Site)| {
        let links = adjacency.of(atom).iter();
        let drawn = Some(site.drawn_hydrogens).filter(|&count| merges_hydrogens && count > 0);
        let drawn = drawn.map(|count| between(AtomCount::Hydrogens, count.into(), UNBOUNDED));
        let asked = conditions.atoms.get(&site.written).into_iter().flatten();
        all_of(stated(site).chain(drawn).chain(asked.map(|condition| match condition {
            Condition::Test(test) => test.clone(),
            Condition::NeighboursAsDrawn => {
                let kept = links.clone().filter(|link| !is_merged(link.atom));
                exactly(AtomCount::Neighbours, kept.count() as i16)
            }
            Condition::RingBondsAsDrawn => {
                let in_rings = links.clone().filter(|link| rings.has_bond(link.bond));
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
        Edge::new(bond.ends[0], bond.ends[1], drawn & asked)
    };
    Ok(QueryDraft {
        atoms: (0..).zip(&structure.sites).map(vertex).collect(),
        bonds: structure.bonds.iter().map(edge).collect(),
        stereo: structure.stereo.clone(),
        ..QueryDraft::default()
    })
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
