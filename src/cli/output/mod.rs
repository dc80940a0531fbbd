//! Writes results to standard output. A user's text stays text, in a terminal and a spreadsheet.

mod csv;
mod rows;
mod table;
mod text;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;

use super::flags::OutputFormat;
use crate::protocol::{QueryKind, Response};
use csv::ResultCsv;
pub(super) use csv::write_csv_row;
pub(super) use rows::message;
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

/// Writes results of any kind, as they come.
pub(super) struct ResultWriter {
    out: Stdout,
    style: Style,
}

enum Style {
    Jsonl,
    Csv(Box<ResultCsv>),
    Table(ResultTable),
}

impl ResultWriter {
    /// A table names only the first few matches of a query, unless there is a `limit`.
    pub fn new(format: OutputFormat, limit: Option<usize>) -> io::Result<Self> {
        let mut writer = Self::for_kind(QueryKind::default(), format, limit)?;
        if let Style::Csv(csv) = &mut writer.style {
            csv.begin_without_fields(&mut writer.out)?;
        }
        Ok(writer)
    }

    /// `kind` names the column of CSV that has each match's distance, score or differences. The
    /// results may have fields, so the writer must be [finished](Self::finish).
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
        let out = stdout()?;
        let style = match format {
            OutputFormat::Jsonl => Style::Jsonl,
            OutputFormat::Table => Style::Table(ResultTable::new(limit)),
            OutputFormat::Csv => {
                let header = ["query", "status", "count", "match", measure, "mapping", "message"];
                Style::Csv(Box::new(ResultCsv::new(header)))
            }
        };
        Ok(Self { out, style })
    }

    /// Says which fields every result will have, so that CSV need not wait for the last one.
    pub fn expect_fields(&mut self, names: Option<Vec<String>>) {
        if let Style::Csv(csv) = &mut self.style {
            csv.expected = names;
        }
    }

    pub fn write(&mut self, response: &Response) -> io::Result<()> {
        match &mut self.style {
            Style::Jsonl => {
                response.write_json(&mut self.out)?;
                self.out.write_all(b"\n")
            }
            Style::Csv(csv) => csv.write(&mut self.out, response),
            Style::Table(table) => {
                table.push(response);
                Ok(())
            }
        }
    }

    /// Shows all that has been written. Call it before a wait.
    pub fn flush(&mut self) -> io::Result<()> {
        if let Style::Table(table) = &mut self.style {
            table.flush(&mut self.out)?;
        }
        self.out.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Style::Csv(csv) = self.style {
            csv.finish(&mut self.out)?;
        }
        self.out.flush()
    }
}
