//! The data S-groups in which Marvin and RDKit keep chemistry that a molfile has no field for.

use std::collections::BTreeMap;

use super::lines::parse;
use super::table::{AtomField, Ctab};
use crate::chem::error::{ChemError, Place};
use crate::chem::structure::Order;

const IMPLICIT_HYDROGENS: &str = "MRV_IMPLICIT_H";
const COORDINATE_BOND: &str = "MRV_COORDINATE_BOND_TYPE";
const SMARTS_QUERIES: [&str; 2] = ["SMARTSQ", "SQ"];

/// Whether the line that describes a data S-group could name one of those that are applied.
pub(super) fn mentions_chemistry(line: &str) -> bool {
    [IMPLICIT_HYDROGENS, COORDINATE_BOND, "ZBO", "ZCH", "HYD", "SQ"]
        .iter()
        .any(|it| line.contains(it))
}

/// A fault in a group matters only if the group carries chemistry, so its parts are checked late.
#[derive(Default)]
pub(super) struct Sgroup {
    /// Where its field is named.
    pub place: Option<Place>,
    pub field: String,
    pub query_type: String,
    pub data: String,
    /// Counted from 0. `None` stands for one that the file does not have.
    pub atoms: Vec<Option<u32>>,
    pub bonds: Vec<Option<u32>>,
}

#[derive(Default)]
pub(super) struct Sgroups(BTreeMap<u32, Sgroup>);

impl Sgroups {
    /// The group of this number, which is added if it is new.
    pub fn numbered(&mut self, number: &str) -> &mut Sgroup {
        self.0.entry(number.parse().unwrap_or(0)).or_default()
    }

    pub fn apply(&self, table: &mut Ctab) -> Result<(), ChemError> {
        if self.0.values().all(|group| group.place.is_none()) {
            return Ok(());
        }
        let mut is_aromatic = vec![false; table.structure.sites.len()];
        for bond in table.structure.bonds.iter().filter(|bond| bond.order == Order::Aromatic) {
            bond.ends.iter().for_each(|&end| is_aromatic[end as usize] = true);
        }
        self.0.values().try_for_each(|group| group.apply(table, &is_aromatic))
    }
}

impl Sgroup {
    fn apply(&self, table: &mut Ctab, is_aromatic: &[bool]) -> Result<(), ChemError> {
        let Some(place) = self.place else { return Ok(()) };
        let missing =
            || place.syntax(format!("{} names an atom or a bond that is not there", self.field));
        let all = |items: &[Option<u32>]| {
            items.iter().copied().collect::<Option<Vec<_>>>().ok_or_else(missing)
        };
        let data = self.data.trim();
        match self.field.as_str() {
            IMPLICIT_HYDROGENS => {
                let count = parse(data.trim_start_matches("IMPL_H"), "IMPL_H and a count", place)?;
                // On any other atom, the usual valence gives the same hydrogens.
                for atom in all(&self.atoms)?.into_iter().filter(|&atom| is_aromatic[atom as usize])
                {
                    table.set_hydrogens(atom, count);
                }
            }
            COORDINATE_BOND => {
                let number = parse::<u32>(data, "a bond number", place)?.wrapping_sub(1);
                let bond = *table.structure.bonds.get(number as usize).ok_or_else(missing)?;
                // Marvin writes the bond itself as type 8, any.
                if bond.order == Order::Unknown {
                    table.make_dative(number, bond.ends[0]);
                }
            }
            "ZBO" => all(&self.bonds)?.into_iter().for_each(|bond| table.make_zero_order(bond)),
            "ZCH" | "HYD" => {
                for (atom, value) in all(&self.atoms)?.into_iter().zip(data.split(';')) {
                    let value = Some(value.trim()).filter(|value| !value.is_empty()).unwrap_or("0");
                    match self.field.as_str() {
                        "HYD" => table.set_hydrogens(atom, parse(value, "a count", place)?),
                        _ => table.set(
                            atom,
                            AtomField::Charge,
                            parse(value, "a charge", place)?,
                            place,
                        )?,
                    }
                }
            }
            _ if SMARTS_QUERIES.contains(&self.query_type.as_str()) => {
                return Err(place.unsupported("a SMARTS on an atom"));
            }
            _ => {}
        }
        Ok(())
    }
}
