//! Writes results to standard output. A user's text stays text, in a terminal and a spreadsheet.

mod rows;
mod table;
mod text;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;

use super::flags::OutputFormat;
use crate::formats::spreadsheet_safe;
use crate::protocol::{QueryKind, Response};
use table::ResultTable;
pub(super) use text::printable;

pub(super) type Stdout = BufWriter<File>;

/// Standard output, without the line buffering that would search every result for a newline.
pub(super) fn stdout() -> io::Result<Stdout> {
    const BUFFER_BYTES: usize = 256 << 10;
    let file = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    #[cfg(target_os = "linux")]
    // A pipe of the default size stalls the writer every 64 KiB. On anything else this fails.
    // SAFETY: the descriptor is open, and this command takes an integer and touches no memory.
    unsafe {
        libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(&file), libc::F_SETPIPE_SZ, 1 << 20);
    }
    Ok(BufWriter::with_capacity(BUFFER_BYTES, file))
}

/// Writes one line of CSV.
pub(super) fn write_csv_row<'a>(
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
    out.write_all(b"\n")
}

/// Writes results of any kind, as they come.
pub(super) struct ResultWriter {
    out: Stdout,
    style: Style,
}

enum Style {
    Jsonl,
    Csv,
    Table(ResultTable),
}

impl ResultWriter {
    /// A table names only the first few matches of a query, unless there is a `limit`.
    pub fn new(format: OutputFormat, limit: Option<usize>) -> io::Result<Self> {
        Self::for_kind(QueryKind::default(), format, limit)
    }

    /// `kind` names the column of CSV that has each match's distance, score or differences.
    pub fn for_kind(
        kind: QueryKind,
        format: OutputFormat,
        limit: Option<usize>,
    ) -> io::Result<Self> {
        let measure = match kind {
            QueryKind::Tanimoto => "score",
            QueryKind::Identity => "differences",
            _ => "distance",
        };
        let mut out = stdout()?;
        let style = match format {
            OutputFormat::Jsonl => Style::Jsonl,
            OutputFormat::Table => Style::Table(ResultTable::new(limit)),
            OutputFormat::Csv => {
                let header = ["query", "status", "count", "match", measure, "mapping", "message"];
                write_csv_row(&mut out, header)?;
                Style::Csv
            }
        };
        Ok(Self { out, style })
    }

    pub fn write(&mut self, response: &Response) -> io::Result<()> {
        match &mut self.style {
            Style::Jsonl => {
                response.write_json(&mut self.out)?;
                self.out.write_all(b"\n")
            }
            Style::Csv => write_csv(&mut self.out, response),
            Style::Table(table) => {
                table.push(response);
                Ok(())
            }
        }
    }

    /// Shows all that has been written. Call it before a wait, and at the end.
    pub fn flush(&mut self) -> io::Result<()> {
        if let Style::Table(table) = &mut self.style {
            table.flush(&mut self.out)?;
        }
        self.out.flush()
    }
}

/// A row for each match, or one for a result that has none.
fn write_csv(out: &mut impl Write, response: &Response) -> io::Result<()> {
    let query = response.id.as_deref().unwrap_or_default();
    let count = response.count.map(|count| count.to_string()).unwrap_or_default();
    let message = rows::message(response);
    let mut rows = rows::of(response);
    let first = rows.next().unwrap_or_default();
    std::iter::once(first).chain(rows).try_for_each(|row| {
        let status = response.status.name();
        write_csv_row(
            out,
            [query, status, &count, &row.what, row.measure(), &row.mapping, &message],
        )
    })
}
