//! Atom expressions.

use super::hybridization;
use crate::chem::element::Element;
use crate::chem::error::{ChemError, Place};
use crate::chem::notation::Scanner;
use crate::chem::predicate::{UNBOUNDED, all_of, between, has, is_element, is_one_of, not, one_of};
use crate::graph::{AtomCount, AtomTest, Edge, Pattern, Test, VertexFact, VertexTest};

/// The largest ring that [`crate::graph::Atom::ring_sizes`] tells from larger ones.
const LARGEST_RING_SIZE: i16 = 30;

/// What an atom expression needs of the SMARTS that it stands in.
pub(super) trait Enclosing {
    fn count_atoms(&mut self, atoms: usize) -> Result<(), ChemError>;
    fn count_test(&mut self) -> Result<(), ChemError>;
    /// Refuses what the first release cannot read, on a collection that it may still serve.
    fn check_upgraded(&self, place: Place, what: &'static str) -> Result<(), ChemError>;
    /// Reads the inside of a `$(...)`.
    fn nested(&mut self, scanner: &mut Scanner) -> Result<Pattern, ChemError>;
}

pub(super) fn read(
    scanner: &mut Scanner,
    smarts: &mut impl Enclosing,
) -> Result<VertexTest, ChemError> {
    if !scanner.eat(b'[') {
        let organic = scanner.organic_element().map(element);
        return organic.or_else(|| wildcard(scanner)).ok_or_else(|| scanner.expected("an atom"));
    }
    // `H` counts hydrogens, but in `[H]`, `[2H]` and `[H+]` it is the element.
    let after_isotope = scanner.rest().iter().skip_while(|byte| byte.is_ascii_digit());
    let mut after_isotope = after_isotope.copied();
    let is_hydrogen = after_isotope.next() == Some(b'H')
        && !after_isotope.clone().next().is_some_and(|byte| byte.is_ascii_digit())
        && matches!(after_isotope.find(|byte| !b"+-0123456789".contains(byte)), Some(b']' | b':'));
    let test = if is_hydrogen { hydrogen(scanner)? } else { expression(scanner, smarts)? };
    scanner.close_bracket()?;
    Ok(test)
}

fn hydrogen(scanner: &mut Scanner) -> Result<VertexTest, ChemError> {
    let isotope = scanner.number()?.map(AtomTest::Isotope);
    scanner.expect(b'H')?;
    let charge = scanner.charge()?.map(AtomTest::Charge);
    Ok(all_of(
        [is_element(Element::H)].into_iter().chain(isotope.into_iter().chain(charge).map(has)),
    ))
}

/// `&` and adjacency bind tighter than `,`, and that than `;`.
fn expression(scanner: &mut Scanner, smarts: &mut impl Enclosing) -> Result<VertexTest, ChemError> {
    let (mut clauses, mut alternatives, mut terms) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        smarts.count_test()?;
        let negated = scanner.negation();
        let term = term(scanner, smarts)?;
        terms.push(if negated { not(term) } else { term });
        if scanner.eat(b'&') || !matches!(scanner.peek(), None | Some(b',' | b';' | b':' | b']')) {
            continue;
        }
        alternatives.push(all_of(terms.drain(..)));
        if scanner.eat(b',') {
            continue;
        }
        clauses.push(one_of(alternatives.drain(..)));
        if !scanner.eat(b';') {
            return Ok(all_of(clauses));
        }
    }
}

fn term(scanner: &mut Scanner, smarts: &mut impl Enclosing) -> Result<VertexTest, ChemError> {
    // A mass belongs to the element after it, so that `!13C` negates both.
    let isotope = scanner.number()?.map(|mass| has(AtomTest::Isotope(mass)));
    match (isotope, kind_of_atom(scanner)?) {
        (None, None) => property(scanner, smarts),
        (isotope, kind) => Ok(all_of(kind.into_iter().chain(isotope))),
    }
}

fn kind_of_atom(scanner: &mut Scanner) -> Result<Option<VertexTest>, ChemError> {
    if scanner.eat(b'#') {
        let place = scanner.place();
        let element = Element::from_number(scanner.required_number()?);
        return Ok(Some(is_element(
            element.ok_or_else(|| place.syntax("no element has this number"))?,
        )));
    }
    let found = match scanner.rest() {
        // Nitrogen with a hydrogen is meant, not nihonium.
        [b'N', b'h', ..] => scanner.organic_element(),
        [b'H', next, ..] if Element::from_symbol(&[b'H', *next]).is_none() => None,
        _ => scanner.element(),
    };
    Ok(found.map(element).or_else(|| wildcard(scanner)))
}

fn element((element, aromatic): (Element, bool)) -> VertexTest {
    let case_matters = aromatic
        || matches!(
            element,
            Element::B | Element::C | Element::N | Element::O | Element::P | Element::S
        );
    all_of(
        [is_element(element)]
            .into_iter()
            .chain(case_matters.then(|| has(AtomTest::Aromatic(aromatic)))),
    )
}

fn wildcard(scanner: &mut Scanner) -> Option<VertexTest> {
    let test = match scanner.peek()? {
        b'*' => Test::Any,
        b'a' => has(AtomTest::Aromatic(true)),
        b'A' => has(AtomTest::Aromatic(false)),
        _ => return None,
    };
    scanner.skip(1);
    Some(test)
}

fn property(scanner: &mut Scanner, smarts: &mut impl Enclosing) -> Result<VertexTest, ChemError> {
    const ONE: (i16, i16) = (1, 1);
    const SOME: (i16, i16) = (1, UNBOUNDED);
    let (count, if_bare) = match scanner.rest() {
        [b'H', ..] => (AtomCount::Hydrogens, ONE),
        // `d` leaves out ordinary hydrogens, which are no neighbours here anyway.
        [b'D' | b'd', ..] => (AtomCount::Neighbours, ONE),
        [b'X', ..] => (AtomCount::Connections, ONE),
        [b'v', ..] => (AtomCount::Valence, ONE),
        [b'h', ..] => (AtomCount::FoldedHydrogens, SOME),
        [b'R', ..] => (AtomCount::Rings, SOME),
        [b'r', ..] => (AtomCount::SmallestRing, SOME),
        [b'x', ..] => (AtomCount::RingBonds, SOME),
        [b'+', b'{', ..] => (AtomCount::Charge, ONE),
        [b'-', b'{', ..] => {
            let (least, most) = bounds(scanner, ONE)?;
            return Ok(between(AtomCount::Charge, -most, -least));
        }
        [b'k', ..] => return ring_size(scanner),
        [letter @ (b'z' | b'Z'), ..] => {
            return hetero_neighbours(bounds(scanner, SOME)?, *letter == b'Z', smarts);
        }
        [b'$', b'(', ..] => {
            scanner.skip(2);
            let pattern = smarts.nested(scanner)?;
            return scanner.expect(b')').map(|()| roots(pattern));
        }
        [b'^', ..] => {
            let place = scanner.place();
            smarts.check_upgraded(place, "hybridization (`^`)")?;
            smarts.count_atoms(hybridization::NESTED_ATOMS)?;
            scanner.skip(1);
            let test = hybridization::test(scanner.required_number()?);
            return test.ok_or_else(|| place.syntax("a hybridization is a number from 0 to 5"));
        }
        _ if scanner.chirality()? => {
            scanner.eat(b'?');
            return Ok(Test::Any);
        }
        _ => {
            let charge = scanner.charge()?.map(|charge| has(AtomTest::Charge(charge)));
            return charge.ok_or_else(|| scanner.expected("an element or a property of an atom"));
        }
    };
    let (least, most) = bounds(scanner, if_bare)?;
    Ok(between(count, least, most))
}

/// Reads a letter with its number or range: `D`, `D2`, `D{2-3}`, `D{-3}` or `D{2-}`.
fn bounds(scanner: &mut Scanner, if_bare: (i16, i16)) -> Result<(i16, i16), ChemError> {
    scanner.skip(1);
    if !scanner.eat(b'{') {
        return Ok(scanner.number::<u8>()?.map_or(if_bare, |value| (value.into(), value.into())));
    }
    let least = scanner.number::<u8>()?;
    scanner.expect(b'-')?;
    let most =
        if least.is_some() { scanner.number()? } else { Some(scanner.required_number::<u8>()?) };
    scanner.expect(b'}')?;
    Ok((least.map_or(-UNBOUNDED, i16::from), most.map_or(UNBOUNDED, i16::from)))
}

fn ring_size(scanner: &mut Scanner) -> Result<VertexTest, ChemError> {
    let place = scanner.place();
    let (least, most) = bounds(scanner, (1, UNBOUNDED))?;
    if most == 0 {
        return Ok(between(AtomCount::Rings, 0, 0));
    }
    if least > LARGEST_RING_SIZE || (LARGEST_RING_SIZE + 1..UNBOUNDED).contains(&most) {
        return Err(place.unsupported(format!("`k` with a size above {LARGEST_RING_SIZE}")));
    }
    let sizes = (least.max(0)..=most.min(LARGEST_RING_SIZE + 1)).map(|size| 1 << size);
    Ok(has(AtomTest::InRingOfSize(sizes.sum())))
}

/// `z` and `Z` are rare, so they are asked as nested patterns rather than stored with each atom.
fn hetero_neighbours(
    (least, most): (i16, i16),
    aliphatic: bool,
    smarts: &mut impl Enclosing,
) -> Result<VertexTest, ChemError> {
    let hetero = not(is_one_of([Element::C, Element::H]));
    let hetero =
        all_of([hetero].into_iter().chain(aliphatic.then(|| has(AtomTest::Aromatic(false)))));
    let mut at_least = |count: i16| {
        if count <= 0 {
            return Ok(Test::Any);
        }
        smarts.count_atoms(count as usize + 1)?;
        let vertices = [Test::Any].into_iter().chain((0..count).map(|_| hetero.clone()));
        let edges = (1..=count as u32).map(|leaf| Edge::new(0, leaf, Test::Any));
        let star = Pattern::new(vertices.collect(), edges.collect());
        Ok::<_, ChemError>(roots(star.expect("every leaf is a vertex")))
    };
    let not_more = if most == UNBOUNDED { Test::Any } else { not(at_least(most + 1)?) };
    Ok(all_of([at_least(least)?, not_more]))
}

fn roots(pattern: Pattern) -> VertexTest {
    Test::Is(VertexFact::Roots(Box::new(pattern)))
}
