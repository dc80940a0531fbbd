//! A table with a column of SMILES or SMARTS.

use super::blocks::{Syntax, TextBlock};
use super::columns::{Columns, RowShape, first_rows};
use super::entry::{FileEntry, Parsed, ParsedGraph, ReadPurpose};
use super::field_columns::FieldColumns;
use super::headings::{choose_id, listed, named, plain, structure_rank};
use super::smiles::{self, is_only_smarts, is_smiles};
use crate::formats::error::excerpt;
use crate::formats::table::{Delimiter, RawRow, cells, row_length, rows, without_guard};
use crate::formats::text::{Text, is_filler, whole_lines};
use crate::formats::{Format, GraphSpec, ReadOptions, SpecError};

pub(crate) struct StructureTable {
    columns: Columns,
    id: Option<usize>,
    is_smarts: bool,
    /// Absent for queries.
    fields: Option<FieldColumns>,
    /// What the user should know about the choice of columns.
    notes: Vec<String>,
}

impl StructureTable {
    /// For the table whose start is pending in `text`.
    pub fn new(text: &Text, options: &ReadOptions, purpose: ReadPurpose) -> Result<Self, String> {
        let mut rows = first_rows(text.pending());
        rows.retain(|(_, row)| !is_filler(row));
        let columns = Columns::find(text, options, purpose).ok_or_else(|| {
            format!(
                "no column is headed {}; the first row is {} (choose one with --smiles-column)",
                excerpt(options.smiles_column.as_deref().unwrap_or("SMILES")),
                excerpt(rows.first().map_or("", |(_, row)| row))
            )
        })?;
        let Columns { shape, header_line, ref headings, structure, is_named } = columns;
        rows.retain(|(line, _)| *line > header_line);
        let grid: Vec<_> = rows.iter().map(|(_, row)| shape.cells(row)).collect();
        let (id, id_note) = match options.id_column.as_deref() {
            None => choose_id(headings, &grid, structure),
            Some("") => (None, None),
            Some(name) => {
                let known = listed(headings, 0..headings.len());
                let missing =
                    || format!("--id-column {} is not among the columns: {known}", excerpt(name));
                (Some(named(headings, name).ok_or_else(missing)?), None)
            }
        };

        let heading = headings.get(structure).map_or("", String::as_str);
        let is_rival =
            |&column: &usize| column != structure && structure_rank(&headings[column]).is_some();
        let rivals = listed(headings, (0..headings.len()).filter(is_rival));
        let is_open = options.smiles_column.is_none()
            && structure_rank(heading) != Some(0)
            && !rivals.is_empty();
        let structure_note = is_open.then(|| {
            format!(
                "structures are taken from {}; --smiles-column can choose {rivals}",
                excerpt(heading)
            )
        });

        let holds_smarts = |row: &str| {
            !is_filler(row) && is_only_smarts(smiles::split(&shape.cell(row, structure)).structure)
        };
        let is_smarts = match options.format.or(Format::of_file_name(text.name())) {
            _ if is_named && structure_rank(heading).is_some() => plain(heading).contains("smarts"),
            Some(format @ (Format::Smiles | Format::Smarts)) => format == Format::Smarts,
            _ => purpose == ReadPurpose::Queries && text.pending().lines().any(holds_smarts),
        };
        let used: Vec<_> = id.into_iter().chain([structure]).collect();
        let has_semicolons = shape == RowShape::Cells(Delimiter::One(b';'));
        let fields = (purpose == ReadPurpose::Graphs)
            .then(|| FieldColumns::new(headings, &grid, &used, has_semicolons));
        let field_notes = fields.iter().flat_map(|fields| fields.notes.iter().cloned());
        let notes = structure_note.into_iter().chain(id_note).chain(field_notes).collect();
        Ok(Self { columns, id, is_smarts, fields, notes })
    }

    pub fn notes(&self) -> impl Iterator<Item = FileEntry> {
        let line = self.columns.header_line.max(1);
        self.notes.iter().map(move |note| FileEntry::Note { line, message: note.clone() })
    }

    fn delimiter(&self) -> Delimiter {
        match self.columns.shape {
            RowShape::Cells(delimiter) => delimiter,
            RowShape::NameFirst => Delimiter::Spaces,
        }
    }

    fn doubt(&self, entry: &FileEntry) -> Option<FileEntry> {
        let FileEntry::Record(Parsed { line, body: Ok(ParsedGraph::Spec(spec)), .. }) = entry
        else {
            return None;
        };
        let message = self.fields.as_ref()?.doubt(spec.fields.as_ref()?)?;
        Some(FileEntry::Note { line: *line, message })
    }

    fn entry(&self, row: &str, line: u64) -> Option<FileEntry> {
        let Columns { shape, header_line, ref headings, structure, is_named } = self.columns;
        let cell = shape.cell(row, structure);
        let text = smiles::split(&cell);
        // An id in the first column may start with `#`.
        let is_comment =
            is_filler(row) && (structure == 0 || shape.is_spaced() || !is_smiles(text.structure));
        if line <= header_line || is_comment || is_named && headings[structure] == cell {
            return None;
        }
        let body = match text.structure {
            "" => Err(SpecError::Syntax("the SMILES cell is empty".to_owned())),
            _ => {
                let fields = self.fields.as_ref().and_then(|columns| match shape {
                    RowShape::Cells(by) if !row.contains('|') => columns.fields(cells(row, by)),
                    _ => columns.fields(shape.cells(row).iter()),
                });
                Ok(GraphSpec { fields, ..text.to_spec(self.is_smarts) }.into())
            }
        };
        let id = self.id.map(|column| shape.cell(row, column)).unwrap_or_default();
        Some(FileEntry::record(without_guard(&id), line, body))
    }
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
            match row_length(&text[at..], self.delimiter()) {
                Some(length) => at += length + 1,
                None if text.len() - at > LONGEST_CELL => return text.len(),
                None => break,
            }
        }
        at.min(text.len())
    }

    fn parse(&self, block: &TextBlock, _: &ReadOptions) -> Vec<FileEntry> {
        let entry = |RawRow { line, text, is_closed }| {
            if is_closed || line <= self.columns.header_line || is_filler(text) {
                return self.entry(text, line);
            }
            let cause = SpecError::Syntax("a quote is opened and never closed".to_owned());
            Some(FileEntry::record("", line, Err(cause)))
        };
        let entries = rows(&block.text, block.first_line, self.delimiter()).filter_map(entry);
        entries.flat_map(|entry| self.doubt(&entry).into_iter().chain([entry])).collect()
    }
}
