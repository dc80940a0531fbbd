//! The table that `--classes` names: its cells, and which columns hold ids and classes.

use foldhash::HashSet;

use crate::formats::table::{self, Delimiter, RawRow, unquoted};
use crate::graph::Label;

const CLASS_HEADINGS: [&str; 6] = ["class", "label", "category", "group", "activity", "active"];

#[derive(Debug, thiserror::Error)]
pub(super) enum TableError {
    #[error("line {0}: a quote is opened and never closed")]
    OpenQuote(u64),
    #[error(
        "line {0}: expected two columns, a graph's id and its class, or a header that names one \
         column \"class\""
    )]
    Columns(u64),
    #[error("{rows} classes for {graphs} graphs: add a column of ids")]
    Length { rows: usize, graphs: usize },
}

pub(super) struct ClassRow {
    pub line: u64,
    pub cells: Vec<Label>,
}

pub(super) struct Membership {
    pub line: u64,
    pub id: Label,
    pub class: Label,
}

impl ClassRow {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", Label::as_str)
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

/// Cells are parted by tabs, semicolons, commas or else the last space, as most lines have it.
pub(super) fn rows(text: &str) -> Result<Vec<ClassRow>, TableError> {
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).take(100).collect();
    let most = |fits: &dyn Fn(&str) -> bool| {
        2 * lines.iter().filter(|line| fits(line)).count() >= lines.len()
    };
    let splits = |&delimiter: &Delimiter| most(&|line| table::cells(line, delimiter).count() > 1);
    // Commas come last, since the cells of the other two may hold them unquoted.
    let delimiter =
        Delimiter::USUAL.into_iter().filter(splits).min_by_key(|&it| it == Delimiter::COMMA);
    let is_spaced = delimiter.is_none() && most(&|line| line.trim().contains(' '));
    let delimiter = delimiter.unwrap_or(Delimiter::TAB);

    let mut rows = Vec::new();
    for RawRow { line, text, is_closed } in table::rows(text, 1, delimiter) {
        if !is_closed {
            return Err(TableError::OpenQuote(line));
        }
        let mut cells: Vec<_> = table::cells(text, delimiter).map(|c| c.trim().into()).collect();
        while cells.len() > 2 && cells.pop_if(|cell: &mut Label| cell.is_empty()).is_some() {}
        if let Some((id, class)) = cells[0].rsplit_once(' ').filter(|_| is_spaced) {
            cells = [id.trim_end(), class].map(|cell| unquoted(cell).into()).into();
        }
        let row = ClassRow { line, cells };
        if row.filled() > 0 && !table::is_excel_hint(text) {
            rows.push(row);
        }
    }
    Ok(rows)
}

/// The id and the class on each row below the header. One column alone goes by position.
pub(super) fn members(
    rows: &[ClassRow],
    known: &HashSet<&str>,
) -> Result<Vec<Membership>, TableError> {
    if !rows.is_empty() && rows.iter().all(|row| row.cells.len() == 1) {
        return by_position(rows, known.len());
    }
    let id = id_column(rows, known);
    let Some(first) = rows.iter().position(|row| known.contains(row.cell(id))) else {
        return Ok(Vec::new());
    };
    // A title fills fewer cells than the header.
    let header = (0..first).rev().max_by_key(|&at| rows[at].filled());
    let body = &rows[header.map_or(0, |at| at + 1)..];
    let header = header.map(|at| &rows[at]).filter(|header| header.filled() > 1);
    let class = class_column(header, &body[0], id).ok_or(TableError::Columns(body[0].line))?;
    // A wider row has had its cells shifted, as by a comma in an id.
    let width = header.map_or(0, |header| header.cells.len()).max(id.max(class) + 1);
    let member = |row: &ClassRow| {
        let ClassRow { line, ref cells } = *row;
        if !(2..=width).contains(&cells.len()) || row.cell(class).contains('\n') {
            return Err(TableError::Columns(line));
        }
        Ok(Membership { line, id: row.cell(id).into(), class: row.cell(class).into() })
    };
    body.iter().map(member).collect()
}

fn by_position(rows: &[ClassRow], graphs: usize) -> Result<Vec<Membership>, TableError> {
    let Some(header @ (0 | 1)) = rows.len().checked_sub(graphs) else {
        return Err(TableError::Length { rows: rows.len(), graphs });
    };
    let member = |(row, position): (&ClassRow, u64)| Membership {
        line: row.line,
        id: position.to_string().into(),
        class: row.cell(0).into(),
    };
    Ok(rows[header..].iter().zip(1..).map(member).collect())
}

/// The column that names the most graphs, if most of its rows do, and otherwise the first.
fn id_column(rows: &[ClassRow], known: &HashSet<&str>) -> usize {
    let Some(top) = rows.first() else { return 0 };
    // pandas and R put row numbers, which can pass for ids, under an empty heading.
    let first = usize::from(top.cell(0).is_empty() && top.filled() > 1);
    let graphs = |column: usize| {
        let cells = rows.iter().map(|row| row.cell(column));
        cells.filter(|cell| known.contains(cell)).collect::<HashSet<_>>().len()
    };
    let columns = first..rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let best = columns.rev().max_by_key(|&column| graphs(column));
    best.filter(|&column| 2 * graphs(column) > rows.len()).unwrap_or(first)
}

/// The only column beside the ids, or the one that is headed like a class.
fn class_column(header: Option<&ClassRow>, first: &ClassRow, id: usize) -> Option<usize> {
    let row = header.unwrap_or(first);
    let others = (0..row.cells.len()).filter(|&at| at != id && !row.cell(at).is_empty());
    match others.clone().collect::<Vec<_>>()[..] {
        [] => Some(usize::from(id == 0)),
        [only] => Some(only),
        _ => CLASS_HEADINGS.iter().find_map(|heading| {
            others
                .clone()
                .find(|&at| header.is_some() && row.cell(at).eq_ignore_ascii_case(heading))
        }),
    }
}
