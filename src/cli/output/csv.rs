//! Results as CSV: seven columns, and then any fields.

use std::io::{self, Write};

use super::rows;
use crate::cli::progress;
use crate::formats::{TableSpool, field_cell, spreadsheet_safe};
use crate::protocol::Response;

/// Writes one line of CSV.
pub(in crate::cli) fn write_csv_row<'a>(
    out: &mut impl Write,
    cells: impl IntoIterator<Item = &'a str>,
) -> io::Result<()> {
    write_cells(out, cells)?;
    out.write_all(b"\n")
}

fn write_cells<'a>(
    out: &mut impl Write,
    cells: impl IntoIterator<Item = &'a str>,
) -> io::Result<()> {
    for (column, cell) in cells.into_iter().enumerate() {
        let cell = spreadsheet_safe(cell);
        out.write_all(if column == 0 { b"" } else { b"," })?;
        if cell.contains([',', '"', '\n', '\r']) {
            write!(out, "\"{}\"", cell.replace('"', "\"\""))?;
        } else {
            out.write_all(cell.as_bytes())?;
        }
    }
    Ok(())
}

pub(super) struct ResultCsv {
    header: [&'static str; 7],
    /// The fields that every result will have, if that is known.
    pub expected: Option<Vec<String>>,
    /// The first result decides them.
    columns: Option<CsvColumns>,
    has_warned: bool,
}

enum CsvColumns {
    /// The header has been written, with these fields.
    Known(Vec<String>),
    Open(TableSpool),
}

impl ResultCsv {
    pub fn new(header: [&'static str; 7]) -> Self {
        Self { header, expected: None, columns: None, has_warned: false }
    }

    fn write_header(&self, out: &mut impl Write, fields: &[String]) -> io::Result<()> {
        write_csv_row(out, self.header.into_iter().chain(fields.iter().map(String::as_str)))
    }

    pub fn begin_without_fields(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.columns = Some(CsvColumns::Known(Vec::new()));
        self.write_header(out, &[])
    }

    fn begin(&mut self, out: &mut impl Write, first: &Response) -> io::Result<CsvColumns> {
        let is_listed =
            |names: &Vec<String>| first.groups.is_none() && !names.iter().any(|it| it == "*");
        let names = self.expected.take().filter(is_listed);
        if names.is_none() && (first.records.is_some() || first.groups.is_some()) {
            return TableSpool::new(",").map(CsvColumns::Open);
        }
        let names = names.unwrap_or_default();
        self.write_header(out, &names).map(|()| CsvColumns::Known(names))
    }

    /// A row for each match and each group, or one for a result that has none.
    pub fn write(&mut self, out: &mut impl Write, response: &Response) -> io::Result<()> {
        let columns = self.columns.take().map_or_else(|| self.begin(out, response), Ok)?;
        let columns = self.columns.insert(columns);
        let (query, status) = (response.id.as_deref().unwrap_or_default(), response.status.name());
        let count = response.count.map(|count| count.to_string()).unwrap_or_default();
        let message = rows::message(response);
        let mut rows = rows::of(response).chain(rows::of_groups(response));
        let first = rows.next().unwrap_or_default();
        for row in std::iter::once(first).chain(rows) {
            let start = [query, status, &count, &row.what, row.measure(), &row.mapping, &message];
            match columns {
                CsvColumns::Open(spool) => {
                    let mut text = Vec::new();
                    write_cells(&mut text, start)?;
                    let cells = row.fields.iter().map(|(name, value)| (name, field_cell(&value)));
                    spool.push(&String::from_utf8_lossy(&text), cells)?;
                }
                CsvColumns::Known(names) => {
                    write_cells(out, start)?;
                    for name in names.iter() {
                        write!(out, ",{}", field_cell(&row.fields.row().get(name)))?;
                    }
                    out.write_all(b"\n")?;
                    if row.fields.len() > names.len()
                        && !std::mem::replace(&mut self.has_warned, true)
                    {
                        progress::warn(
                            "fields are left out, since the first query had none for the header",
                        );
                    }
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        match self.columns.take() {
            Some(CsvColumns::Known(_)) => Ok(()),
            Some(CsvColumns::Open(spool)) => {
                self.write_header(out, spool.names())?;
                spool.finish(out)
            }
            None => self.write_header(out, &[]),
        }
    }
}
