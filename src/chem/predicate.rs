//! The tests that chemical queries are made of.

use std::ops::{BitAnd, BitOr, Not};

use super::element::Element;
use super::structure::Order;
use crate::graph::{AtomCount, AtomTest, EdgeFact, EdgeTest, Test, VertexFact, VertexTest};

/// The upper bound of a count that has none.
pub(super) const UNBOUNDED: i16 = i16::MAX;

pub(super) fn is_element(element: Element) -> VertexTest {
    Test::Is(VertexFact::Label(element.label()))
}

pub(super) fn is_one_of(elements: impl IntoIterator<Item = Element>) -> VertexTest {
    one_of(elements.into_iter().map(is_element))
}

pub(super) fn has(test: AtomTest) -> VertexTest {
    Test::Is(VertexFact::Atom(test))
}

pub(super) fn between(count: AtomCount, least: i16, most: i16) -> VertexTest {
    has(AtomTest::Between(count, least, most))
}

pub(super) fn exactly(count: AtomCount, value: i16) -> VertexTest {
    between(count, value, value)
}

pub(super) fn not<F>(test: Test<F>) -> Test<F> {
    match test {
        Test::Not(inner) => *inner,
        test => Test::Not(Box::new(test)),
    }
}

/// A conjunction, with nested ones flattened.
pub(super) fn all_of<F>(tests: impl IntoIterator<Item = Test<F>>) -> Test<F> {
    let mut parts = Vec::new();
    for test in tests {
        match test {
            Test::Any => {}
            Test::AllOf(inner) => parts.extend(inner),
            test => parts.push(test),
        }
    }
    if parts.len() > 1 { Test::AllOf(parts) } else { parts.pop().unwrap_or(Test::Any) }
}

pub(super) fn one_of<F>(tests: impl IntoIterator<Item = Test<F>>) -> Test<F> {
    let mut parts: Vec<_> = tests.into_iter().collect();
    if parts.len() == 1 { parts.swap_remove(0) } else { Test::OneOf(parts) }
}

/// A set of bonds: one bit for each order in a chain, and one for each in a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bonds(u16);

impl Bonds {
    const ORDERS: u16 = (1 << Order::ALL.len()) - 1;
    pub const NONE: Self = Self(0);
    pub const IN_RING: Self = Self(Self::ORDERS << 8);
    pub const ANY: Self = Self(Self::IN_RING.0 | Self::ORDERS);

    pub fn of(order: Order) -> Self {
        Self(0x0101 << order as u8)
    }

    pub fn test(self) -> EdgeTest {
        let [in_chain, in_ring] = self.0.to_le_bytes();
        let orders = |bits: u8| {
            if u16::from(bits) == Self::ORDERS {
                return Test::Any;
            }
            let chosen = Order::ALL.into_iter().filter(|&order| bits >> order as u8 & 1 == 1);
            one_of(chosen.map(|order| Test::Is(EdgeFact::Label(order.label()))))
        };
        if in_chain == in_ring {
            return orders(in_ring);
        }
        let ring = || Test::Is(EdgeFact::InRing);
        let cases = [(in_ring, ring()), (in_chain, not(ring()))].into_iter();
        one_of(cases.filter(|case| case.0 != 0).map(|(bits, place)| all_of([orders(bits), place])))
    }
}

impl BitAnd for Bonds {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Bonds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Not for Bonds {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ Self::ANY.0)
    }
}
