//! The fixed columns of V2000. A line may stop before its last fields, which are then 0.

use std::ops::Range;
use std::str::FromStr;

use super::lines::{MolfileLine, MolfileLines, parse};
use super::table::{AtomField, Ctab, listed_element};
use crate::chem::element::Element;
use crate::chem::error::ChemError;

pub(super) fn read(
    counts: MolfileLine,
    lines: &mut MolfileLines,
    table: &mut Ctab,
) -> Result<(), ChemError> {
    let atoms: usize = parse(counts.columns(0..3), "the number of atoms", counts.place)?;
    let bonds: usize = counts.number(3..6, "the number of bonds")?;
    table.limits.check_graph(atoms, bonds)?;
    for _ in 0..atoms {
        atom(lines.require("its last atom")?, table)?;
    }
    for _ in 0..bonds {
        let line = lines.require("its last bond")?;
        let ends = [line.atom(line.columns(0..3), table)?, line.atom(line.columns(3..6), table)?];
        let kind = parse(line.columns(6..9), "a bond type", line.place)?;
        table.add_bond(ends, kind, line.number(15..18, "a bond topology")?, line.place)?;
    }
    properties(lines, table)
}

fn atom(line: MolfileLine, table: &mut Ctab) -> Result<(), ChemError> {
    let symbol = line.columns(31..34);
    if symbol.is_empty() || line.text.starts_with("M  ") {
        return Err(line.place.syntax("expected an atom, with its symbol from column 32"));
    }
    let atom = table.add_atom(symbol, line.place)?;
    let usual_mass = table.structure.site(atom).element.commonest_isotope() as i16;
    let mut set = |field, value| table.set(atom, field, value, line.place);
    match line.number::<i16>(34..36, "a mass difference")? {
        0 => {}
        difference => set(AtomField::Mass, usual_mass + difference)?,
    }
    match line.number::<i16>(36..39, "a charge")? {
        0 => {}
        4 => set(AtomField::Radical, 2)?,
        code => set(AtomField::Charge, 4 - code)?,
    }
    match line.number::<i16>(42..45, "a hydrogen count")? {
        ..=0 => {}
        1 => set(AtomField::Hydrogens, -1)?,
        code => set(AtomField::Hydrogens, code - 1)?,
    }
    match line.number(48..51, "a valence")? {
        15 => set(AtomField::Valence, -1),
        valence => set(AtomField::Valence, valence),
    }
}

fn properties(lines: &mut MolfileLines, table: &mut Ctab) -> Result<(), ChemError> {
    let mut superseded = false;
    while let Some(line) = lines.next() {
        let field = match line.columns(0..6) {
            "M  END" | "$$$$" => break,
            "M  CHG" => AtomField::Charge,
            "M  RAD" => AtomField::Radical,
            "M  ISO" => AtomField::Mass,
            "M  SUB" => AtomField::Substitution,
            "M  RBC" => AtomField::RingBonds,
            "M  UNS" => AtomField::Unsaturated,
            _ if line.text.starts_with('>') => break,
            _ => {
                other_property(line, lines, table)?;
                continue;
            }
        };
        // The first such line voids the charges and radicals of the atom block.
        if matches!(field, AtomField::Charge | AtomField::Radical)
            && !std::mem::replace(&mut superseded, true)
        {
            for site in &mut table.structure.sites {
                (site.charge, site.radical_electrons) = (0, 0);
            }
        }
        let mut words = line.text[6..].split_ascii_whitespace();
        let mut word = || words.next().unwrap_or_default();
        for _ in 0..parse::<u16>(word(), "a count", line.place)? {
            let atom = line.atom(word(), table)?;
            table.set(atom, field, parse(word(), "a value", line.place)?, line.place)?;
        }
    }
    Ok(())
}

fn other_property(
    line: MolfileLine,
    lines: &mut MolfileLines,
    table: &mut Ctab,
) -> Result<(), ChemError> {
    match line.columns(0..6) {
        "M  ALS" => {
            let mut words = line.text[6..].split_ascii_whitespace();
            let atom = line.atom(words.next().unwrap_or_default(), table)?;
            let negated = words.nth(1) == Some("T");
            let elements = words.map(|symbol| listed_element(symbol, line.place));
            table.set_list(atom, elements.collect::<Result<_, _>>()?, negated);
        }
        "M  LIN" => return Err(line.place.unsupported("a link node")),
        "M  MRV" if line.columns(6..10) == "SMA" => {
            return Err(line.place.unsupported("a SMARTS on an atom"));
        }
        // An alias or a group's name, whose text is on the next line.
        _ if line.text.starts_with("A  ") || line.text.starts_with("G  ") => drop(lines.next()),
        // The older form of a list: atom, T or F, a count, then atomic numbers.
        _ if matches!(line.columns(3..6), "T" | "F")
            && line.columns(0..3).parse::<u16>().is_ok() =>
        {
            let atom = line.atom(line.columns(0..3), table)?;
            let elements = line.text.split_ascii_whitespace().skip(3).map(|number| {
                Element::from_number(parse(number, "an atomic number", line.place)?)
                    .ok_or_else(|| line.place.syntax("no element has this number"))
            });
            table.set_list(atom, elements.collect::<Result<_, _>>()?, line.columns(3..6) == "T");
        }
        _ if line.columns(0..3).parse::<u16>().is_ok() => {
            return Err(line.place.syntax("there are more bonds than the counts line says"));
        }
        _ => {}
    }
    Ok(())
}

impl<'a> MolfileLine<'a> {
    fn columns(self, columns: Range<usize>) -> &'a str {
        let end = columns.end.min(self.text.len());
        self.text.get(columns.start..end).unwrap_or_default().trim_ascii()
    }

    fn number<T: FromStr + Default>(
        self,
        columns: Range<usize>,
        what: &str,
    ) -> Result<T, ChemError> {
        match self.columns(columns) {
            "" | "0" => Ok(T::default()),
            text => parse(text, what, self.place),
        }
    }

    /// The atom that `text` numbers from 1.
    fn atom(self, text: &str, table: &Ctab) -> Result<u32, ChemError> {
        let (number, atoms) =
            (parse::<u32>(text, "an atom number", self.place)?, table.structure.sites.len());
        if !(1..=atoms).contains(&(number as usize)) {
            return Err(self
                .place
                .syntax(format!("it names atom {number}, but there are {atoms}")));
        }
        Ok(number - 1)
    }
}
