//! Reads SMILES, in one pass. Atom maps are checked and passed over.

use super::cxsmiles;
use super::element::Element;
use super::error::{ChemError, Place};
use super::notation::{self, Dialect, Scanner};
use super::query::Conditions;
use super::semantics::Semantics;
use super::structure::{Filling, Order, Site, StereoMarks, Structure};
use crate::graph::Limits;

pub(super) fn read(
    text: &str,
    semantics: Semantics,
    marks: StereoMarks,
    limits: &Limits,
) -> Result<(Structure, Conditions), ChemError> {
    let (text, extension) = cxsmiles::split(text.trim());
    let room = text.len().min(256);
    let (sites, bonds) = (Vec::with_capacity(room), Vec::with_capacity(room));
    let structure = Structure { sites, bonds, ..Structure::default() };
    let mut smiles = SmilesParser { structure, limits };
    smiles.structure.stereo =
        notation::read_all(Scanner::new(text, Place::Smiles), &mut smiles, marks)?;
    cxsmiles::apply(smiles.structure, extension, Place::Smiles(text.len() + 2), semantics, limits)
}

struct SmilesParser<'a> {
    structure: Structure,
    limits: &'a Limits,
}

#[derive(Clone, Copy)]
enum Spelling {
    Forward(Order),
    /// `<-`
    DativeBackward,
}

impl Dialect for SmilesParser<'_> {
    type Bond = Spelling;

    fn atom(&mut self, scanner: &mut Scanner) -> Result<u32, ChemError> {
        let site = if let Some((element, aromatic)) = scanner.organic_element() {
            Site { aromatic, ..Site::of(element) }
        } else if scanner.eat(b'[') {
            bracket_atom(scanner)?
        } else if scanner.eat(b'*') {
            Site::of(Element::PLACEHOLDER)
        } else {
            return Err(scanner.expected("an atom"));
        };
        self.limits.check_graph(self.structure.sites.len() + 1, 0)?;
        Ok(self.structure.add_site(site))
    }

    fn bond(&mut self, scanner: &mut Scanner) -> Result<Option<Spelling>, ChemError> {
        let forward = |order| Some(Spelling::Forward(order));
        let (bond, length) = match scanner.rest() {
            [b'-', b'>', ..] => (forward(Order::Dative), 2),
            [b'<', b'-', ..] => (Some(Spelling::DativeBackward), 2),
            [b'-', ..] => (forward(Order::Single), 1),
            [b'=', ..] => (forward(Order::Double), 1),
            [b'#', ..] => (forward(Order::Triple), 1),
            [b'$', ..] => (forward(Order::Quadruple), 1),
            [b':', ..] => (forward(Order::Aromatic), 1),
            [b'~', ..] => (forward(Order::Unknown), 1),
            // A doubled backslash is what careless quoting leaves behind.
            [b'\\', b'\\', ..] => (None, 2),
            [b'/' | b'\\', ..] => (None, 1),
            _ => (None, 0),
        };
        scanner.skip(length);
        Ok(bond)
    }

    fn connect(&mut self, from: u32, to: u32, bond: Option<Spelling>) -> Result<(), ChemError> {
        self.limits.check_graph(0, self.structure.bonds.len() + 1)?;
        let may_be_aromatic = |atom| {
            let site = self.structure.site(atom);
            site.aromatic || site.element == Element::PLACEHOLDER
        };
        let (from, to, order) = match bond {
            Some(Spelling::Forward(order)) => (from, to, order),
            Some(Spelling::DativeBackward) => (to, from, Order::Dative),
            None if may_be_aromatic(from) && may_be_aromatic(to) => (from, to, Order::Aromatic),
            None => (from, to, Order::Single),
        };
        self.structure.add_bond(from, to, order);
        Ok(())
    }
}

/// What follows a `[`.
fn bracket_atom(scanner: &mut Scanner) -> Result<Site, ChemError> {
    let isotope = scanner.number()?.unwrap_or(0);
    let (element, aromatic) = if scanner.eat(b'*') {
        (Element::PLACEHOLDER, false)
    } else if scanner.eat(b'#') {
        let place = scanner.place();
        let element = Element::from_number(scanner.required_number()?);
        (element.ok_or_else(|| place.syntax("no element has this number"))?, false)
    } else {
        scanner.element().ok_or_else(|| scanner.expected("an element"))?
    };
    scanner.chirality()?;
    let hydrogens = if scanner.eat(b'H') { scanner.number()?.unwrap_or(1) } else { 0 };
    let charge = scanner.charge()?.unwrap_or(0);
    if let Some(b',' | b';' | b'&' | b'!' | b'$' | b'X' | b'D' | b'R') = scanner.peek() {
        return Err(scanner.place().syntax("this is SMARTS, which must be sent as `smarts`"));
    }
    scanner.close_bracket()?;
    Ok(Site {
        isotope,
        aromatic,
        hydrogens,
        charge,
        filling: Filling::Radicals,
        ..Site::of(element)
    })
}
