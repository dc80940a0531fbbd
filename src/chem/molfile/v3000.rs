//! The free-form statements of V3000.

use foldhash::HashMap;

use super::lines::{MolfileLines, parse};
use super::sgroup::{Sgroup, Sgroups};
use super::table::{AtomField, Ctab, listed_element};
use crate::chem::error::{ChemError, Place};
use crate::chem::semantics::Semantics;

pub(super) fn read(
    lines: &mut MolfileLines,
    table: &mut Ctab,
    groups: &mut Sgroups,
) -> Result<(), ChemError> {
    let mut numbers = HashMap::default();
    let mut bond_numbers = HashMap::default();
    let mut block = String::new();
    let mut counts = None;
    let mut text = String::new();
    loop {
        let place = statement(lines, &mut text)?;
        let mut words = StatementWords(&text);
        match (block.as_str(), words.required()) {
            (_, "BEGIN") => block = words.required().to_ascii_uppercase(),
            (_, "END") if words.required().eq_ignore_ascii_case("CTAB") => {
                let found = (table.structure.sites.len(), table.structure.bonds.len());
                if let Some((atoms, bonds)) = counts.filter(|&counts| counts != found) {
                    return Err(place.syntax(format!(
                        "COUNTS says {atoms} atoms and {bonds} bonds, but there are {} and {}",
                        found.0, found.1
                    )));
                }
                return refuse_definitions(lines);
            }
            (_, "END") => block.clear(),
            (_, "COUNTS") => {
                let atoms = parse(words.required(), "the number of atoms", place)?;
                let bonds = parse(words.required(), "the number of bonds", place)?;
                table.limits.check_graph(atoms, bonds)?;
                counts = Some((atoms, bonds));
            }
            (_, "LINKNODE") => return Err(place.unsupported("a link node")),
            ("ATOM", number) => {
                let number: u32 = parse(number, "an atom number", place)?;
                if numbers.insert(number, atom(words, place, table)?).is_some() {
                    return Err(place.syntax(format!("atom {number} is given twice")));
                }
            }
            ("BOND", number) => {
                let position = table.structure.bonds.len() as u32;
                bond(words, place, &numbers, table)?;
                bond_numbers.extend(number.parse::<u32>().map(|number| (number, position)));
            }
            ("SGROUP", number) if table.semantics == Semantics::Current => {
                *groups.numbered(number) = sgroup(words, place, &numbers, &bond_numbers);
            }
            _ => {}
        }
    }
}

/// What follows the table may define its R-groups or residues, without which it means something else.
fn refuse_definitions(lines: &mut MolfileLines) -> Result<(), ChemError> {
    match lines.next() {
        Some(line) if line.text.contains("BEGIN RGROUP") => {
            Err(line.place.unsupported("an R-group definition"))
        }
        Some(line) if line.text.contains("BEGIN TEMPLATE") => {
            Err(line.place.unsupported("a residue template"))
        }
        _ => Ok(()),
    }
}

/// Reads one statement into `text`, joining the lines that end in `-`.
fn statement(lines: &mut MolfileLines, text: &mut String) -> Result<Place, ChemError> {
    text.clear();
    loop {
        let line = lines.require("END CTAB")?;
        if line.text.trim_ascii().is_empty() {
            continue;
        }
        let Some(part) = line.text.trim_ascii_end().strip_prefix("M  V30 ") else {
            return Err(line.place.syntax("expected a line that starts with `M  V30`"));
        };
        text.push_str(part.strip_suffix('-').unwrap_or(part));
        if !part.ends_with('-') {
            return Ok(line.place);
        }
    }
}

fn atom(mut words: StatementWords, place: Place, table: &mut Ctab) -> Result<u32, ChemError> {
    let mut kind = words.required().trim_matches('"');
    let negated = kind.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("NOT"));
    if negated {
        kind = Some(kind[3..].trim_ascii())
            .filter(|list| !list.is_empty())
            .unwrap_or_else(|| words.required());
    }
    let list = kind.strip_prefix('[').and_then(|list| list.strip_suffix(']'));
    let atom = table.add_atom(if list.is_some() { "L" } else { kind }, place)?;
    if let Some(list) = list {
        let elements = list.split(',').map(|symbol| listed_element(symbol.trim_ascii(), place));
        table.set_list(atom, elements.collect::<Result<_, _>>()?, negated);
    }
    for (key, value) in words.filter_map(|word| word.split_once('=')) {
        let field = match key.to_ascii_uppercase().as_str() {
            "CHG" => AtomField::Charge,
            "RAD" => AtomField::Radical,
            "MASS" => AtomField::Mass,
            "VAL" => AtomField::Valence,
            "HCOUNT" => AtomField::Hydrogens,
            "SUBST" => AtomField::Substitution,
            "RBCNT" => AtomField::RingBonds,
            "UNSAT" => AtomField::Unsaturated,
            _ => continue,
        };
        // A mass may be given exactly.
        let value: f32 = parse(value, "a number", place)?;
        table.set(atom, field, value.round() as i16, place)?;
    }
    Ok(atom)
}

fn bond(
    mut words: StatementWords,
    place: Place,
    numbers: &HashMap<u32, u32>,
    table: &mut Ctab,
) -> Result<(), ChemError> {
    let kind = parse(words.required(), "a bond type", place)?;
    let mut end = || {
        let number: u32 = parse(words.required(), "an atom number", place)?;
        let missing = || place.syntax(format!("it names atom {number}, which is not given"));
        numbers.get(&number).copied().ok_or_else(missing)
    };
    let ends = [end()?, end()?];
    let mut topology = 0;
    for (key, value) in words.filter_map(|word| word.split_once('=')) {
        if key.eq_ignore_ascii_case("TOPO") {
            topology = parse(value, "a bond topology", place)?;
        } else if key.eq_ignore_ascii_case("ATTACH") && value.eq_ignore_ascii_case("ANY") {
            return Err(place.unsupported("a bond with a variable attachment point"));
        }
    }
    table.add_bond(ends, kind, topology, place)
}

fn sgroup(
    words: StatementWords,
    place: Place,
    atoms: &HashMap<u32, u32>,
    bonds: &HashMap<u32, u32>,
) -> Sgroup {
    // A list starts with its length.
    let list = |list: &str, numbers: &HashMap<u32, u32>| -> Vec<_> {
        let words = list.trim_matches(['(', ')']).split_ascii_whitespace().skip(1);
        words.map(|word| numbers.get(&word.parse().ok()?).copied()).collect()
    };
    let mut group = Sgroup { place: Some(place), ..Sgroup::default() };
    for (key, value) in words.filter_map(|word| word.split_once('=')) {
        let text = value.trim_matches('"').to_owned();
        match key.to_ascii_uppercase().as_str() {
            "ATOMS" => group.atoms = list(value, atoms),
            "CBONDS" | "XBONDS" => group.bonds.extend(list(value, bonds)),
            "FIELDNAME" => group.field = text,
            "FIELDDATA" => group.data = text,
            "QUERYTYPE" => group.query_type = text,
            _ => {}
        }
    }
    group
}

/// Splits at spaces, but not inside quotes, brackets or parentheses.
struct StatementWords<'a>(&'a str);

impl<'a> StatementWords<'a> {
    /// The next word, or an empty one for the caller to refuse.
    fn required(&mut self) -> &'a str {
        self.next().unwrap_or_default()
    }
}

impl<'a> Iterator for StatementWords<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let text = self.0.trim_ascii_start();
        let mut closer = None;
        let end = text.bytes().position(|byte| {
            closer = match (closer, byte) {
                (Some(awaited), _) => (awaited != byte).then_some(awaited),
                (None, b'"') => Some(b'"'),
                (None, b'(') => Some(b')'),
                (None, b'[') => Some(b']'),
                (None, _) => return byte.is_ascii_whitespace(),
            };
            false
        });
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        self.0 = rest;
        (!word.is_empty()).then_some(word)
    }
}
