//! A table whose columns are known only after its last row, since fields have no schema.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use foldhash::HashMap;

/// Keeps the rows in a temporary file until the header can be written.
pub(crate) struct TableSpool {
    delimiter: &'static str,
    names: Vec<String>,
    columns: HashMap<String, usize>,
    /// Each row's length and number of fields on a line, and then its text.
    rows: BufWriter<File>,
}

impl TableSpool {
    pub fn new(delimiter: &'static str) -> io::Result<Self> {
        let (names, columns) = Default::default();
        Ok(Self { delimiter, names, columns, rows: BufWriter::new(tempfile::tempfile()?) })
    }

    /// The names of the fields so far, in the order in which they first came.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Adds a row: its first cells, and then a cell for each field. All are quoted already.
    pub fn push<'a>(
        &mut self,
        start: &str,
        fields: impl Iterator<Item = (&'a str, String)>,
    ) -> io::Result<()> {
        let mut cells = Vec::new();
        for (name, cell) in fields {
            let column = self.columns.get(name).copied().unwrap_or_else(|| {
                self.columns.insert(name.to_owned(), self.names.len());
                self.names.push(name.to_owned());
                self.names.len() - 1
            });
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = cell;
        }
        let parts = cells.iter().flat_map(|cell| [self.delimiter, cell]);
        let row: String = [start].into_iter().chain(parts).collect();
        write!(self.rows, "{} {}\n{row}", row.len(), cells.len())
    }

    /// Writes the rows, all equally wide.
    pub fn finish(self, out: &mut impl Write) -> io::Result<()> {
        let mut file = self.rows.into_inner()?;
        file.rewind()?;
        let (mut rows, mut sizes, mut row) = (BufReader::new(file), String::new(), Vec::new());
        while rows.read_line(&mut sizes)? > 0 {
            let parsed = sizes
                .trim_end()
                .split_once(' ')
                .and_then(|(length, cells)| length.parse().ok().zip(cells.parse::<usize>().ok()));
            let (length, cells) = parsed.ok_or(io::ErrorKind::InvalidData)?;
            row.resize(length, 0);
            rows.read_exact(&mut row)?;
            out.write_all(&row)?;
            writeln!(out, "{}", self.delimiter.repeat(self.names.len() - cells))?;
            sizes.clear();
        }
        Ok(())
    }
}
