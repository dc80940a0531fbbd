//! Finds the layout of a table of molecules: how its rows split, its header, and its structures.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::entry::ReadPurpose;
use super::headings::{best, named, structure_rank};
use super::smiles::{self, extension_length, is_smarts, is_smiles};
use crate::formats::ReadOptions;
use crate::formats::table::{Delimiter, cells};
use crate::formats::text::{Text, is_filler, whole_lines};

/// How many rows of titles and notes may stand above the header. Comments do not count.
const ROWS_SEARCHED: usize = 30;
/// How many columns are searched for structures, where no heading points to one.
const COLUMNS_SEARCHED: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowShape {
    Cells(Delimiter),
    /// `name: structure` or `name structure`, where the name may hold spaces.
    NameFirst,
}

const SPACES: RowShape = RowShape::Cells(Delimiter::Spaces);
const TAB: RowShape = RowShape::Cells(Delimiter::TAB);
const TABS: RowShape = RowShape::Cells(Delimiter::Tabs);

impl RowShape {
    pub fn is_spaced(self) -> bool {
        matches!(self, SPACES | Self::NameFirst)
    }

    pub fn cell(self, row: &str, column: usize) -> Cow<'_, str> {
        match self {
            Self::Cells(delimiter) if !row.contains('|') => {
                cells(row, delimiter).nth(column).unwrap_or_default()
            }
            _ => self.cells(row).into_iter().nth(column).unwrap_or_default().into(),
        }
    }

    /// The extension of a CXSMILES stays in its cell, whatever delimiters it holds unquoted.
    pub fn cells(self, row: &str) -> Vec<String> {
        let Self::Cells(delimiter) = self else { return name_and_structure(row.trim()) };
        let (mut all, mut is_open) = (Vec::<String>::new(), false);
        let mut bars_left = row.matches('|').count();
        for cell in cells(row, delimiter) {
            let bars = cell.matches('|').count();
            bars_left = bars_left.saturating_sub(bars);
            let follows = self == SPACES && cell.starts_with('|') && bars + bars_left > 1;
            match (all.last_mut(), delimiter) {
                (Some(last), Delimiter::One(byte)) if is_open => {
                    last.extend([char::from(byte)].into_iter().chain(cell.chars()))
                }
                (Some(last), _) if is_open || follows => last.extend([" ", &cell]),
                _ => all.push(cell.to_string()),
            }
            let opens = bars == 1
                && (follows
                    || smiles::split(&cell).id.starts_with('|')
                        && is_smarts(smiles::split(&cell).structure));
            is_open = bars_left > 0 && if is_open { bars == 0 } else { opens };
        }
        all
    }
}

fn name_and_structure(row: &str) -> Vec<String> {
    let colon =
        row.match_indices(':').find(|(at, _)| row[at + 1..].starts_with(char::is_whitespace));
    // `Urea:NC(=O)N`, unless the colon is an aromatic bond.
    let word = smiles::split(row).structure;
    let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
    let joined = || {
        word.match_indices(':')
            .next()
            .filter(|(at, _)| row.starts_with(word) && is_name(&word[..*at]) && !is_smarts(word))
    };
    let colon = colon.or_else(joined);
    let extension = row.find(" |").filter(|at| extension_length(&row[at + 1..]).is_some());
    let last_word = || row[..extension.unwrap_or(row.len())].trim_end().rfind(char::is_whitespace);
    match colon.map(|(at, _)| (at, at + 1)).or_else(|| last_word().map(|at| (at, at))) {
        Some((end, start)) => {
            let rest = smiles::split(&row[start..]);
            vec![
                row[..end].trim_end().to_owned(),
                [rest.structure, rest.extension].join(" ").trim_end().to_owned(),
            ]
        }
        None => vec![String::new(), row.to_owned()],
    }
}

pub(crate) struct Columns {
    pub(super) shape: RowShape,
    /// The line of the header, or 0 if there is none.
    pub(super) header_line: u64,
    pub(super) headings: Vec<String>,
    pub structure: usize,
    /// Whether the structure column was found by its heading rather than its content.
    pub is_named: bool,
}

type NumberedRow<'a> = (u64, &'a str);

/// The first rows of `text`. Of a run of comments only the last few count, as one may be the header.
pub(super) fn first_rows(text: &str) -> Vec<NumberedRow<'_>> {
    let (mut rows, mut comments) = (Vec::new(), 0);
    for row in (1..).zip(whole_lines(text).lines()).filter(|(_, row)| !row.trim().is_empty()) {
        comments = if is_filler(row.1) { comments + 1 } else { 0 };
        rows.push(row);
        if comments > 8 {
            // The first stay too, since they may be a header and rows whose ids start with `#`.
            rows.remove(rows.len() - 5);
        } else if comments == 0
            && rows.iter().filter(|(_, row)| !is_filler(row)).count() == ROWS_SEARCHED
        {
            break;
        }
    }
    rows
}

impl Columns {
    /// The layout of the table whose start is pending in `text`.
    pub fn find(text: &Text, options: &ReadOptions, purpose: ReadPurpose) -> Option<Self> {
        let search = ColumnSearch {
            rows: first_rows(text.pending()),
            chosen: options.smiles_column.as_deref(),
            has_chosen_id: options.id_column.as_ref().is_some_and(|name| !name.is_empty()),
            is_sheet: text.is_table(),
            is_structure: if purpose == ReadPurpose::Queries { is_smarts } else { is_smiles },
        };
        search.by_heading().or_else(|| search.chosen.is_none().then(|| search.by_content())?)
    }
}

struct ColumnSearch<'a> {
    rows: Vec<NumberedRow<'a>>,
    chosen: Option<&'a str>,
    has_chosen_id: bool,
    is_sheet: bool,
    is_structure: fn(&str) -> bool,
}

impl ColumnSearch<'_> {
    /// The shape that gives a row the most cells.
    fn widest(&self, row: &str) -> RowShape {
        let delimiters = [Delimiter::BAR].into_iter().chain(Delimiter::USUAL.into_iter().rev());
        let widest = delimiters.max_by_key(|&it| cells(row, it).count()).filter(|_| !self.is_sheet);
        widest.map_or(TAB, RowShape::Cells)
    }

    fn holds_structure(&self, cell: &str) -> bool {
        let cell = smiles::split(cell);
        cell.id.is_empty() && (self.is_structure)(cell.structure)
    }

    /// The rows below a line, without comments.
    fn below(&self, line: u64) -> impl Iterator<Item = &str> {
        self.rows.iter().filter(move |row| row.0 > line && !is_filler(row.1)).map(|row| row.1)
    }

    fn score(&self, columns: &Columns) -> usize {
        let cells =
            self.below(columns.header_line).map(|row| columns.shape.cell(row, columns.structure));
        cells.filter(|cell| self.holds_structure(cell)).count()
    }

    /// Whether the rows from this line on have one width only if a run of tabs is one delimiter.
    fn is_lined_up(&self, line: u64) -> bool {
        let is_even = |delimiter| {
            let widths: Vec<_> = self
                .below(line.saturating_sub(1))
                .map(|row| cells(row, delimiter).count())
                .collect();
            widths.windows(2).all(|pair| pair[0] == pair[1])
        };
        !self.is_sheet && !is_even(Delimiter::TAB) && is_even(Delimiter::Tabs)
    }

    fn by_heading(&self) -> Option<Columns> {
        let candidates = self.rows.iter().filter_map(|&row| self.under_header(row));
        let candidates = candidates.filter(|columns| !self.is_among_records(columns));
        // A title or a comment can mention SMILES too, but fills fewer cells than the header.
        candidates.min_by_key(|Columns { header_line, headings, structure, .. }| {
            let filled = headings.iter().filter(|heading| !heading.is_empty()).count();
            (structure_rank(&headings[*structure]), Reverse(filled), *header_line)
        })
    }

    /// The layout, if this row is the header.
    fn under_header(&self, (header_line, row): NumberedRow) -> Option<Columns> {
        let under = |shape: RowShape| {
            let headings = shape.cells(row);
            let structure = self
                .chosen
                .map_or_else(|| best(&headings, structure_rank), |name| named(&headings, name))?;
            Some(Columns { shape, header_line, headings, structure, is_named: true })
        };
        let widest = self.widest(row);
        if self.is_sheet || widest.cells(row).len() > 1 || !row.trim().contains(' ') {
            let plain = under(widest)?;
            let runs = (widest == TAB && !self.is_sheet).then(|| under(TABS)).flatten();
            let is_better = |runs: &Columns| {
                self.is_lined_up(header_line) || self.score(runs) > self.score(&plain)
            };
            return Some(runs.filter(is_better).unwrap_or(plain));
        }
        // Any sentence splits at its spaces, so the rows below must bear this out. `SMILES Name`
        // heads a SMILES file, whose names may hold spaces.
        let is_wanted =
            |it: &Columns| it.structure > 0 || self.chosen.is_some() || self.has_chosen_id;
        let spaced = self.spaced_shapes().rev().filter_map(under).filter(is_wanted);
        let spaced = spaced.filter(|it| {
            !is_filler(row) && 2 * self.score(it) >= self.below(header_line).count().max(1)
        });
        spaced
            .max_by_key(|it| self.score(it))
            .or_else(|| under(widest).filter(|_| self.chosen.is_some()))
    }

    /// Best first, where they find as many structures.
    fn spaced_shapes(&self) -> impl DoubleEndedIterator<Item = RowShape> {
        let has_colons = self.below(0).any(|row| row.contains(": ") || row.contains(":\t"));
        (if has_colons { [RowShape::NameFirst, SPACES] } else { [SPACES, RowShape::NameFirst] })
            .into_iter()
    }

    fn is_among_records(&self, columns: &Columns) -> bool {
        let above = self.rows.iter().take_while(|(line, _)| *line < columns.header_line);
        let above = above.filter(|(_, row)| !row.trim_start().starts_with("# "));
        above.map(|(_, row)| columns.shape.cells(row)).any(|row| {
            row.iter().filter(|cell| !cell.is_empty()).count() >= columns.headings.len().min(2)
                && row.iter().any(|cell| cell.len() > 2 && is_smiles(cell))
        })
    }

    /// Takes the column in which most rows are structures, under whatever heading or none.
    fn by_content(&self) -> Option<Columns> {
        let last = self.below(0).last()?;
        let mut shapes = vec![self.widest(last)];
        if !self.is_sheet {
            shapes.extend(Delimiter::USUAL.map(RowShape::Cells).into_iter().chain([TABS]));
            shapes.retain(|shape| shape.cells(last).len() > 1 || *shape == self.widest(last));
            shapes.extend(self.spaced_shapes());
            if self.is_lined_up(0) {
                shapes.insert(0, TABS);
            }
            if self.below(0).all(|row| row.contains(":\t")) {
                shapes.insert(0, RowShape::NameFirst);
            }
        }
        let layouts = shapes.into_iter().rev().filter_map(|shape| self.of_shape(shape));
        layouts.max_by_key(|(score, _)| *score).map(|(_, columns)| columns)
    }

    /// The best layout of this shape, with the number of structures that it finds.
    fn of_shape(&self, shape: RowShape) -> Option<(usize, Columns)> {
        let rows: Vec<_> = self.rows.iter().filter(|(_, row)| !is_filler(row)).collect();
        let grid: Vec<_> = rows.iter().map(|(_, row)| shape.cells(row)).collect();
        let holds = |row: &[String], column: usize| {
            row.get(column).is_some_and(|it| self.holds_structure(it))
        };
        let columns = 0..grid.last()?.len().min(COLUMNS_SEARCHED);
        let scores = columns
            .rev()
            .map(|column| (grid.iter().filter(|row| holds(row, column)).count(), column));
        let (score, structure) = scores.max_by_key(|(score, _)| *score)?;
        // Short words of prose pass for structures, so spaces need more evidence.
        let is_long = |row: &Vec<String>| holds(row, structure) && row[structure].len() > 2;
        let is_prose = shape.is_spaced()
            && (structure == 0
                || 4 * score < 3 * (grid.len() - 1)
                || score < 2 && !grid.iter().any(is_long));
        if 2 * score < grid.len() || is_prose {
            return None;
        }
        let header = grid.iter().position(|row| holds(row, structure))?.checked_sub(1);
        let (header_line, headings) =
            header.map(|at| (rows[at].0, grid[at].clone())).unwrap_or_default();
        Some((score, Columns { shape, header_line, headings, structure, is_named: false }))
    }
}
