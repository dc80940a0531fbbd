//! Compiles SMARTS to a pattern, with the meaning that RDKit gives it.
//!
//! Nothing is perceived: the pattern asks for what the text says. Only `$(...)` recurses, and no
//! deeper than the nesting limit.

mod atom;
mod bond;
mod hybridization;
mod warnings;

use super::cxsmiles;
use super::element::Element;
use super::error::{ChemError, Place};
use super::notation::{self, Dialect, Scanner};
use super::predicate::{Bonds, all_of};
use super::query::{
    self, ChemicalQuery, Conditions, MatchOptions, QueryDraft, Variations, implied,
};
use super::semantics::Semantics;
use super::structure::{BondAdjacency, Order, Site, StereoMarks, Structure};
use crate::graph::{Edge, LimitExceeded, Limits, Pattern};
use atom::Enclosing;

/// Bounds a query's tests in proportion to the atoms that it may have.
const TESTS_PER_ATOM: usize = 64;

pub(super) fn compile(
    text: &str,
    options: &MatchOptions,
    limits: &Limits,
) -> Result<ChemicalQuery, ChemError> {
    let lints = warnings::Lints::default();
    let mut shared = Compilation { options, limits, depth: 0, atoms: 0, tests: 0, lints };
    let mut smarts = Smarts::new(&mut shared);
    let (text, extension) = match options.semantics {
        Semantics::Format1 => (text.trim(), None),
        Semantics::Current => cxsmiles::split(text.trim()),
    };
    let scanner = Scanner::new(text, Place::Smarts);
    smarts.draft.stereo = notation::read_all(scanner, &mut smarts, StereoMarks::Read)?;
    let mut draft = smarts.finish()?;
    let conditions = match extension {
        Some(extension) => extend(&mut draft, extension, Place::Smarts(text.len() + 2), limits)?,
        None => Conditions::default(),
    };
    let place_count = draft.atoms.len();
    let variants = variants(draft, &conditions.variations, limits)?;
    let drafts = variants.into_iter().map(|draft| shared.complete(draft)).collect();
    let warnings = shared.lints.into_warnings(options).into_iter().chain(conditions.warning());
    Ok(QueryDraft::finish_all(drafts, place_count, options, warnings.collect()))
}

/// What a pattern has in common with those nested in it.
struct Compilation<'a> {
    options: &'a MatchOptions,
    limits: &'a Limits,
    depth: usize,
    atoms: usize,
    tests: usize,
    lints: warnings::Lints,
}

impl Compilation<'_> {
    /// Merges hydrogens, looks for slips, and narrows the bonds.
    fn complete(&mut self, mut draft: QueryDraft) -> QueryDraft {
        let (is_nested, mut hydrogens) = (self.depth > 0, draft.mergeable_hydrogens());
        // A nested pattern is about its first atom, which must stay.
        hydrogens.retain(|&(hydrogen, _)| !is_nested || hydrogen > 0);
        match self.options.merge_hydrogens.unwrap_or(self.options.semantics == Semantics::Current) {
            true => draft.merge(&hydrogens),
            false => self.lints.unmerged_hydrogen |= !hydrogens.is_empty(),
        }
        self.lints.inspect(&draft.atoms, &draft.bonds, is_nested);
        // No aromatic bond ends at an aliphatic atom. Saying so lets the index screen on the bond.
        let aliphatic: Vec<bool> = draft.atoms.iter().map(implied::is_aliphatic).collect();
        for bond in draft.bonds.iter_mut().filter(|bond| bond.label != Bonds::ANY) {
            if aliphatic[bond.from as usize] || aliphatic[bond.to as usize] {
                bond.label = bond.label & !Bonds::of(Order::Aromatic);
            }
        }
        draft
    }
}

impl Enclosing for Compilation<'_> {
    fn count_atoms(&mut self, atoms: usize) -> Result<(), ChemError> {
        self.atoms += atoms;
        Ok(self.limits.check_query(self.atoms, 0)?)
    }

    fn count_test(&mut self) -> Result<(), ChemError> {
        self.tests += 1;
        let (found, limit) =
            (self.tests, self.limits.query_vertices.saturating_mul(TESTS_PER_ATOM));
        if found > limit {
            let (what, setting) = ("tests in a SMARTS", "query_vertices");
            return Err(LimitExceeded { what, setting, found, limit }.into());
        }
        Ok(())
    }

    fn check_upgraded(&self, place: Place, what: &'static str) -> Result<(), ChemError> {
        match self.options.semantics {
            Semantics::Format1 => Err(ChemError::NeedsUpgrade { place, what }),
            Semantics::Current => Ok(()),
        }
    }

    fn nested(&mut self, scanner: &mut Scanner) -> Result<Pattern, ChemError> {
        self.depth += 1;
        self.limits.check_nesting(self.depth)?;
        let mut smarts = Smarts::new(self);
        notation::read(scanner, &mut smarts, None)?;
        let draft = smarts.finish()?;
        let pattern = self.complete(draft).into_pattern();
        self.depth -= 1;
        Ok(pattern)
    }
}

struct Smarts<'a, 'b> {
    shared: &'a mut Compilation<'b>,
    draft: QueryDraft,
    /// Where each atom is written.
    written_at: Vec<Place>,
    /// The open component group, named by its first atom.
    group: Option<u32>,
}

impl<'a, 'b> Smarts<'a, 'b> {
    fn new(shared: &'a mut Compilation<'b>) -> Self {
        Self { shared, draft: QueryDraft::default(), written_at: Vec::new(), group: None }
    }

    fn finish(self) -> Result<QueryDraft, ChemError> {
        let cause = "this atom has two bonds to one atom, or a bond to itself";
        match adjacency(&self.draft).repeated_bond() {
            Some(atom) => Err(self.written_at[atom as usize].syntax(cause)),
            None => Ok(self.draft),
        }
    }
}

impl Dialect for Smarts<'_, '_> {
    type Bond = Bonds;

    fn atom(&mut self, scanner: &mut Scanner) -> Result<u32, ChemError> {
        self.shared.count_atoms(1)?;
        let number = self.draft.atoms.len() as u32;
        self.written_at.push(scanner.place());
        self.draft.atoms.push(atom::read(scanner, self.shared)?);
        self.draft.places.push(Some(number));
        self.draft.groups.extend(self.group.map(|group| (group, number)));
        Ok(number)
    }

    fn bond(&mut self, scanner: &mut Scanner) -> Result<Option<Bonds>, ChemError> {
        bond::read(scanner)
    }

    fn connect(&mut self, from: u32, to: u32, bond: Option<Bonds>) -> Result<(), ChemError> {
        self.shared.count_test()?;
        self.shared.limits.check_query(0, self.draft.bonds.len() + 1)?;
        self.draft.bonds.push(Edge::new(from, to, bond.unwrap_or_else(bond::unwritten)));
        Ok(())
    }

    fn open_group(&mut self, place: Place) -> Result<(), ChemError> {
        if self.shared.depth > 0 {
            return Err(place.unsupported("inside `$(...)`, component-level grouping"));
        }
        self.group = Some(self.draft.atoms.len() as u32);
        self.shared.check_upgraded(place, "component-level grouping")
    }

    fn close_group(&mut self) {
        self.group = None;
    }
}

fn adjacency(draft: &QueryDraft) -> BondAdjacency {
    BondAdjacency::new(draft.atoms.len(), draft.bonds.iter().map(|bond| [bond.from, bond.to]))
}

/// Adds what the extension of a CXSMARTS asks, by applying it to a skeleton of wildcards.
fn extend(
    draft: &mut QueryDraft,
    extension: &str,
    place: Place,
    limits: &Limits,
) -> Result<Conditions, ChemError> {
    let mut skeleton = Structure::default();
    draft.atoms.iter().for_each(|_| _ = skeleton.add_site(Site::of(Element::PLACEHOLDER)));
    draft.bonds.iter().for_each(|bond| skeleton.add_bond(bond.from, bond.to, Order::Single));
    let (skeleton, conditions) =
        cxsmiles::apply(skeleton, Some(extension), place, Semantics::Current, limits)?;
    let asked = query::draft_of(&skeleton, &conditions, false, limits)?;
    for (atom, asked) in draft.atoms.iter_mut().zip(asked.atoms) {
        *atom = all_of([atom.clone(), asked]);
    }
    for (bond, marked) in draft.bonds.iter_mut().zip(&skeleton.bonds) {
        if marked.order != Order::Single {
            bond.label = Bonds::of(marked.order);
        }
    }
    Ok(conditions)
}

fn variants(
    drawn: QueryDraft,
    variations: &Variations,
    limits: &Limits,
) -> Result<Vec<QueryDraft>, ChemError> {
    if variations.is_empty() {
        return Ok(vec![drawn]);
    }
    let mut group_of = vec![None; drawn.atoms.len()];
    drawn.groups.iter().for_each(|&(group, atom)| group_of[atom as usize] = Some(group));
    let expansions =
        variations.expand(&adjacency(&drawn), &drawn.stereo, Semantics::Current, limits)?;
    let drafts = expansions.into_iter().map(|expansion| {
        let (atoms, bonds) = (expansion.atoms.iter().zip(0..), expansion.bonds.iter());
        let bond = |&([from, to], like): &([u32; 2], u32)| {
            Edge::new(from, to, drawn.bonds[like as usize].label)
        };
        QueryDraft {
            atoms: atoms.clone().map(|(&like, _)| drawn.atoms[like as usize].clone()).collect(),
            bonds: bonds.map(bond).collect(),
            places: (atoms.clone())
                .map(|(&like, atom)| ((atom as usize) < expansion.originals).then_some(like))
                .collect(),
            groups: atoms
                .filter_map(|(&like, atom)| Some((group_of[like as usize]?, atom)))
                .collect(),
            stereo: expansion.stereo,
        }
    });
    let drafts: Vec<_> =
        drafts.filter(|draft| adjacency(draft).repeated_bond().is_none()).collect();
    variations.check_any_is_left(drafts.len()).map(|()| drafts)
}
