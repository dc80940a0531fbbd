//! What the headings of a table of molecules say: which column holds structures, and which ids.

use crate::formats::error::excerpt;
use crate::formats::table::words;

/// A heading without case, spaces or punctuation.
pub(super) fn plain(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// How well a heading fits the structure column. Lower is better.
pub(super) fn structure_rank(heading: &str) -> Option<u8> {
    match plain(heading).as_str() {
        "smiles" => Some(0),
        "canonicalsmiles" | "isomericsmiles" | "cxsmiles" | "smarts" => Some(1),
        _ if heading.split_whitespace().count() > 3 => None,
        name if name.contains("smiles") => Some(2),
        "smi" | "smile" => Some(3),
        name if name.contains("smarts") => Some(4),
        _ => None,
    }
}

/// Words for the molecule itself, and for other things that its row may have an id of.
const MOLECULES: &[&str] = &[
    "compound",
    "molecule",
    "mol",
    "cmpd",
    "cpd",
    "ligand",
    "drug",
    "substance",
    "chemical",
    "structure",
];
const OTHER_THINGS: &[&str] = &[
    "assay",
    "doc",
    "document",
    "target",
    "activity",
    "src",
    "source",
    "record",
    "reference",
    "patent",
    "plate",
    "well",
    "protein",
    "reaction",
    "cell",
    "tissue",
    "pubmed",
    "uniprot",
    "cluster",
    "scaffold",
];

/// The rank of what may be the id of something else, such as an assay. It is offered, never taken.
const FOREIGN: u8 = 5;

/// How well a heading fits the column of ids. Lower is better.
fn id_rank(heading: &str) -> Option<u8> {
    let words = words(heading);
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let last_word = heading.rsplit([' ', '_', '-', '.']).next().unwrap_or_default();
    match plain(heading).as_str() {
        "id" => Some(0),
        "cid" | "molid" | "compoundid" | "moleculeid" | "chemblid" | "moleculechemblid"
        | "zincid" | "identifier" | "idnumber" => Some(1),
        "name" | "title" | "molname" | "compoundname" | "moleculename" => Some(2),
        name if !name.ends_with("id") => None,
        _ if has(OTHER_THINGS) => Some(FOREIGN),
        _ if has(MOLECULES) && has(&["id", "cid", "chemblid"]) => Some(3),
        _ if last_word.eq_ignore_ascii_case("id") => Some(4),
        _ => has(&["id", "cid"]).then_some(FOREIGN),
    }
}

pub(super) fn best(headings: &[String], rank: impl Fn(&str) -> Option<u8>) -> Option<usize> {
    let ranked = headings.iter().enumerate().filter_map(|(n, name)| Some((rank(name)?, n)));
    ranked.min().map(|(_, column)| column)
}

pub(super) fn named(headings: &[String], name: &str) -> Option<usize> {
    best(headings, |heading| (plain(heading) == plain(name)).then_some(u8::from(heading != name)))
}

pub(super) fn listed(headings: &[String], columns: impl Iterator<Item = usize>) -> String {
    let shown = |column: usize| match headings.get(column) {
        Some(heading) if !heading.is_empty() => excerpt(heading),
        _ => format!("column {}", column + 1),
    };
    columns.take(30).map(shown).collect::<Vec<_>>().join(", ")
}

/// The column of ids, and a note for the user unless the choice is certain. `rows` is a sample.
pub(super) fn choose_id(
    headings: &[String],
    rows: &[Vec<String>],
    structure: usize,
) -> (Option<usize>, Option<String>) {
    let values = |column: usize| {
        rows.iter().filter_map(move |row| row.get(column)).filter(|it| !it.is_empty())
    };
    let repeats =
        |column| values(column).collect::<foldhash::HashSet<_>>().len() < values(column).count();
    let width = if headings.is_empty() {
        rows.iter().map(Vec::len).max().unwrap_or(0)
    } else {
        headings.len()
    };
    let columns = (0..width).filter(|&column| column != structure);
    let rank = |column: usize| headings.get(column).and_then(|heading| id_rank(heading));
    let chosen = if headings.is_empty() {
        columns
            .clone()
            .find(|&column| values(column).next().is_some())
            .or(Some(usize::from(structure == 0)))
    } else {
        let ranked =
            columns.clone().filter_map(|it| Some((rank(it).filter(|&rank| rank < FOREIGN)?, it)));
        ranked
            .min_by_key(|&(rank, column)| (rank, rank > 2 && repeats(column)))
            .map(|(_, column)| column)
    };
    let could_be_ids = |column: usize| {
        let is_text = |value: &String| value.parse::<f64>().is_err();
        let is_structure = headings.get(column).is_some_and(|it| structure_rank(it).is_some());
        values(column).count() * 2 > rows.len()
            && !repeats(column)
            && values(column).any(is_text)
            && !is_structure
    };
    let is_rival = |&column: &usize| match chosen.and_then(rank) {
        Some(0) => false,
        Some(1) => rank(column).is_some_and(|rank| rank == 1 || rank == 3),
        Some(2) => rank(column).is_some(),
        _ => rank(column).is_some() || could_be_ids(column),
    };
    let others =
        listed(headings, columns.filter(|&column| Some(column) != chosen).filter(is_rival));
    let note = (!others.is_empty()).then(|| match chosen {
        Some(_) if headings.is_empty() => {
            format!(
                "ids are taken from {}, not from {others}; a header would choose",
                listed(headings, chosen.into_iter())
            )
        }
        Some(_) => format!(
            "ids are taken from {}; --id-column can choose {others}",
            listed(headings, chosen.into_iter())
        ),
        None => format!(
            "no column is headed like an id, so ids are positions; --id-column can choose {others}"
        ),
    });
    (chosen, note)
}
