//! The free-form statements of V3000.

use foldhash::HashMap;

use super::lines::{MolfileLines, parse};
use super::sgroup::{Sgroup, Sgroups};
use super::table::{AtomField, Ctab, listed_element};
use crate::chem::element::Element;
use crate::chem::error::{ChemError, Place};
use crate::chem::query::{Attachment, LinkNode};
use crate::chem::semantics::Semantics;
use crate::chem::stereo::{BondMark, Group};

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
            (_, "LINKNODE") => {
                let link_node = link_node(words, place, &numbers)?;
                table.variations().link_nodes.push(link_node);
            }
            ("COLLECTION", name) => {
                let Some(group) = stereo_group(name) else { continue };
                let atoms = words.filter_map(|word| word.strip_prefix("ATOMS="));
                let atoms = atoms.flat_map(|atoms| list(atoms, &numbers)).flatten();
                table.stereo_groups.extend(atoms.map(|atom| (atom, group)));
            }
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
    let mut coordinates = StatementWords(words.0);
    table.place_atom([(); 3].map(|()| coordinates.required()));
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
    let ends = [words.atom(numbers, place)?, words.atom(numbers, place)?];
    let (mut topology, mut mark, mut attaches_anywhere, mut points) =
        (0, BondMark::Plain, false, "");
    for (key, value) in words.filter_map(|word| word.split_once('=')) {
        match (key.to_ascii_uppercase().as_str(), value) {
            ("TOPO", _) => topology = parse(value, "a bond topology", place)?,
            ("CFG", "1") => mark = BondMark::Wedge,
            ("CFG", "2") => mark = BondMark::Either,
            ("CFG", "3") => mark = BondMark::Hash,
            ("ATTACH", _) => attaches_anywhere |= value.eq_ignore_ascii_case("ANY"),
            ("ENDPTS", _) => points = value,
            _ => {}
        }
    }
    table.add_bond(ends, kind, topology, place)?;
    table.mark_bond(mark);
    if attaches_anywhere {
        let is_dummy = |&end: &u32| table.structure.site(end).element == Element::PLACEHOLDER;
        let dummy = ends.into_iter().find(is_dummy).unwrap_or(ends[0]);
        let ends = list(points, numbers).into_iter().collect::<Option<_>>();
        let ends = ends.ok_or_else(|| place.syntax("ENDPTS names an atom that is not given"))?;
        table.variations().attachments.push(Attachment { dummy, ends, place });
    }
    Ok(())
}

/// The least and most repetitions, then the two bonds that leave the unit, each from the inside.
fn link_node(
    mut words: StatementWords,
    place: Place,
    numbers: &HashMap<u32, u32>,
) -> Result<LinkNode, ChemError> {
    let mut count = || parse::<u32>(words.required(), "a count", place);
    let repeats = count()?..=count()?;
    if count()? != 2 {
        return Err(place.unsupported("a link node with other than two bonds"));
    }
    let mut atom = || words.atom(numbers, place);
    let [first, before, last, after] = [atom()?, atom()?, atom()?, atom()?];
    Ok(LinkNode { inner: [first, last], outer: Some([before, after]), repeats, place })
}

fn stereo_group(collection: &str) -> Option<Group> {
    match collection.strip_prefix("MDLV30/STE")?.split_at_checked(3)? {
        ("REL", number) => number.parse().ok().map(Group::Or),
        ("RAC", number) => number.parse().ok().map(Group::And),
        _ => None,
    }
}

/// The members of a list, which starts with its length. `None` is one that the file does not have.
fn list(text: &str, numbers: &HashMap<u32, u32>) -> Vec<Option<u32>> {
    let words = text.trim_matches(['(', ')']).split_ascii_whitespace().skip(1);
    words.map(|word| numbers.get(&word.parse().ok()?).copied()).collect()
}

fn sgroup(
    words: StatementWords,
    place: Place,
    atoms: &HashMap<u32, u32>,
    bonds: &HashMap<u32, u32>,
) -> Sgroup {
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

    /// The atom that the next word names.
    fn atom(&mut self, numbers: &HashMap<u32, u32>, place: Place) -> Result<u32, ChemError> {
        let number: u32 = parse(self.required(), "an atom number", place)?;
        let missing = || place.syntax(format!("it names atom {number}, which is not given"));
        numbers.get(&number).copied().ok_or_else(missing)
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
