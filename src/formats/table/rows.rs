//! Tables as people have them: cells split by tabs, semicolons, commas, bars or spaces, perhaps
//! quoted, with comments, and with or without column names. The first lines decide the layout.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use super::cells::Delimiter;
use super::header::{self, TableHeader};
use super::lines::TableLines;
use super::row::TableRow;

const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 16 << 20;

pub(crate) struct TableReader<R> {
    lines: TableLines<R>,
    sample: VecDeque<TableRow>,
    row: TableRow,
    pub header: Option<TableHeader>,
    /// The columns that have a name or, without a header, a value in the first lines. A sheet may
    /// have empty ones, and pandas and R write row numbers in a column without a name.
    columns: Vec<usize>,
    /// The width of the header, unless it is a comment itself.
    width: Option<usize>,
    /// The first line like `#rust` that was read as a comment, and as a row.
    first_marked: [Option<u64>; 2],
}

impl<R: BufRead> TableReader<R> {
    /// `has_header` overrides what the first lines suggest.
    pub fn new(text: R, has_header: Option<bool>) -> io::Result<Self> {
        Self::with_delimiter(text, None, has_header)
    }

    /// So does `delimiter`.
    pub fn with_delimiter(
        text: R,
        delimiter: Option<Delimiter>,
        has_header: Option<bool>,
    ) -> io::Result<Self> {
        let mut lines = TableLines::new(text, delimiter)?;
        let (mut all, mut row, mut bytes) = (Vec::new(), TableRow::default(), 0);
        while all.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES && lines.read_row(&mut row)? {
            bytes += row.cells().map(|cell| cell.len() + 8).sum::<usize>();
            all.push(std::mem::take(&mut row));
        }
        let (marked, mut sample): (VecDeque<_>, _) = all.into_iter().partition(|row| row.is_marked);
        let header = header::take(&mut sample, has_header);
        let width = header.as_ref().map(|header| header.names.width());
        let header_line = header.as_ref().map_or(0, |header| header.names.line);
        let comment = std::mem::take(&mut lines.last_comment);
        let header = header.or_else(|| {
            header::in_comment(comment, sample.front()?).filter(|_| has_header.is_none())
        });
        let rows = match &header {
            Some(header) => std::slice::from_ref(&header.names),
            None => sample.make_contiguous(),
        };
        let all = 0..rows.iter().map(TableRow::width).max().unwrap_or(0);
        let is_used = |&column: &usize| rows.iter().any(|row| !row.cell(column).is_empty());
        let columns = Some(all.filter(is_used).collect::<Vec<_>>()).filter(|used| used.len() >= 2);
        let columns = columns.unwrap_or_else(|| vec![0, 1]);
        sample.extend(marked.into_iter().filter(|row| row.line > header_line));
        sample.make_contiguous().sort_by_key(|row| row.line);
        Ok(Self { lines, sample, row, header, columns, width, first_marked: [None; 2] })
    }

    /// The first rows below the header, as long as none has been read.
    pub fn sample(&self) -> impl Iterator<Item = &TableRow> {
        self.sample.iter().filter(|row| !row.is_marked)
    }

    /// The next row that is neither blank, nor a comment, nor the header again.
    pub fn next_row(&mut self) -> io::Result<Option<&TableRow>> {
        loop {
            match self.sample.pop_front() {
                Some(row) => self.row = row,
                None if self.lines.read_row(&mut self.row)? => {}
                None => return Ok(None),
            }
            let row = &self.row;
            // Under a header, a line that fills the columns is a row whatever it starts with.
            let is_row = !row.is_marked
                || self.width.is_some_and(|width| (2..=width).contains(&row.width()));
            if row.is_marked
                && (is_row
                    || row.cell(0).starts_with('#')
                        && row.cell(0)[1..].starts_with(char::is_alphanumeric))
            {
                self.first_marked[usize::from(is_row)].get_or_insert(row.line);
            }
            let is_header =
                self.header.as_ref().is_some_and(|header| header.names.cells().eq(row.cells()));
            if is_row && !is_header {
                return Ok(Some(&self.row));
            }
        }
    }

    /// Says so if a line below the top of the file could be either a comment or a row.
    pub fn comment_warning(&self) -> Option<String> {
        let [comment, row] = self.first_marked;
        let comment = comment.map(|line| {
            format!("line {line} is read as a comment; quote an id that starts with #")
        });
        let row = row
            .map(|line| format!("line {line} is read as a row; a comment has a space after its #"));
        [comment, row].into_iter().flatten().reduce(|one, other| format!("{one}; {other}"))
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
