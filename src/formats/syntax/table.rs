//! A table with a column of SMILES (or SMARTS), delimited by commas, tabs or semicolons.

use std::borrow::Cow;

use super::blocks::{Syntax, TextBlock};
use super::entry::FileEntry;
use super::smiles::is_smiles;
use crate::formats::error::excerpt;
use crate::formats::table::{Delimiter, RawRow, cells, row_length, rows, without_guard};
use crate::formats::text::{is_filler, whole_lines};
use crate::formats::{GraphSpec, ReadOptions, SpecError};

/// How many rows of titles and notes may stand above the header.
const ROWS_SEARCHED: usize = 30;

pub(crate) struct StructureTable {
    delimiter: Delimiter,
    /// The line of the header, or 0 if there is none.
    header_line: u64,
    /// The heading of the structure column, to know the header where it is repeated.
    heading: Option<String>,
    structure: usize,
    id: Option<usize>,
    smarts: bool,
}

/// A heading without case, spaces or punctuation.
fn plain(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// How well a heading fits the structure column. Lower is better.
fn structure_rank(heading: &str) -> Option<u8> {
    match plain(heading).as_str() {
        "smiles" => Some(0),
        "canonicalsmiles" | "isomericsmiles" | "cxsmiles" | "smarts" => Some(1),
        name if name.contains("smiles") && heading.split_whitespace().count() <= 3 => Some(2),
        "smi" | "smile" => Some(3),
        _ => None,
    }
}

fn id_rank(heading: &str) -> Option<u8> {
    let last_word = heading.rsplit([' ', '_', '-', '.']).next().unwrap_or_default();
    match plain(heading).as_str() {
        "id" => Some(0),
        "cid" | "molid" | "compoundid" | "moleculeid" | "chemblid" | "moleculechemblid"
        | "zincid" | "identifier" | "idnumber" => Some(1),
        "name" | "title" | "molname" | "compoundname" | "moleculename" => Some(2),
        _ if last_word.eq_ignore_ascii_case("id") => Some(3),
        _ => None,
    }
}

fn best(headings: &[Cow<str>], rank: impl Fn(&str) -> Option<u8>) -> Option<usize> {
    let ranked = headings.iter().enumerate().filter_map(|(n, name)| Some((rank(name)?, n)));
    ranked.min().map(|(_, column)| column)
}

fn named(headings: &[Cow<str>], name: &str) -> Option<usize> {
    best(headings, |heading| (plain(heading) == plain(name)).then_some(u8::from(heading != name)))
}

/// A row's cells under the delimiter that gives the most.
fn split(row: &str) -> (Delimiter, Vec<Cow<'_, str>>) {
    let delimiters = [Delimiter::BAR].into_iter().chain(Delimiter::USUAL.into_iter().rev());
    let delimiter = delimiters.max_by_key(|&d| cells(row, d).count()).unwrap_or(Delimiter::COMMA);
    (delimiter, cells(row, delimiter).collect())
}

impl StructureTable {
    /// Finds the layout of the table that starts with `sample`.
    pub fn new(sample: &str, options: &ReadOptions) -> Result<Self, String> {
        let rows = (1..).zip(whole_lines(sample).lines());
        let rows: Vec<_> =
            rows.filter(|(_, row)| !row.trim().is_empty()).take(ROWS_SEARCHED).collect();
        let (mut table, headings) = Self::by_heading(&rows, options)
            .or_else(|| options.smiles_column.is_none().then(|| Self::by_content(&rows))?)
            .ok_or_else(|| {
                let first = rows.iter().find(|(_, row)| !is_filler(row)).map_or("", |(_, row)| row);
                let wanted = options.smiles_column.as_deref().unwrap_or("SMILES");
                format!(
                    "no column is headed {}; the first row is {} (choose one with --smiles-column)",
                    excerpt(wanted),
                    excerpt(first)
                )
            })?;
        if let Some(name) = &options.id_column {
            table.id = named(&headings, name);
            if table.id.is_none() && !name.is_empty() {
                let known: Vec<_> = headings.iter().take(30).map(|name| excerpt(name)).collect();
                let (name, known) = (excerpt(name), known.join(", "));
                return Err(format!("--id-column {name} is not among the columns: {known}"));
            }
        }
        Ok(table)
    }

    /// Whether the structure column was found by its heading rather than its content.
    pub fn is_named(&self) -> bool {
        self.heading.is_some()
    }

    pub fn starts_with_structure(&self) -> bool {
        self.structure == 0
    }

    fn by_heading<'a>(
        rows: &[(u64, &'a str)],
        options: &ReadOptions,
    ) -> Option<(Self, Vec<Cow<'a, str>>)> {
        let candidates = rows.iter().filter_map(|&(line, row)| {
            let (delimiter, headings) = split(row);
            let structure = match &options.smiles_column {
                Some(name) => named(&headings, name)?,
                None => best(&headings, structure_rank)?,
            };
            // `SMILES Name` heads a SMILES file, not a table of one column.
            let alone = headings.len() == 1 && options.smiles_column.is_none();
            let above = rows.iter().take_while(|(above, _)| *above < line);
            let mut above = above.map(|(_, row)| cells(row, delimiter));
            let among_records = above.any(|mut row| {
                row.clone().filter(|cell| !cell.is_empty()).count() >= headings.len().min(2)
                    && row.any(|cell| cell.len() > 2 && is_smiles(&cell))
            });
            let fits = !(among_records || alone && headings[0].contains(' '));
            fits.then_some((line, delimiter, headings, structure))
        });
        // A title or a comment can mention SMILES too, but fills fewer cells than the header.
        let (header_line, delimiter, headings, structure) =
            candidates.min_by_key(|(line, _, headings, structure)| {
                let filled = headings.iter().filter(|heading| !heading.is_empty()).count();
                (structure_rank(&headings[*structure]), std::cmp::Reverse(filled), *line)
            })?;
        let table = Self {
            delimiter,
            header_line,
            heading: Some(headings[structure].to_string()),
            structure,
            id: best(&headings, id_rank).filter(|&id| id != structure),
            smarts: plain(&headings[structure]).contains("smarts"),
        };
        Some((table, headings))
    }

    /// Takes the column in which most rows are SMILES, under whatever heading or none.
    fn by_content<'a>(rows: &[(u64, &'a str)]) -> Option<(Self, Vec<Cow<'a, str>>)> {
        let rows: Vec<_> = rows.iter().filter(|(_, row)| !is_filler(row)).collect();
        let (delimiter, _) = split(rows.last()?.1);
        let grid: Vec<Vec<_>> =
            rows.iter().map(|(_, row)| cells(row, delimiter).take(100).collect()).collect();
        let holds = |row: &[Cow<str>], n: usize| row.get(n).is_some_and(|cell| is_smiles(cell));
        let score = |column| grid.iter().filter(|row| holds(row, column)).count();
        let structure = (0..grid.last()?.len()).rev().max_by_key(|&column| score(column))?;
        if score(structure) * 2 < grid.len() {
            return None;
        }
        let first = grid.iter().position(|row| holds(row, structure))?;
        let header = first.checked_sub(1);
        let headings = header.map(|header| grid[header].clone()).unwrap_or_default();
        let id = match header {
            Some(_) => best(&headings, id_rank).filter(|&id| id != structure),
            None => Some(usize::from(structure == 0)),
        };
        let header_line = header.map_or(0, |header| rows[header].0);
        Some((
            Self { delimiter, header_line, heading: None, structure, id, smarts: false },
            headings,
        ))
    }

    fn entry(&self, row: &str, line: u64) -> Option<FileEntry> {
        let cell = |column| cells(row, self.delimiter).nth(column).unwrap_or_default();
        let text = cell(self.structure);
        // An id in the first column may start with `#`.
        let commented = is_filler(row) && (self.structure == 0 || !is_smiles(&text));
        if line <= self.header_line || commented || self.heading.as_deref() == Some(&text) {
            return None;
        }
        let body = match text.split_whitespace().next() {
            None => Err(SpecError::Syntax("the SMILES cell is empty".to_owned())),
            Some(text) if self.smarts => Ok(GraphSpec::smarts(text).into()),
            Some(_) => Ok(GraphSpec::smiles(without_extensions(text.trim())).into()),
        };
        Some(FileEntry::record(without_guard(&self.id.map(cell).unwrap_or_default()), line, body))
    }
}

fn without_extensions(smiles: &str) -> &str {
    smiles.split_once(" |").map_or(smiles, |(smiles, _)| smiles)
}

/// A quote that stays open for longer than this is taken for a mistake.
const LONGEST_CELL: usize = 1 << 20;

impl Syntax for StructureTable {
    fn whole_records(&self, text: &str) -> usize {
        let text = whole_lines(text);
        if !text.contains('"') {
            return text.len();
        }
        let mut at = 0;
        while at < text.len() {
            match row_length(&text[at..], self.delimiter) {
                Some(length) => at += length + 1,
                None if text.len() - at > LONGEST_CELL => return text.len(),
                None => break,
            }
        }
        at.min(text.len())
    }

    fn parse(&self, block: &TextBlock, _: &ReadOptions) -> Vec<FileEntry> {
        let entry = |RawRow { line, text, is_closed }| {
            if is_closed || line <= self.header_line || is_filler(text) {
                return self.entry(text, line);
            }
            let cause = SpecError::Syntax("a quote is opened and never closed".to_owned());
            Some(FileEntry::record("", line, Err(cause)))
        };
        rows(&block.text, block.first_line, self.delimiter).filter_map(entry).collect()
    }
}
