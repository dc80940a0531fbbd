//! Tells a row of column names from a row of data, and finds columns by name.

use std::collections::VecDeque;

use super::row::TableRow;
use super::words::words;

const SOURCES: &[&str] = &[
    "source",
    "src",
    "from",
    "start",
    "origin",
    "subject",
    "citing",
    "parent",
    "sender",
    "follower",
    "caller",
    "regulator",
    "tf",
];
const TARGETS: &[&str] = &[
    "target",
    "dst",
    "dest",
    "destination",
    "tgt",
    "to",
    "end",
    "object",
    "cited",
    "child",
    "receiver",
    "recipient",
    "followee",
    "callee",
];
const TYPES: &[&str] = &["type", "types", "class", "category", "kind", "label", "labels", "group"];
/// The empty stem is what `id`, `name`, `node` and `vertex` leave.
const OTHERS: &[&str] =
    &["", "head", "tail", "protein", "gene", "user", "paper", "entity", "index"];

/// Words for a vertex, which make `item_a` and `item_b` names of columns where `Brca1` and `Brca2` are data.
const VERTICES: &[&str] = &[
    "id",
    "uid",
    "idx",
    "index",
    "name",
    "node",
    "vertex",
    "symbol",
    "item",
    "entity",
    "interactor",
    "participant",
    "protein",
    "gene",
    "drug",
    "user",
    "person",
    "author",
    "account",
    "character",
    "word",
];
const RELATIONS: &[&str] = &["relation", "relationship", "rel", "predicate", "interaction"];
/// Words for what an edge has two of beside its ends, as in `start_time` and `end_time`.
const MEASURES: &[&str] =
    &["time", "date", "year", "at", "lat", "lon", "lng", "pos", "port", "type"];

/// How many rows tell whether the first one is like them.
const ROWS_JUDGED: usize = 100;

/// A title may stand on this many lines above the column names.
const MOST_TITLE_LINES: usize = 3;

pub(crate) struct TableHeader {
    pub names: TableRow,
    /// The names are not familiar ones, but stand above numbers.
    pub is_guess: bool,
}

/// Removes the column names from the top of `rows`, with any title above them.
pub(super) fn take(rows: &mut VecDeque<TableRow>, has_header: Option<bool>) -> Option<TableHeader> {
    if has_header == Some(false) {
        return None;
    }
    let judged = rows.len().min(ROWS_JUDGED);
    let all = &rows.make_contiguous()[..judged];
    let is_wordy =
        |row: &&TableRow| !row.cells().find(|cell| !cell.is_empty()).is_some_and(is_number);
    let wordy = all.iter().take(MOST_TITLE_LINES + 1).take_while(is_wordy);
    // pandas names the columns 0 and 1, after a blank for its row numbers.
    let is_numbered = all.first().is_some_and(|row| row.cells().eq(["", "0", "1"]))
        && all.get(1).is_some_and(|row| row.cell(0) == "0");
    let mut places = 0..wordy.count();
    let familiar = places.clone().find(|&at| has_familiar_names(&all[at], &all[at + 1..]));
    let at = familiar
        .or_else(|| places.find(|&at| stands_above_numbers(&all[at], &all[at + 1..])))
        .or_else(|| {
            all.split_first().filter(|(row, below)| stands_above_codes(row, below)).map(|_| 0)
        })
        .or((is_numbered || has_header.is_some()).then_some(0))?;
    let is_title = |row: &TableRow| familiar.is_some() || row.width() != all[at].width();
    if !all[..at].iter().all(is_title) {
        return None;
    }
    rows.drain(..at);
    let is_guess = familiar.is_none() && has_header.is_none();
    rows.pop_front().map(|names| TableHeader { names, is_guess })
}

/// A comment is the header if it fits the first row and says where the ends are, as BioGRID's does.
pub(super) fn in_comment(names: TableRow, first: &TableRow) -> Option<TableHeader> {
    let header = TableHeader { names, is_guess: false };
    (header.names.width() == first.width() && header.end_columns().is_some()).then_some(header)
}

/// The first two columns whose names differ just as the ends of an edge do: `from_uid` and `to_uid`,
/// or `Interactor A` and `Interactor B`.
fn paired_columns(row: &TableRow) -> Option<[usize; 2]> {
    let names: Vec<_> = row.cells().take(64).map(words).collect();
    let mut pairs =
        (1..names.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
    pairs.find_map(|(first, second)| {
        let (one, other) = (&names[first], &names[second]);
        let has = |known: &[&str]| one.iter().any(|word| known.contains(&word.as_str()));
        let mut differing = one.iter().zip(other).filter(|(one, other)| one != other);
        let (a, b) = differing.next().filter(|_| one.len() == other.len() && !has(MEASURES))?;
        match (a.as_str(), b.as_str()) {
            _ if differing.next().is_some() => None,
            (a, b) if SOURCES.contains(&a) && TARGETS.contains(&b) => Some([first, second]),
            (a, b) if SOURCES.contains(&b) && TARGETS.contains(&a) => Some([second, first]),
            ("head", "tail") | ("tail", "head") | ("left", "right") | ("u", "v") | ("h", "t") => {
                Some([first, second])
            }
            ("1", "2") | ("0", "1") | ("a", "b") | ("x", "y") | ("i", "j") if has(VERTICES) => {
                Some([first, second])
            }
            _ => None,
        }
    })
}

impl TableHeader {
    pub(super) fn end_columns(&self) -> Option<[usize; 2]> {
        let named = || Some([self.find(SOURCES)?, self.find(TARGETS)?]);
        let is_relation = |name| words(name).iter().any(|word| RELATIONS.contains(&word.as_str()));
        let triple =
            || (self.names.width() == 3 && is_relation(self.names.cell(1))).then_some([0, 2]);
        named().or_else(|| paired_columns(&self.names)).or_else(triple)
    }

    pub(super) fn type_column(&self) -> Option<usize> {
        self.find(TYPES)
    }

    /// The column with the earliest of `stems` that any has.
    fn find(&self, stems: &[&str]) -> Option<usize> {
        stems.iter().find_map(|&wanted| self.names.cells().position(|name| stem(name) == wanted))
    }
}

/// `FromNodeId`, `from_id` and `from` are one name, and so are `gene1` and `Gene B`.
fn stem(name: &str) -> String {
    let name = name.to_lowercase();
    let name = ["_a", "_b", " a", " b"].iter().fold(&*name, |name, end| name.trim_end_matches(end));
    let letters: String = name.chars().filter(|c| c.is_alphabetic()).collect();
    let stem = ["id", "name", "node", "vertex"]
        .iter()
        .fold(&*letters, |stem, filler| stem.strip_suffix(filler).unwrap_or(stem));
    stem.strip_prefix("node").or(stem.strip_prefix("vertex")).unwrap_or(stem).to_owned()
}

fn is_familiar(name: &str) -> bool {
    name.contains(char::is_alphabetic)
        && [SOURCES, TARGETS, TYPES, OTHERS].iter().any(|stems| stems.contains(&&*stem(name)))
}

/// `node1 node2` is data if `node3` comes later, and `start end` is if `start` does.
fn has_familiar_names(row: &TableRow, below: &[TableRow]) -> bool {
    let spelling = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    let mut names: Vec<_> = row.cells().take(64).filter(|name| is_familiar(name)).collect();
    // A lone `u v` is likelier an edge.
    let pair = paired_columns(row).filter(|_| !below.is_empty());
    names.extend(pair.into_iter().flatten().map(|column| row.cell(column)));
    let recurs = |name: &&str| {
        let is_lone_and_numbered = below.is_empty() && spelling(name) != *name;
        // Files that were joined repeat their header.
        let others = below.iter().filter(|other| !other.cells().eq(row.cells()));
        let mut ids = others.flat_map(|row| row.cells().take(2));
        is_lone_and_numbered || ids.any(|id| spelling(id) == spelling(name))
    };
    let names_a_type = || row.width() == 2 && TYPES.contains(&&*stem(row.cell(1)));
    (names.len() >= 2 || names_a_type()) && !names.iter().any(recurs)
}

fn stands_above_numbers(row: &TableRow, below: &[TableRow]) -> bool {
    let is_numeric = |column| {
        let mut cells = below.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        !row.cell(column).is_empty()
            && !is_number(row.cell(column))
            && cells.next().is_some_and(is_number)
            && cells.all(is_number)
    };
    row.width() >= 2 && !is_number(row.cell(1)) && (0..row.width()).any(is_numeric)
}

/// Whether two plain words stand above ids that all have digits or are all in capitals.
fn stands_above_codes(row: &TableRow, below: &[TableRow]) -> bool {
    let is_code = |cell: &str| {
        cell.contains(|c: char| c.is_ascii_digit()) || !cell.contains(char::is_lowercase)
    };
    let stands_out =
        |column| !is_code(row.cell(column)) && below.iter().all(|row| is_code(row.cell(column)));
    below.len() >= 2 && row.width() == below[0].width() && stands_out(0) && stands_out(1)
}

fn is_number(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit()) && cell.replace(',', ".").parse::<f64>().is_ok()
}
