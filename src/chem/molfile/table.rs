//! The meaning of a connection table's fields, which both versions share.

use foldhash::HashMap;

use crate::chem::element::Element;
use crate::chem::error::{ChemError, Place, quoted};
use crate::chem::predicate::{Bonds, UNBOUNDED, between, is_one_of, not};
use crate::chem::query::{Condition, Conditions, Variations};
use crate::chem::semantics::Semantics;
use crate::chem::stereo::{BondMark, Drawing, Group};
use crate::chem::structure::{Filling, Order, Site, Structure};
use crate::graph::{AtomCount, Limits, Test, VertexTest};

pub struct Ctab<'a> {
    pub limits: &'a Limits,
    pub semantics: Semantics,
    pub structure: Structure,
    /// Kept only if the stereo marks are wanted.
    pub drawing: Option<Drawing>,
    pub stereo_groups: Vec<(u32, Group)>,
    conditions: Conditions,
    /// What each generic atom stands for. A later list replaces an earlier one.
    kinds: HashMap<u32, VertexTest>,
    valences: Vec<(u32, u32)>,
    /// Stated counts, which overrule what a stated valence implies.
    hydrogens: Vec<(u32, u8)>,
}

/// A numeric field of an atom, with the values of V3000. 0 always means that nothing is stated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AtomField {
    Charge,
    Radical,
    Mass,
    Valence,
    Hydrogens,
    Substitution,
    RingBonds,
    Unsaturated,
}

impl<'a> Ctab<'a> {
    pub fn new(limits: &'a Limits, semantics: Semantics) -> Self {
        let (structure, drawing, stereo_groups) = Default::default();
        let (conditions, kinds, valences, hydrogens) = Default::default();
        Self {
            limits,
            semantics,
            structure,
            drawing,
            stereo_groups,
            conditions,
            kinds,
            valences,
            hydrogens,
        }
    }

    pub fn add_atom(&mut self, symbol: &str, place: Place) -> Result<u32, ChemError> {
        self.limits.check_graph(self.structure.sites.len() + 1, 0)?;
        let site = match symbol {
            "D" => Site { isotope: 2, ..Site::of(Element::H) },
            "T" => Site { isotope: 3, ..Site::of(Element::H) },
            _ => Site::of(element(symbol).unwrap_or(Element::PLACEHOLDER)),
        };
        let atom = self.structure.add_site(site);
        if site.element == Element::PLACEHOLDER {
            let unknown = || place.unsupported(format!("the atom symbol {}", quoted(symbol)));
            self.kinds.insert(atom, generic_atom(symbol).ok_or_else(unknown)?);
        }
        Ok(atom)
    }

    /// Gives the last atom its coordinates.
    pub fn place_atom(&mut self, coordinates: [&str; 3]) {
        let number =
            |text: &str| text.parse().ok().filter(|it: &f32| it.is_finite()).unwrap_or(0.0);
        if let Some(drawing) = &mut self.drawing {
            drawing.positions.push(coordinates.map(number));
        }
    }

    /// Gives the last bond its mark.
    pub fn mark_bond(&mut self, mark: BondMark) {
        if let Some(drawing) = &mut self.drawing {
            drawing.marks.push(mark);
        }
    }

    pub fn variations(&mut self) -> &mut Variations {
        &mut self.conditions.variations
    }

    pub fn set_list(&mut self, atom: u32, mut elements: Vec<Element>, negated: bool) {
        elements.sort_unstable();
        elements.dedup();
        let listed = is_one_of(elements);
        self.structure.sites[atom as usize].element = Element::PLACEHOLDER;
        self.kinds.insert(atom, if negated { not(listed) } else { listed });
    }

    /// Says what a placeholder stands for, by a symbol such as `Q`.
    pub fn set_generic(&mut self, atom: u32, symbol: &str) {
        if self.structure.site(atom).element == Element::PLACEHOLDER {
            self.kinds.extend(generic_atom(symbol).map(|kind| (atom, kind)));
        }
    }

    pub fn set_hydrogens(&mut self, atom: u32, count: u8) {
        // No atom has more, and sums of counts must not overflow.
        self.hydrogens.push((atom, count.min(15)));
    }

    pub fn note_polymer(&mut self) {
        self.conditions.is_polymer = true;
    }

    /// `donor` is one of the bond's ends.
    pub fn make_dative(&mut self, bond: u32, donor: u32) {
        self.conditions.bonds.remove(&bond);
        let bond = &mut self.structure.bonds[bond as usize];
        (bond.order, bond.is_zero_order) = (Order::Dative, false);
        if bond.ends[0] != donor {
            bond.ends.reverse();
        }
    }

    pub fn make_zero_order(&mut self, bond: u32) {
        self.conditions.bonds.insert(bond, Bonds::of(Order::Unknown));
        let bond = &mut self.structure.bonds[bond as usize];
        (bond.order, bond.is_zero_order) = (Order::Unknown, true);
    }

    pub fn set(
        &mut self,
        atom: u32,
        field: AtomField,
        value: i16,
        place: Place,
    ) -> Result<(), ChemError> {
        let site = &mut self.structure.sites[atom as usize];
        let mut ask = |condition| self.conditions.atoms.entry(atom).or_default().push(condition);
        let mut count = |count, least, most| ask(Condition::Test(between(count, least, most)));
        match (field, value) {
            (AtomField::Charge, -15..=15) => site.charge = value as i8,
            (AtomField::Radical, 0..=3) => site.radical_electrons = [0, 2, 1, 2][value as usize],
            (_, 0) => {}
            (AtomField::Mass, 1..) => site.isotope = value as u16,
            (AtomField::Valence, -1..=15) => self.valences.push((atom, value.max(0) as u32)),
            (AtomField::Hydrogens, -1) => count(AtomCount::FoldedHydrogens, 0, 0),
            (AtomField::Hydrogens, 1..) => count(AtomCount::FoldedHydrogens, value, UNBOUNDED),
            (AtomField::Substitution, -2) => ask(Condition::NeighboursAsDrawn),
            (AtomField::Substitution, -1..6) => {
                count(AtomCount::Neighbours, value.max(0), value.max(0))
            }
            (AtomField::Substitution, 6..) => count(AtomCount::Neighbours, value, UNBOUNDED),
            (AtomField::RingBonds, -2) => ask(Condition::RingBondsAsDrawn),
            (AtomField::RingBonds, -1..4) => {
                count(AtomCount::RingBonds, value.max(0), value.max(0))
            }
            (AtomField::RingBonds, 4..) => count(AtomCount::RingBonds, value, UNBOUNDED),
            (AtomField::Unsaturated, 1) => count(AtomCount::Unsaturation, 1, UNBOUNDED),
            _ => return Err(place.syntax(format!("{value} is out of range here"))),
        }
        Ok(())
    }

    pub fn add_bond(
        &mut self,
        [from, to]: [u32; 2],
        kind: u8,
        topology: u8,
        place: Place,
    ) -> Result<(), ChemError> {
        self.limits.check_graph(0, self.structure.bonds.len() + 1)?;
        let either = |one, other| (Order::Unknown, Bonds::of(one) | Bonds::of(other));
        let (order, allowed) = match kind {
            1 => (Order::Single, Bonds::ANY),
            2 => (Order::Double, Bonds::ANY),
            3 => (Order::Triple, Bonds::ANY),
            4 => (Order::Aromatic, Bonds::ANY),
            5 => either(Order::Single, Order::Double),
            6 => either(Order::Single, Order::Aromatic),
            7 => either(Order::Double, Order::Aromatic),
            0 | 8 | 10 => (Order::Unknown, Bonds::ANY),
            9 => (Order::Dative, Bonds::ANY),
            _ => return Err(place.unsupported(format!("bond type {kind}"))),
        };
        let allowed = match topology {
            0 => allowed,
            1 => allowed & Bonds::IN_RING,
            2 => allowed & !Bonds::IN_RING,
            _ => return Err(place.unsupported(format!("bond topology {topology}"))),
        };
        if allowed != Bonds::ANY {
            self.conditions.bonds.insert(self.structure.bonds.len() as u32, allowed);
        }
        self.structure.add_bond(from, to, order);
        if (kind, self.semantics) == (10, Semantics::Current) {
            self.make_zero_order(self.structure.bonds.len() as u32 - 1);
        }
        Ok(())
    }

    pub fn finish(mut self) -> (Structure, Conditions) {
        if let Some(drawing) = &self.drawing {
            self.structure.stereo = drawing.read(&self.structure);
            self.structure.stereo.set_groups(self.stereo_groups);
        }
        for (atom, kind) in self.kinds {
            self.conditions.atoms.entry(atom).or_default().push(Condition::Test(kind));
        }
        if !self.valences.is_empty() {
            let mut bonded = self.structure.valences();
            let mut aromatic_bonds = vec![0; bonded.len()];
            for bond in self.structure.bonds.iter().filter(|bond| bond.order == Order::Aromatic) {
                bond.ends.iter().for_each(|&end| aromatic_bonds[end as usize] += 1);
            }
            bonded.iter_mut().zip(aromatic_bonds).for_each(|(sum, halves)| *sum += halves / 2);
            for (atom, valence) in self.valences {
                let site = &mut self.structure.sites[atom as usize];
                site.hydrogens = valence.saturating_sub(bonded[atom as usize]) as u8;
                site.filling = Filling::Radicals;
            }
        }
        for (atom, count) in self.hydrogens {
            self.structure.sites[atom as usize].hydrogens = count;
        }
        (self.structure, self.conditions)
    }
}

/// Some programs write `CL` for chlorine.
pub(super) fn element(symbol: &str) -> Option<Element> {
    match *symbol.as_bytes() {
        [first, second] => Element::from_symbol(&[first, second.to_ascii_lowercase()]),
        _ => Element::from_symbol(symbol.as_bytes()),
    }
}

pub(super) fn listed_element(symbol: &str, place: Place) -> Result<Element, ChemError> {
    element(symbol).ok_or_else(|| place.unsupported(format!("{} in an atom list", quoted(symbol))))
}

fn generic_atom(symbol: &str) -> Option<VertexTest> {
    let halogens = [Element::F, Element::CL, Element::BR, Element::I, Element::AT];
    let metals = || Element::all().filter(|element| element.is_metal());
    let is_r_group = |name: &str| name == "#" || name.bytes().all(|byte| byte.is_ascii_digit());
    Some(match symbol {
        "*" | "AH" | "L" | "Pol" | "Mod" => Test::Any,
        "A" => not(is_one_of([Element::H])),
        "Q" => not(is_one_of([Element::C, Element::H])),
        "QH" => not(is_one_of([Element::C])),
        "X" => is_one_of(halogens),
        "XH" => is_one_of(halogens.into_iter().chain([Element::H])),
        "M" => is_one_of(metals()),
        "MH" => is_one_of(metals().chain([Element::H])),
        _ if symbol.strip_prefix('R').is_some_and(is_r_group) => Test::Any,
        _ => return None,
    })
}
