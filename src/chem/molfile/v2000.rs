//! The fixed columns of V2000. A line may stop before its last fields, which are then 0.

use std::ops::Range;
use std::str::FromStr;

use super::lines::{MolfileLine, MolfileLines, parse};
use super::sgroup::Sgroups;
use super::table::{AtomField, Ctab, listed_element};
use crate::chem::element::Element;
use crate::chem::error::{ChemError, quoted};
use crate::chem::query::LinkNode;
use crate::chem::semantics::Semantics;
use crate::chem::stereo::BondMark;
use crate::chem::structure::Order;

pub(super) fn read(
    counts: MolfileLine,
    lines: &mut MolfileLines,
    table: &mut Ctab,
    groups: &mut Sgroups,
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
        table.mark_bond(match line.columns(9..12) {
            "1" => BondMark::Wedge,
            "6" => BondMark::Hash,
            "3" | "4" => BondMark::Either,
            _ => BondMark::Plain,
        });
    }
    properties(lines, table, groups)
}

fn atom(line: MolfileLine, table: &mut Ctab) -> Result<(), ChemError> {
    let symbol = line.columns(31..34);
    if symbol.is_empty() || line.text.starts_with("M  ") {
        return Err(line.place.syntax("expected an atom, with its symbol from column 32"));
    }
    let atom = table.add_atom(symbol, line.place)?;
    table.place_atom([0..10, 10..20, 20..30].map(|columns| line.columns(columns)));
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

fn properties(
    lines: &mut MolfileLines,
    table: &mut Ctab,
    groups: &mut Sgroups,
) -> Result<(), ChemError> {
    let mut superseded = false;
    let is_current = table.semantics == Semantics::Current;
    // They overrule `M  CHG`, wherever that stands.
    let mut zero_order_charges = Vec::new();
    while let Some(line) = lines.next() {
        let field = match line.columns(0..6) {
            "M  END" | "$$$$" => break,
            "M  CHG" => AtomField::Charge,
            "M  RAD" => AtomField::Radical,
            "M  ISO" => AtomField::Mass,
            "M  SUB" => AtomField::Substitution,
            "M  RBC" => AtomField::RingBonds,
            "M  UNS" => AtomField::Unsaturated,
            "M  ZCH" if is_current => {
                zero_order_charges.push(line);
                continue;
            }
            _ if line.text.starts_with('>') => break,
            _ if is_current && extension(line, lines, table, groups)? => continue,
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
        set_all(line, field, table)?;
    }
    zero_order_charges.into_iter().try_for_each(|line| set_all(line, AtomField::Charge, table))
}

fn set_all(line: MolfileLine, field: AtomField, table: &mut Ctab) -> Result<(), ChemError> {
    for (atom, value) in line.pairs()? {
        let atom = line.atom(atom, table)?;
        table.set(atom, field, parse(value, "a value", line.place)?, line.place)?;
    }
    Ok(())
}

/// Takes a line about S-groups, zero-order bonds or lines to skip, and says whether it was one.
fn extension(
    line: MolfileLine,
    lines: &mut MolfileLines,
    table: &mut Ctab,
    groups: &mut Sgroups,
) -> Result<bool, ChemError> {
    let (atoms, bonds) = (table.structure.sites.len(), table.structure.bonds.len());
    let among = |word: &str, count: usize| {
        word.parse::<u32>().ok()?.checked_sub(1).filter(|&number| (number as usize) < count)
    };
    let words = || line.text.get(6..).unwrap_or_default().split_ascii_whitespace();
    let number = words().next().unwrap_or_default();
    match line.columns(0..6) {
        "S  SKP" => {
            let count: u16 = parse(number, "a number of lines", line.place)?;
            (0..count).map_while(|_| lines.next()).for_each(drop);
        }
        "M  ZBO" => {
            for (bond, order) in line.pairs()? {
                let missing = || line.place.syntax(format!("there is no bond {}", quoted(bond)));
                let bond = among(bond, bonds).ok_or_else(missing)?;
                match order {
                    "0" | "" => table.make_zero_order(bond),
                    "1" | "2" | "3" | "4" => {
                        table.structure.bonds[bond as usize].order =
                            Order::from_label(order).unwrap_or(Order::Unknown);
                    }
                    _ => {
                        return Err(line
                            .place
                            .unsupported(format!("bond order {}", quoted(order))));
                    }
                }
            }
        }
        "M  HYD" => {
            for (atom, count) in line.pairs()? {
                // A negative count states nothing.
                if let Ok(count) = u8::try_from(parse::<i16>(count, "a count", line.place)?) {
                    table.set_hydrogens(line.atom(atom, table)?, count);
                }
            }
        }
        "M  SAL" => {
            groups.numbered(number).atoms.extend(words().skip(2).map(|it| among(it, atoms)))
        }
        "M  SBL" => {
            groups.numbered(number).bonds.extend(words().skip(2).map(|it| among(it, bonds)))
        }
        "M  SDT" => {
            let group = groups.numbered(number);
            (group.place, group.query_type) = (Some(line.place), line.columns(63..65).to_owned());
            group.field = words().nth(1).unwrap_or_default().to_owned();
        }
        "M  SCD" | "M  SED" => groups.numbered(number).data += line.columns(11..80),
        _ => return Ok(false),
    }
    Ok(true)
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
        "M  LIN" => link_nodes(line, table)?,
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

/// After their count, each is an atom, its most repetitions, and its two neighbours in the chain.
fn link_nodes(line: MolfileLine, table: &mut Ctab) -> Result<(), ChemError> {
    let (mut words, place) = (line.text[6..].split_ascii_whitespace(), line.place);
    let mut word = || words.next().unwrap_or_default();
    for _ in 0..parse::<u16>(word(), "a count", place)? {
        let inner = [line.atom(word(), table)?; 2];
        let repeats = 1..=parse(word(), "a number of repetitions", place)?;
        let outer = Some([line.atom(word(), table)?, line.atom(word(), table)?]);
        table.variations().link_nodes.push(LinkNode { inner, outer, repeats, place });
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

    /// The entries of a property line, which gives their count and then two words for each.
    fn pairs(self) -> Result<impl Iterator<Item = (&'a str, &'a str)>, ChemError> {
        let mut words = self.text[6..].split_ascii_whitespace();
        let mut word = move || words.next().unwrap_or_default();
        let count: u16 = parse(word(), "a count", self.place)?;
        Ok((0..count).map(move |_| (word(), word())))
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
