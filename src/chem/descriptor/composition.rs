//! The formula and the weight of a molecule.

use std::fmt::Write;

use smallvec::SmallVec;

use crate::chem::element::Element;
use crate::chem::mass;
use crate::graph::Atom;

/// In daltons.
pub(super) fn weight<'a>(atoms: impl Iterator<Item = (Element, &'a Atom)>) -> f64 {
    let with_hydrogens = |(element, atom): (Element, &Atom)| {
        mass::of(element, atom.isotope) + i64::from(atom.hydrogens) * mass::of(Element::H, 0)
    };
    atoms.map(with_hydrogens).sum::<i64>() as f64 / mass::DALTON as f64
}

/// Carbon, hydrogen, the other elements by symbol, and the net charge. Isotopes are not told apart.
pub(super) fn formula<'a>(atoms: impl Iterator<Item = (Element, &'a Atom)>) -> String {
    let mut counts =
        SmallVec::<[(Element, u64); 8]>::from_slice(&[(Element::C, 0), (Element::H, 0)]);
    let mut charge = 0_i64;
    for (element, atom) in atoms {
        match counts.iter_mut().find(|count| count.0 == element) {
            Some(count) => count.1 += 1,
            None => counts.push((element, 1)),
        }
        counts[1].1 += u64::from(atom.hydrogens);
        charge += i64::from(atom.charge);
    }
    counts[2..].sort_unstable_by_key(|count| count.0.symbol());
    let sign = (if charge > 0 { "+" } else { "-" }, charge.unsigned_abs());
    let terms = counts.iter().map(|&(element, count)| (element.symbol(), count)).chain([sign]);
    let mut text = String::new();
    for (symbol, count) in terms.filter(|term| term.1 > 0) {
        text.push_str(symbol);
        if count > 1 {
            _ = write!(text, "{count}");
        }
    }
    text
}
