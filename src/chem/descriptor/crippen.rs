//! log P as the sum of atomic contributions of Wildman and Crippen (1999).
//!
//! Comments give the paper's atom types. Their values and their order of precedence are those that
//! RDKit uses. Contributions are in units of 0.00001.

use crate::chem::element::Element;
use crate::chem::structure::Order::{self, Aromatic, Double, Single, Triple};
use crate::chem::view::{Bonded, MoleculeView};

const C: Element = Element::C;
const N: Element = Element::N;
const O: Element = Element::O;
const P: Element = Element::P;
const S: Element = Element::S;
const HALOGENS: [Element; 4] = [Element::F, Element::CL, Element::BR, Element::I];

pub(super) fn log_p(molecule: &MoleculeView) -> f64 {
    let sum = molecule.numbers().map(|number| {
        let atom = Environment { molecule, number };
        let folded = i64::from(molecule.atom(number).hydrogens);
        atom.contribution() + if folded > 0 { folded * atom.of_its_hydrogen() } else { 0 }
    });
    sum.sum::<i64>() as f64 / 1e5
}

/// An atom among its neighbours.
#[derive(Clone, Copy)]
struct Environment<'a> {
    molecule: &'a MoleculeView<'a>,
    number: u32,
}

fn is_aliphatic(other: &Bonded) -> bool {
    !other.aromatic
}

fn is_aromatic(other: &Bonded) -> bool {
    other.aromatic
}

fn is_aromatic_carbon(other: &Bonded) -> bool {
    other.aromatic && other.element == C
}

fn is_common_heteroatom(other: &Bonded) -> bool {
    other.is_aliphatic(&[N, O, P, S]) || other.is_aliphatic(&HALOGENS)
}

impl Environment<'_> {
    fn at(self, other: &Bonded) -> Self {
        Self { number: other.atom, ..self }
    }

    /// The neighbours other than hydrogen that pass `test`, by bonds of one order.
    fn count(self, order: Order, test: impl Fn(&Bonded) -> bool) -> usize {
        let others = self.molecule.bonded_by(self.number, order);
        others.filter(|other| other.element != Element::H && test(other)).count()
    }

    fn has(self, order: Order, test: impl Fn(&Bonded) -> bool) -> bool {
        self.count(order, test) > 0
    }

    fn hydrogens(self) -> u32 {
        self.molecule.hydrogens(self.number)
    }

    fn connections(self) -> u32 {
        let atom = self.molecule.atom(self.number);
        u32::from(atom.neighbours) + u32::from(atom.hydrogens)
    }

    fn charge(self) -> i8 {
        self.molecule.atom(self.number).charge
    }

    fn contribution(self) -> i64 {
        let (aromatic, charge) = (self.molecule.atom(self.number).aromatic, self.charge());
        match self.molecule.element(self.number) {
            Element::H => {
                let bearers = self.molecule.bonded_by(self.number, Single);
                bearers.map(|bearer| self.at(&bearer).of_its_hydrogen()).max().unwrap_or(11250)
            }
            C if aromatic => self.aromatic_carbon(),
            C => self.aliphatic_carbon(),
            N if aromatic && charge == 0 => -32390,  // N11
            N if aromatic && charge > 0 => -111_900, // N12
            N if aromatic => -48060,                 // NS
            N => self.aliphatic_nitrogen(),
            O if aromatic => 15520, // O1
            O => self.aliphatic_oxygen(),
            P => 86120,
            S if aromatic => 62370, // S3
            S if charge != 0 || self.has(Double, |it| it.is_aliphatic(&[N, O, P, S])) => -240, // S2
            S => 64820,             // S1
            element => match (element.number(), charge) {
                (9, 0) => 42020,
                (17, 0) => 68950,
                (35, 0) => 84560,
                (53, 0) => 88570,
                (9 | 17 | 35 | 53, -1) | (53, 1..=3) | (3 | 11 | 19 | 37 | 55, 1) => -299_600, // Hal
                (
                    3..=5 | 11..=14 | 19 | 20 | 31..=34 | 37 | 38 | 49..=52 | 55 | 56 | 81..=84,
                    _,
                ) => {
                    -38080 // Me1
                }
                (21..=30 | 39..=48 | 72..=80, _) => -250, // Me2
                _ => 0,
            },
        }
    }

    /// The contribution of a hydrogen on this atom.
    fn of_its_hydrogen(self) -> i64 {
        let is_alcohol = |other: &Bonded| match other.element {
            C => other.aromatic || self.at(other).connections() == 4,
            element => ![N, O, S].contains(&element),
        };
        let is_acid = |other: &Bonded| {
            let is_end = |end: &Bonded| [C, N].contains(&end.element) || end.is_aliphatic(&[O, S]);
            other.is_aliphatic(&[O, S])
                || (other.is_aliphatic(&[C]) && self.at(other).has(Double, is_end))
        };
        match self.molecule.element(self.number) {
            C | Element::H => 12300,                                             // H1
            N => 21420,                                                          // H3
            O if self.molecule.atom(self.number).aromatic => 11250,              // HS
            O if self.hydrogens() > 1 || self.has(Single, is_alcohol) => -26770, // H2
            O if self.has(Single, |other| other.element == N) => 21420,          // H3
            O if self.has(Single, is_acid) => 29800,                             // H4
            O => 11250,                                                          // HS
            _ => -26770,                                                         // H2
        }
    }

    fn aliphatic_carbon(self) -> i64 {
        let (hydrogens, saturated) = (self.hydrogens() as usize, self.connections() == 4);
        let carbons = self.count(Single, |other| other.is_aliphatic(&[C]));
        if hydrogens + carbons >= 4 {
            return if hydrogens >= 2 { 14410 } else { 0 }; // C1, C2
        }
        let (aliphatic, aromatic) =
            (self.count(Single, is_aliphatic), self.count(Single, is_aromatic));
        if hydrogens + aliphatic >= 4 && self.has(Single, is_common_heteroatom) {
            return if hydrogens >= 2 { -20350 } else { -20510 }; // C3, C4
        }
        let alkenes = self.count(Double, |other| other.is_aliphatic(&[C]));
        let is_aryl_alkene = || {
            alkenes > 0
                && aromatic > 0
                && (hydrogens + aliphatic > 0
                    || (aromatic > 1 && self.has(Single, is_aromatic_carbon)))
        };
        match hydrogens {
            _ if self.count(Double, is_aliphatic) > alkenes => -27830, // C5
            _ if alkenes > 1 || (alkenes == 1 && hydrogens + aliphatic >= 2) => 15510, // C6
            _ if self.connections() == 2 && self.has(Triple, is_aliphatic) => 170, // C7
            3 if self.has(Single, is_aromatic_carbon) => 8452,         // C8
            3 if aromatic > 0 => -14440,                               // C9
            2 if saturated && aromatic > 0 => -5160,                   // C10
            1 if saturated && aromatic > 0 => 11930,                   // C11
            0 if saturated && aromatic > 0 => -9670,                   // C12
            _ if is_aryl_alkene() || self.has(Double, is_aromatic_carbon) => 26400, // C26
            _ if saturated && aliphatic > carbons + self.count(Single, is_common_heteroatom) => {
                21480 // C27
            }
            _ => 8129, // CS
        }
    }

    fn aromatic_carbon(self) -> i64 {
        let outward = self
            .molecule
            .bonded(self.number)
            .find(|other| matches!(other.order, Single | Double) && other.element != Element::H);
        match outward.map(|other| (other.order, other.element, other.aromatic)) {
            _ if self.hydrogens() == 1 => 15810,                     // C18
            None if self.count(Aromatic, is_aromatic) >= 3 => 29550, // C19
            Some((Single, _, true)) => 27130,                        // C20
            Some((Single, element, false)) => match element {
                Element::F | Element::I => 0, // C14, C17
                Element::CL => 24500,         // C15
                Element::BR => 19800,         // C16
                C => 13600,                   // C21
                N => 46190,                   // C22
                O => 54370,                   // C23
                S => 18930,                   // C24
                _ => -54430,                  // C13
            },
            Some((Double, C | N | O, false)) => -81860, // C25
            _ => 8129,                                  // CS
        }
    }

    fn aliphatic_nitrogen(self) -> i64 {
        let (aliphatic, aromatic) =
            (self.count(Single, is_aliphatic), self.count(Single, is_aromatic));
        let (singles, doubles) = (aliphatic + aromatic, self.count(Double, |_| true));
        let has_double_to = |element| self.has(Double, |other| other.element == element);
        let is_azide = || {
            self.count(Double, |other| other.is_aliphatic(&[N])) > 1
                && self.has(Double, |other| self.at(other).charge() < 0)
        };
        match (self.charge(), self.hydrogens()) {
            (0, 2) if aliphatic > 0 => -101_900,              // N1
            (0, 1) if aliphatic > 1 => -70960,                // N2
            (0, 2) if aromatic > 0 => -102_700,               // N3
            (0, 1) if singles > 1 => -51880,                  // N4
            (0, 1) if doubles > 0 => 8387,                    // N5
            (0, _) if doubles > 0 && singles > 0 => 18360,    // N6
            (0, _) if aliphatic > 2 => -31870,                // N7
            (0, _) if singles > 2 => -44580,                  // N8
            (0, _) if self.has(Triple, is_aliphatic) => 1508, // N9
            (1..=3, 1..=3) => -195_000,                       // N10
            (1..=3, 0)
                if aliphatic > 3
                    || (self.has(Double, is_aliphatic) && aliphatic > 0 && singles > 1)
                    || (has_double_to(C) && has_double_to(N)) =>
            {
                -33960 // N13
            }
            (1..=3, _) if self.has(Triple, is_aliphatic) || is_azide() => 28870, // N14
            (-3..=-1, _) => 28870,                                               // N14
            _ => -48060,                                                         // NS
        }
    }

    fn aliphatic_oxygen(self) -> i64 {
        const OTHER: i64 = -11880; // OS
        match (self.hydrogens(), self.count(Single, is_aliphatic), self.count(Single, is_aromatic))
        {
            (1 | 2, ..) => return -28930,               // O2
            (_, 2.., _) => return -6840,                // O3
            (_, 1, 1..) | (_, _, 2..) => return -41950, // O4
            _ => {}
        }
        let first = |order| self.molecule.bonded_by(self.number, order).next();
        let Some(other) = first(Double).or_else(|| first(Single)) else { return OTHER };
        let (partner, is_anion) = (self.at(&other), self.charge() < 0 && self.connections() == 1);
        let is_acyl =
            || other.is_aliphatic(&[C]) && partner.has(Double, |it| it.is_aliphatic(&[O]));
        match (other.order, other.element) {
            (Double, N | O) => 3350,                                              // O5
            (Double, S) if (self.charge(), partner.charge()) == (0, 0) => -33390, // O6
            (Double, C) if other.aromatic => 17880,                               // O8
            (Double, C) => partner.of_its_carbonyl_oxygen().unwrap_or(OTHER),
            (Single, N) if is_anion => 3350,   // O5
            (Single, S) if is_anion => -33390, // O6
            (Single, _) if self.charge() == -1 && is_acyl() => -132_600, // O12
            (Single, _) if is_anion => -118_900, // O7
            _ => OTHER,
        }
    }

    /// The contribution of an oxygen that is doubly bonded to this aliphatic carbon.
    fn of_its_carbonyl_oxygen(self) -> Option<i64> {
        let has = |elements: &[Element]| self.has(Single, |other| other.is_aliphatic(elements));
        let (aliphatic, aromatic) =
            (self.count(Single, is_aliphatic), self.count(Single, is_aromatic));
        let on_aryl = self.has(Single, is_aromatic_carbon);
        match self.hydrogens() {
            2 => Some(-15260), // O9
            1 if has(&[C, N, O]) => Some(-15260),
            _ if has(&[C]) && aliphatic > 1 => Some(-15260),
            _ if self.count(Double, |other| other.is_aliphatic(&[O])) > 1 => Some(-15260),
            1 if on_aryl => Some(11290), // O10
            _ if (on_aryl || has(&[C])) && aromatic > 0 && aliphatic + aromatic > 1 => Some(11290),
            _ if self.count(Single, |other| other.element != C) > 1 => Some(48330), // O11
            _ => None,
        }
    }
}
