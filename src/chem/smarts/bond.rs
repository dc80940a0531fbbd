//! Bond expressions, evaluated at once to the set of bonds that they allow.

use crate::chem::error::ChemError;
use crate::chem::notation::Scanner;
use crate::chem::predicate::Bonds;
use crate::chem::structure::Order;

/// What two adjacent atoms ask of the bond between them.
pub(super) fn unwritten() -> Bonds {
    Bonds::of(Order::Single) | Bonds::of(Order::Aromatic)
}

/// Reads an expression, if one is next. `&` binds tighter than `,`, and that than `;`.
pub(super) fn read(scanner: &mut Scanner) -> Result<Option<Bonds>, ChemError> {
    if !starts_term(scanner) {
        return Ok(None);
    }
    let (mut clauses, mut alternatives, mut terms) = (Bonds::ANY, Bonds::NONE, Bonds::ANY);
    loop {
        terms = terms & term(scanner)?;
        if scanner.eat(b'&') || starts_term(scanner) {
            continue;
        }
        alternatives = alternatives | std::mem::replace(&mut terms, Bonds::ANY);
        if scanner.eat(b',') {
            continue;
        }
        clauses = clauses & std::mem::replace(&mut alternatives, Bonds::NONE);
        if !scanner.eat(b';') {
            return Ok(Some(clauses));
        }
    }
}

fn starts_term(scanner: &Scanner) -> bool {
    scanner.peek().is_some_and(|byte| br"-=#$:~@/\<!".contains(&byte))
}

fn term(scanner: &mut Scanner) -> Result<Bonds, ChemError> {
    let negated = scanner.negation();
    let (bonds, length) = match scanner.rest() {
        [b'-', b'>', ..] | [b'<', b'-', ..] => (Bonds::of(Order::Dative), 2),
        [b'-', ..] => (Bonds::of(Order::Single), 1),
        [b'=', ..] => (Bonds::of(Order::Double), 1),
        [b'#', ..] => (Bonds::of(Order::Triple), 1),
        [b'$', ..] => (Bonds::of(Order::Quadruple), 1),
        [b':', ..] => (Bonds::of(Order::Aromatic), 1),
        [b'~', ..] => (Bonds::ANY, 1),
        [b'@', ..] => (Bonds::IN_RING, 1),
        [b'/' | b'\\', b'?', ..] => (unwritten(), 2),
        [b'/' | b'\\', ..] => (unwritten(), 1),
        _ => return Err(scanner.expected("a bond")),
    };
    scanner.skip(length);
    Ok(if negated { !bonds } else { bonds })
}
