//! Tables as people have them: cells split by tabs, semicolons, commas, bars or spaces, perhaps
//! quoted, with comments, and with or without column names. The first lines decide the layout.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use super::header::{self, TableHeader};
use super::lines::{SAMPLE_ROWS, TableLines};
use super::row::TableRow;

pub(crate) struct TableReader<R> {
    lines: TableLines<R>,
    sample: VecDeque<TableRow>,
    row: TableRow,
    pub header: Option<TableHeader>,
    /// The columns that have a name or, without a header, a value in the first lines. A sheet may
    /// have empty ones, and pandas and R write row numbers in a column without a name.
    columns: Vec<usize>,
}

impl<R: BufRead> TableReader<R> {
    /// `has_header` overrides what the first lines suggest.
    pub fn new(text: R, has_header: Option<bool>) -> io::Result<Self> {
        let mut lines = TableLines::new(text)?;
        let (mut sample, mut row) = (VecDeque::new(), TableRow::default());
        while sample.len() < SAMPLE_ROWS && lines.read_row(&mut row)? {
            sample.push_back(std::mem::take(&mut row));
        }
        let header = header::take(&mut sample, has_header);
        let rows = match &header {
            Some(header) => std::slice::from_ref(&header.names),
            None => sample.make_contiguous(),
        };
        let all = 0..rows.iter().map(TableRow::width).max().unwrap_or(0);
        let is_used = |&column: &usize| rows.iter().any(|row| !row.cell(column).is_empty());
        let columns = Some(all.filter(is_used).collect::<Vec<_>>()).filter(|used| used.len() >= 2);
        let columns = columns.unwrap_or_else(|| vec![0, 1]);
        Ok(Self { lines, sample, row, header, columns })
    }

    /// The next row that is not blank.
    pub fn next_row(&mut self) -> io::Result<Option<&TableRow>> {
        if let Some(row) = self.sample.pop_front() {
            self.row = row;
            return Ok(Some(&self.row));
        }
        Ok(self.lines.read_row(&mut self.row)?.then_some(&self.row))
    }

    /// Says so if a comment below the top of the file could be a row whose first id starts with `#`.
    pub fn comment_warning(&self) -> Option<String> {
        let line = self.lines.first_hashtag?;
        Some(format!("line {line} is read as a comment; quote an id that starts with #"))
    }

    /// The columns of an edge's two ends.
    pub fn end_columns(&self) -> [usize; 2] {
        let named = self.header.as_ref().and_then(TableHeader::end_columns);
        named.unwrap_or([self.columns[0], self.columns[1]])
    }

    /// The columns of a vertex and of its type, unless no column has the `chosen` name.
    pub fn type_columns(&self, chosen: Option<&str>) -> Option<[usize; 2]> {
        let kind = match chosen {
            Some(chosen) => self.header.as_ref()?.names.cells().position(|name| name == chosen)?,
            None => {
                self.header.as_ref().and_then(TableHeader::type_column).unwrap_or(self.columns[1])
            }
        };
        Some([self.columns[usize::from(kind == self.columns[0])], kind])
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }
}
