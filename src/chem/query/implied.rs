//! What an atom expression plainly implies. The answers are safe, not complete.

use crate::chem::element::Element;
use crate::chem::predicate::is_element;
use crate::graph::{AtomCount, AtomTest, Test, VertexFact, VertexTest};

/// Whether no aromatic atom can pass.
pub fn is_aliphatic(test: &VertexTest) -> bool {
    match test {
        Test::Is(VertexFact::Label(label)) => {
            matches!(label.as_str(), "H" | "F" | "Cl" | "Br" | "I")
        }
        Test::Is(VertexFact::Atom(test)) => {
            matches!(test, AtomTest::Aromatic(false) | AtomTest::Between(AtomCount::Rings, _, 0))
        }
        Test::Is(VertexFact::Roots(pattern)) => {
            pattern.vertices().first().is_some_and(is_aliphatic)
        }
        Test::AllOf(tests) => tests.iter().any(is_aliphatic),
        Test::OneOf(tests) => tests.iter().all(is_aliphatic),
        Test::Any | Test::Not(_) => false,
    }
}

/// The facts that the expression requires outright.
fn required(test: &VertexTest) -> impl Iterator<Item = &VertexFact> {
    let parts = if let Test::AllOf(tests) = test { tests } else { std::slice::from_ref(test) };
    parts.iter().filter_map(|part| if let Test::Is(fact) = part { Some(fact) } else { None })
}

pub fn element(test: &VertexTest) -> Option<Element> {
    required(test).find_map(|fact| match fact {
        VertexFact::Label(label) => Element::from_symbol(label.as_bytes()),
        _ => None,
    })
}

pub fn charge(test: &VertexTest) -> Option<i8> {
    required(test).find_map(|fact| match fact {
        VertexFact::Atom(AtomTest::Charge(charge)) => Some(*charge),
        _ => None,
    })
}

pub fn isotope(test: &VertexTest) -> Option<u16> {
    required(test).find_map(|fact| match fact {
        VertexFact::Atom(AtomTest::Isotope(isotope)) => Some(*isotope),
        _ => None,
    })
}

/// Whether a plain hydrogen atom is one of several alternatives, as in `[#1,F]`.
pub fn lists_hydrogen(test: &VertexTest) -> bool {
    match test {
        Test::OneOf(tests) => tests.contains(&is_element(Element::H)),
        Test::AllOf(tests) => tests.iter().any(lists_hydrogen),
        _ => false,
    }
}
