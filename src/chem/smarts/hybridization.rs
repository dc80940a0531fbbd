//! `^0` to `^5`: an atom's hybridization as RDKit assigns it.
//!
//! It follows from the count of σ bonds and lone pairs, except that a conjugated lone pair makes an
//! sp³ atom sp². Few queries ask, so conjugation is a nested pattern and is not stored with atoms.

use std::collections::BTreeMap;

use crate::chem::element::Element;
use crate::chem::predicate::{Bonds, all_of, between, has, is_one_of, not, one_of};
use crate::chem::structure::Order;
use crate::graph::{AtomCount, AtomTest, Edge, Pattern, Test, VertexFact, VertexTest};

/// The atoms of the nested pattern.
pub(super) const NESTED_ATOMS: usize = 3;

/// `None` for a number that names no hybridization.
pub(super) fn test(number: u8) -> Option<VertexTest> {
    Some(match number {
        0 => one_of([orbitals(0), orbitals(1)]),
        2 => one_of([orbitals(3), all_of([orbitals(4), is_conjugated()])]),
        3 => all_of([orbitals(4), not(is_conjugated())]),
        1 | 4 | 5 => orbitals(number + 1),
        _ => return None,
    })
}

fn orbitals(count: u8) -> VertexTest {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    Element::all()
        .for_each(|element| groups.entry(element.outer_electrons()).or_default().push(element));
    one_of(groups.into_iter().map(|(electrons, elements)| {
        let count = AtomTest::Orbitals { outer_electrons: electrons as u8, count };
        all_of([is_one_of(elements), has(count)])
    }))
}

/// Aromatic, or beside a multiple bond. Past the second period, only terminal atoms take part.
fn is_conjugated() -> VertexTest {
    let connections = |least, most| between(AtomCount::Connections, least, most);
    let takes_part = |least| {
        let light = is_one_of([Element::B, Element::C, Element::N, Element::O, Element::SI]);
        let terminal =
            all_of([is_one_of([Element::S, Element::SE, Element::TE]), connections(1, 1)]);
        one_of([all_of([light, connections(least, 3)]), terminal])
    };
    let multiple = Bonds::of(Order::Double) | Bonds::of(Order::Triple) | Bonds::of(Order::Aromatic);
    let edges = vec![Edge::new(0, 1, Test::Any), Edge::new(1, 2, multiple.test())];
    let chain = Pattern::new(vec![takes_part(1), takes_part(2), takes_part(1)], edges);
    let beside = Test::Is(VertexFact::Roots(Box::new(chain.expect("it has three vertices"))));
    one_of([has(AtomTest::Aromatic(true)), beside])
}
