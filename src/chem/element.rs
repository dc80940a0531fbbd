//! The periodic table, as far as valence and aromaticity need it.

use crate::graph::Label;

/// An atomic number. 0 is the placeholder `*`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Element(u8);

/// A set of valences. It is empty for an element that has no usual one, such as iron.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Valences(u8);

/// Symbol, commonest mass number, outer electrons and usual valences.
#[rustfmt::skip]
const TABLE: [(&str, u16, u8, &[u8]); 119] = [
    ("*", 0, 0, &[]), ("H", 1, 1, &[1]), ("He", 4, 2, &[0]), ("Li", 7, 1, &[1]), ("Be", 9, 2, &[2]),
    ("B", 11, 3, &[3]), ("C", 12, 4, &[4]), ("N", 14, 5, &[3]), ("O", 16, 6, &[2]),
    ("F", 19, 7, &[1]), ("Ne", 20, 8, &[0]), ("Na", 23, 1, &[1]), ("Mg", 24, 2, &[2]),
    ("Al", 27, 3, &[3]), ("Si", 28, 4, &[4]), ("P", 31, 5, &[3, 5]), ("S", 32, 6, &[2, 4, 6]),
    ("Cl", 35, 7, &[1]), ("Ar", 40, 8, &[0]), ("K", 39, 1, &[1]), ("Ca", 40, 2, &[2]),
    ("Sc", 45, 3, &[]), ("Ti", 48, 4, &[]), ("V", 51, 5, &[]), ("Cr", 52, 6, &[]),
    ("Mn", 55, 7, &[]), ("Fe", 56, 8, &[]), ("Co", 59, 9, &[]), ("Ni", 58, 10, &[]),
    ("Cu", 63, 11, &[]), ("Zn", 64, 2, &[]), ("Ga", 69, 3, &[3]), ("Ge", 74, 4, &[4]),
    ("As", 75, 5, &[3, 5]), ("Se", 80, 6, &[2, 4, 6]), ("Br", 79, 7, &[1]), ("Kr", 84, 8, &[0]),
    ("Rb", 85, 1, &[1]), ("Sr", 88, 2, &[2]), ("Y", 89, 3, &[]), ("Zr", 90, 4, &[]),
    ("Nb", 93, 5, &[]), ("Mo", 98, 6, &[]), ("Tc", 97, 7, &[]), ("Ru", 102, 8, &[]),
    ("Rh", 103, 9, &[]), ("Pd", 106, 10, &[]), ("Ag", 107, 11, &[]), ("Cd", 114, 2, &[]),
    ("In", 115, 3, &[3]), ("Sn", 120, 4, &[2, 4]), ("Sb", 121, 5, &[3, 5]),
    ("Te", 130, 6, &[2, 4, 6]), ("I", 127, 7, &[1, 3, 5]), ("Xe", 132, 8, &[0, 2, 4, 6]),
    ("Cs", 133, 1, &[1]), ("Ba", 138, 2, &[2]), ("La", 139, 3, &[]), ("Ce", 140, 4, &[]),
    ("Pr", 141, 3, &[]), ("Nd", 142, 4, &[]), ("Pm", 145, 5, &[]), ("Sm", 152, 6, &[]),
    ("Eu", 153, 7, &[]), ("Gd", 158, 8, &[]), ("Tb", 159, 9, &[]), ("Dy", 164, 10, &[]),
    ("Ho", 165, 11, &[]), ("Er", 166, 12, &[]), ("Tm", 169, 13, &[]), ("Yb", 174, 14, &[]),
    ("Lu", 175, 15, &[]), ("Hf", 180, 4, &[]), ("Ta", 181, 5, &[]), ("W", 184, 6, &[]),
    ("Re", 187, 7, &[]), ("Os", 192, 8, &[]), ("Ir", 193, 9, &[]), ("Pt", 195, 10, &[]),
    ("Au", 197, 11, &[]), ("Hg", 202, 2, &[]), ("Tl", 205, 3, &[]), ("Pb", 208, 4, &[2, 4]),
    ("Bi", 209, 5, &[3, 5]), ("Po", 209, 6, &[2, 4, 6]), ("At", 210, 7, &[1, 3, 5]),
    ("Rn", 222, 8, &[0]), ("Fr", 223, 1, &[1]), ("Ra", 226, 2, &[2]), ("Ac", 227, 3, &[]),
    ("Th", 232, 4, &[]), ("Pa", 231, 3, &[]), ("U", 238, 4, &[]), ("Np", 236, 5, &[]),
    ("Pu", 238, 6, &[]), ("Am", 241, 7, &[]), ("Cm", 243, 8, &[]), ("Bk", 247, 9, &[]),
    ("Cf", 249, 10, &[]), ("Es", 252, 11, &[]), ("Fm", 257, 12, &[]), ("Md", 258, 13, &[]),
    ("No", 259, 14, &[]), ("Lr", 262, 15, &[]), ("Rf", 267, 2, &[]), ("Db", 268, 2, &[]),
    ("Sg", 271, 2, &[]), ("Bh", 270, 2, &[]), ("Hs", 269, 2, &[]), ("Mt", 278, 2, &[]),
    ("Ds", 281, 2, &[]), ("Rg", 281, 2, &[]), ("Cn", 285, 2, &[]), ("Nh", 284, 2, &[]),
    ("Fl", 289, 2, &[]), ("Mc", 288, 2, &[]), ("Lv", 293, 2, &[]), ("Ts", 292, 2, &[]),
    ("Og", 294, 2, &[]),
];

/// Atomic numbers by [`symbol_slot`], with 0 where there is no element.
const BY_SYMBOL: [u8; 26 * 27] = {
    let mut numbers = [0; 26 * 27];
    let mut number = 1;
    while number < TABLE.len() {
        numbers[symbol_slot(TABLE[number].0.as_bytes()).unwrap()] = number as u8;
        number += 1;
    }
    numbers
};

const VALENCES: [Valences; TABLE.len()] = {
    let mut sets = [Valences(0); TABLE.len()];
    let mut number = 0;
    while number < TABLE.len() {
        let mut rest = TABLE[number].3;
        while let [valence, others @ ..] = rest {
            sets[number].0 |= 1 << *valence;
            rest = others;
        }
        number += 1;
    }
    sets
};

const fn symbol_slot(symbol: &[u8]) -> Option<usize> {
    match *symbol {
        [first @ b'A'..=b'Z'] => Some((first - b'A') as usize * 27),
        [first @ b'A'..=b'Z', second @ b'a'..=b'z'] => {
            Some((first - b'A') as usize * 27 + (second - b'a') as usize + 1)
        }
        _ => None,
    }
}

impl Element {
    pub const PLACEHOLDER: Self = Self(0);
    pub const H: Self = Self(1);
    pub const B: Self = Self(5);
    pub const C: Self = Self(6);
    pub const N: Self = Self(7);
    pub const O: Self = Self(8);
    pub const F: Self = Self(9);
    pub const SI: Self = Self(14);
    pub const P: Self = Self(15);
    pub const S: Self = Self(16);
    pub const CL: Self = Self(17);
    pub const AS: Self = Self(33);
    pub const SE: Self = Self(34);
    pub const BR: Self = Self(35);
    pub const TE: Self = Self(52);
    pub const I: Self = Self(53);
    pub const AT: Self = Self(85);

    pub fn from_number(number: u32) -> Option<Self> {
        (number < TABLE.len() as u32).then_some(Self(number as u8))
    }

    pub fn from_symbol(symbol: &[u8]) -> Option<Self> {
        Some(Self(BY_SYMBOL[symbol_slot(symbol)?])).filter(|&found| found != Self::PLACEHOLDER)
    }

    /// A label that is no element's symbol gives the placeholder.
    pub fn of_label(label: &str) -> Self {
        Self::from_symbol(label.as_bytes()).unwrap_or(Self::PLACEHOLDER)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (1..TABLE.len() as u8).map(Self)
    }

    pub fn number(self) -> u8 {
        self.0
    }

    pub fn symbol(self) -> &'static str {
        TABLE[usize::from(self.0)].0
    }

    pub fn label(self) -> Label {
        Label::new_static(self.symbol())
    }

    pub fn commonest_isotope(self) -> u16 {
        TABLE[usize::from(self.0)].1
    }

    pub fn outer_electrons(self) -> i32 {
        TABLE[usize::from(self.0)].2.into()
    }

    pub fn is_metal(self) -> bool {
        !matches!(self.0, 0..=2 | 5..=10 | 14..=18 | 33..=36 | 52..=54 | 85 | 86)
    }

    /// Whether SMILES may write the element without brackets.
    pub fn is_organic(self) -> bool {
        matches!(self.0, 0 | 5..=9 | 15..=17 | 35 | 53)
    }

    /// Whether SMILES has an aromatic spelling of the element.
    pub fn has_lower_case(self) -> bool {
        matches!(self.0, 5..=8 | 14..=16 | 33 | 34 | 52)
    }

    /// Ranks by group, then by period, which is all that the aromaticity model asks for.
    pub fn is_more_electronegative_than(self, other: Self) -> bool {
        (self.outer_electrons(), other.0) > (other.outer_electrons(), self.0)
    }

    /// The neutral element with as many electrons as this ion: carbon for N+.
    pub fn isoelectronic(self, charge: i8) -> Self {
        Self((i32::from(self.0) - i32::from(charge)).clamp(0, TABLE.len() as i32 - 1) as u8)
    }

    pub fn neutral_valences(self) -> Valences {
        VALENCES[usize::from(self.0)]
    }

    pub fn valences(self, charge: i8) -> Valences {
        let neutral = self.neutral_valences();
        if charge == 0 || neutral.0 == 0 {
            return neutral;
        }
        let twin = self.isoelectronic(charge);
        match (self.0, twin.0) {
            // These anions keep the higher valences, which the halogens and noble gases lack.
            (15 | 16, 17..) | (33 | 34, 35..) => {
                Valences(neutral.0.unbounded_shr(charge.unsigned_abs().into()))
            }
            _ => twin.neutral_valences(),
        }
    }
}

impl Valences {
    pub fn lowest(self) -> Option<u32> {
        self.at_least(0)
    }

    pub fn highest(self) -> Option<u32> {
        self.0.checked_ilog2()
    }

    /// The lowest of them that leaves room for `bonded`.
    pub fn at_least(self, bonded: u32) -> Option<u32> {
        let higher = self.0.unbounded_shr(bonded);
        (higher != 0).then(|| bonded + higher.trailing_zeros())
    }
}
