//! The formula and the weight of a molecule. The masses are those of RDKit's periodic table.

use std::fmt::Write;

use smallvec::SmallVec;

use crate::chem::element::Element;
use crate::graph::Atom;

/// Atomic weights by atomic number, in thousandths of a dalton.
#[rustfmt::skip]
const WEIGHTS: [u32; 119] = [
    0, 1008, 4003, 6941, 9012, 10812, 12011, 14007, 15999, 18998, 20180, 22990, 24305, 26982, 28086,
    30974, 32067, 35453, 39948, 39098, 40078, 44956, 47867, 50944, 51996, 54938, 55845, 58933,
    58693, 63546, 65390, 69723, 72610, 74922, 78960, 79904, 83800, 85468, 87620, 88906, 91224,
    92906, 95940, 98000, 101070, 102906, 106420, 107868, 112412, 114818, 118711, 121760, 127600,
    126904, 131290, 132905, 137328, 138906, 140116, 140908, 144240, 145000, 150360, 151964, 157250,
    158925, 162500, 164930, 167260, 168934, 173040, 174967, 178490, 180948, 183840, 186207, 190230,
    192217, 195078, 196967, 200590, 204383, 207200, 208980, 209000, 210000, 222000, 223000, 226000,
    227000, 232038, 231036, 238029, 237000, 244000, 243000, 247000, 247000, 251000, 252000, 257000,
    258000, 259000, 262000, 267000, 268000, 269000, 270000, 269000, 278000, 281000, 281000, 285000,
    284000, 289000, 288000, 293000, 292000, 294000,
];

/// The isotopes used as labels and in medicine: symbol, mass number, and mass in units of 10 µDa.
#[rustfmt::skip]
const ISOTOPES: &[(&str, u16, u32)] = &[
    ("H", 1, 100783), ("H", 2, 201410), ("H", 3, 301605), ("Li", 6, 601512), ("Li", 7, 701600),
    ("B", 10, 1001294), ("B", 11, 1100931), ("C", 11, 1101143), ("C", 12, 1200000),
    ("C", 13, 1300335), ("C", 14, 1400324), ("N", 13, 1300574), ("N", 14, 1400307),
    ("N", 15, 1500011), ("O", 15, 1500307), ("O", 16, 1599491), ("O", 17, 1699913),
    ("O", 18, 1799916), ("F", 18, 1800094), ("F", 19, 1899840), ("Na", 22, 2199444),
    ("Na", 24, 2399096), ("P", 31, 3097376), ("P", 32, 3197391), ("P", 33, 3297173),
    ("S", 32, 3197207), ("S", 33, 3297146), ("S", 34, 3396787), ("S", 35, 3496903),
    ("Cl", 35, 3496885), ("Cl", 36, 3596831), ("Cl", 37, 3696590), ("Cr", 51, 5094477),
    ("Fe", 59, 5893488), ("Co", 57, 5693629), ("Co", 60, 5993382), ("Cu", 64, 6392976),
    ("Ga", 67, 6692820), ("Ga", 68, 6792798), ("Se", 75, 7492252), ("Br", 76, 7592454),
    ("Br", 77, 7692138), ("Br", 79, 7891834), ("Br", 81, 8091629), ("Br", 82, 8191680),
    ("Rb", 82, 8191821), ("Sr", 89, 8890745), ("Y", 90, 8990715), ("Zr", 89, 8890889),
    ("Tc", 99, 9890625), ("In", 111, 11090510), ("I", 123, 12290559), ("I", 124, 12390621),
    ("I", 125, 12490463), ("I", 127, 12690447), ("I", 131, 13090612), ("Xe", 133, 13290591),
    ("Sm", 153, 15292210), ("Lu", 177, 17694376), ("Tl", 201, 20097082), ("At", 211, 21098750),
    ("Ra", 223, 22301850), ("Ac", 225, 22502323),
];

/// In daltons. An isotope that is not listed weighs its mass number.
pub(super) fn weight<'a>(atoms: impl Iterator<Item = (Element, &'a Atom)>) -> f64 {
    let natural = |element: Element| 100 * u64::from(WEIGHTS[usize::from(element.number())]);
    let mass = |(element, atom): (Element, &Atom)| {
        let own = if atom.isotope == 0 || element == Element::PLACEHOLDER {
            natural(element)
        } else {
            let listed =
                ISOTOPES.iter().find(|it| (it.0, it.1) == (element.symbol(), atom.isotope));
            listed.map_or(100_000 * u64::from(atom.isotope), |it| it.2.into())
        };
        own + u64::from(atom.hydrogens) * natural(Element::H)
    };
    atoms.map(mass).sum::<u64>() as f64 / 1e5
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
