//! Compiles SMARTS to a pattern, with the meaning that RDKit gives it.
//!
//! Nothing is perceived: the pattern asks for what the text says. Only `$(...)` recurses, and no
//! deeper than the nesting limit.

mod atom;
mod bond;
mod implied;
mod warnings;

use super::cxsmiles;
use super::element::Element;
use super::error::{ChemError, Place};
use super::notation::{self, Dialect, Scanner};
use super::predicate::{Bonds, all_of};
use super::query::{self, ChemicalQuery};
use super::semantics::Semantics;
use super::structure::{BondAdjacency, Order, Site, Structure};
use crate::graph::{Edge, LimitExceeded, Limits, Pattern, VertexTest};
use atom::Enclosing;

/// Bounds a query's tests in proportion to the atoms that it may have.
const TESTS_PER_ATOM: usize = 64;

pub(super) fn compile(
    text: &str,
    semantics: Semantics,
    limits: &Limits,
) -> Result<ChemicalQuery, ChemError> {
    let mut shared =
        Compilation { limits, depth: 0, atoms: 0, tests: 0, lints: Default::default() };
    let mut smarts = Smarts::new(&mut shared);
    let (text, extension) = match semantics {
        Semantics::Format1 => (text.trim(), None),
        Semantics::Current => cxsmiles::split(text.trim()),
    };
    notation::read_all(Scanner::new(text, Place::Smarts), &mut smarts)?;
    let warning = match extension {
        Some(extension) => smarts.extend(extension, Place::Smarts(text.len() + 2))?,
        None => None,
    };
    let pattern = smarts.finish()?;
    let warnings = shared.lints.into_warnings().into_iter().chain(warning).collect();
    Ok(ChemicalQuery { pattern, warnings })
}

/// What a pattern has in common with those nested in it.
struct Compilation<'a> {
    limits: &'a Limits,
    depth: usize,
    atoms: usize,
    tests: usize,
    lints: warnings::Lints,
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

    fn nested(&mut self, scanner: &mut Scanner) -> Result<Pattern, ChemError> {
        self.depth += 1;
        self.limits.check_nesting(self.depth)?;
        let mut smarts = Smarts::new(self);
        notation::read(scanner, &mut smarts)?;
        let pattern = smarts.finish();
        self.depth -= 1;
        pattern
    }
}

struct Smarts<'a, 'b> {
    shared: &'a mut Compilation<'b>,
    atoms: Vec<VertexTest>,
    places: Vec<Place>,
    bonds: Vec<Edge<Bonds>>,
}

impl<'a, 'b> Smarts<'a, 'b> {
    fn new(shared: &'a mut Compilation<'b>) -> Self {
        Self { shared, atoms: Vec::new(), places: Vec::new(), bonds: Vec::new() }
    }

    /// Adds what the extension of a CXSMARTS asks, by applying it to a skeleton of wildcards.
    /// Returns any warning.
    fn extend(&mut self, extension: &str, place: Place) -> Result<Option<String>, ChemError> {
        let (mut skeleton, limits) = (Structure::default(), self.shared.limits);
        self.atoms.iter().for_each(|_| _ = skeleton.add_site(Site::of(Element::PLACEHOLDER)));
        self.bonds.iter().for_each(|bond| skeleton.add_bond(bond.from, bond.to, Order::Single));
        if skeleton.adjacency().repeated_bond().is_some() {
            // `finish` refuses it, and says where.
            return Ok(None);
        }
        let (skeleton, conditions) =
            cxsmiles::apply(skeleton, Some(extension), place, Semantics::Current, limits)?;
        let asked = query::compile(&skeleton, &conditions, limits)?.pattern;
        for (atom, asked) in self.atoms.iter_mut().zip(asked.vertices()) {
            *atom = all_of([atom.clone(), asked.clone()]);
        }
        for (bond, marked) in self.bonds.iter_mut().zip(&skeleton.bonds) {
            if marked.order != Order::Single {
                bond.label = Bonds::of(marked.order);
            }
        }
        Ok(conditions.warning())
    }

    fn finish(self) -> Result<Pattern, ChemError> {
        let ends = self.bonds.iter().map(|bond| [bond.from, bond.to]);
        if let Some(atom) = BondAdjacency::new(self.atoms.len(), ends).repeated_bond() {
            let cause = "this atom has two bonds to one atom, or a bond to itself";
            return Err(self.places[atom as usize].syntax(cause));
        }
        self.shared.lints.inspect(&self.atoms, &self.bonds, self.shared.depth > 0);
        // No aromatic bond ends at an aliphatic atom. Saying so lets the index screen on the bond.
        let aliphatic: Vec<bool> = self.atoms.iter().map(implied::is_aliphatic).collect();
        let edge = |bond: &Edge<Bonds>| {
            let narrowed = bond.label & !Bonds::of(Order::Aromatic);
            let narrows = aliphatic[bond.from as usize] || aliphatic[bond.to as usize];
            let allowed = if narrows && bond.label != Bonds::ANY { narrowed } else { bond.label };
            Edge::new(bond.from, bond.to, allowed.test())
        };
        let edges = self.bonds.iter().map(edge).collect();
        Ok(Pattern::new(self.atoms, edges).expect("the notation joins only atoms that exist"))
    }
}

impl Dialect for Smarts<'_, '_> {
    type Bond = Bonds;

    fn atom(&mut self, scanner: &mut Scanner) -> Result<u32, ChemError> {
        self.shared.count_atoms(1)?;
        self.places.push(scanner.place());
        self.atoms.push(atom::read(scanner, self.shared)?);
        Ok(self.atoms.len() as u32 - 1)
    }

    fn bond(&mut self, scanner: &mut Scanner) -> Result<Option<Bonds>, ChemError> {
        bond::read(scanner)
    }

    fn connect(&mut self, from: u32, to: u32, bond: Option<Bonds>) -> Result<(), ChemError> {
        self.shared.count_test()?;
        self.shared.limits.check_query(0, self.bonds.len() + 1)?;
        self.bonds.push(Edge::new(from, to, bond.unwrap_or_else(bond::unwritten)));
        Ok(())
    }
}
