//! Tables as people have them: cells split by tabs, semicolons, commas, bars or spaces, perhaps
//! quoted, with comments, and with or without column names. The first lines decide the layout.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use super::header::{self, Header};
use super::lines::Lines;

const SAMPLE_LINES: usize = 100;

/// The cells of one line, trimmed and unquoted.
#[derive(Default)]
pub(crate) struct Row {
    pub line: u64,
    text: String,
    ends: Vec<usize>,
    has_open_quote: bool,
}

impl Row {
    /// A cell past the end is empty.
    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.ends.len()).map(|column| self.cell(column))
    }

    /// Empty cells at the end do not count.
    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// The cells in two columns, both of which must be filled.
    pub fn pair(&self, [first, second]: [usize; 2]) -> Result<(&str, &str), String> {
        match (self.cell(first), self.cell(second)) {
            _ if self.has_open_quote => Err("a quote is not closed".into()),
            ("", _) => Err(format!("column {} is empty", first + 1)),
            (_, "") => Err(format!("column {} is missing or empty", second + 1)),
            pair => Ok(pair),
        }
    }

    /// With no delimiter, any run of white space is one.
    fn split(&mut self, line: &str, delimiter: Option<char>) {
        self.text.clear();
        self.ends.clear();
        self.has_open_quote = false;
        let is_delimiter = |c: char| delimiter.map_or(c.is_whitespace(), |it| it == c);
        let mut rest = line;
        while !rest.is_empty() {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() && Some(c) != delimiter);
            if let Some(quoted) = rest.strip_prefix('"') {
                rest = self.push_quoted(quoted);
            }
            let (cell, after) = rest.split_once(is_delimiter).unwrap_or((rest, ""));
            self.text.push_str(cell.trim_end());
            self.ends.push(self.text.len());
            rest = after;
        }
        while self.width() > 0 && self.cell(self.width() - 1).is_empty() {
            self.ends.pop();
        }
    }

    /// Takes the text up to the closing quote, and returns what follows it.
    fn push_quoted<'a>(&mut self, mut rest: &'a str) -> &'a str {
        while let Some((text, after)) = rest.split_once('"') {
            self.text.push_str(text);
            let Some(after) = after.strip_prefix('"') else { return after };
            self.text.push('"');
            rest = after;
        }
        self.has_open_quote = true;
        self.text.push('"');
        ""
    }
}

pub(crate) struct Table<R> {
    lines: Lines<R>,
    sample: VecDeque<Row>,
    delimiter: Option<char>,
    row: Row,
    pub header: Option<Header>,
    /// The columns that have a name or, without a header, a value in the first lines. A sheet may
    /// have empty ones, and pandas and R write row numbers in a column without a name.
    columns: Vec<usize>,
}

impl<R: BufRead> Table<R> {
    /// `has_header` overrides what the first lines suggest.
    pub fn new(text: R, has_header: Option<bool>) -> io::Result<Self> {
        let mut lines = Lines::new(text);
        let mut sample = Vec::new();
        while sample.len() < SAMPLE_LINES && lines.advance()? {
            sample.push((lines.number, lines.line.clone()));
        }
        // Excel's own way to name the delimiter.
        let stated = sample.first().and_then(|(_, line)| line.strip_prefix("sep=")?.chars().next());
        let sample = &sample[usize::from(stated.is_some())..];
        let delimiter = stated.or_else(|| likeliest_delimiter(sample));
        let rows = sample.iter().map(|(number, line)| {
            let mut row = Row { line: *number, ..Row::default() };
            split_leniently(&mut row, line, delimiter);
            row
        });
        let mut sample = rows.filter(|row| row.width() > 0).collect();
        let header = header::take(&mut sample, has_header);
        let rows = match &header {
            Some(header) => std::slice::from_ref(&header.names),
            None => sample.make_contiguous(),
        };
        let all = 0..rows.iter().map(Row::width).max().unwrap_or(0);
        let is_used = |&column: &usize| rows.iter().any(|row| !row.cell(column).is_empty());
        let columns = Some(all.filter(is_used).collect::<Vec<_>>()).filter(|used| used.len() >= 2);
        let columns = columns.unwrap_or_else(|| vec![0, 1]);
        Ok(Self { lines, sample, delimiter, row: Row::default(), header, columns })
    }

    /// The next row that is not blank.
    pub fn next_row(&mut self) -> io::Result<Option<&Row>> {
        if let Some(row) = self.sample.pop_front() {
            self.row = row;
            return Ok(Some(&self.row));
        }
        while self.lines.advance()? {
            self.row.line = self.lines.number;
            split_leniently(&mut self.row, &self.lines.line, self.delimiter);
            if self.row.width() > 0 {
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    /// Says so if a comment below the top of the file could be a row whose first id starts with `#`.
    pub fn comment_warning(&self) -> Option<String> {
        let line = self.lines.first_hashtag?;
        Some(format!("line {line} is read as a comment; quote an id that starts with #"))
    }

    /// The columns of an edge's two ends.
    pub fn end_columns(&self) -> [usize; 2] {
        let named = self.header.as_ref().and_then(Header::end_columns);
        named.unwrap_or([self.columns[0], self.columns[1]])
    }

    /// The columns of a vertex and of its type, unless no column has the `chosen` name.
    pub(super) fn type_columns(&self, chosen: Option<&str>) -> Option<[usize; 2]> {
        let kind = match chosen {
            Some(chosen) => self.header.as_ref()?.names.cells().position(|name| name == chosen)?,
            None => self.header.as_ref().and_then(Header::type_column).unwrap_or(self.columns[1]),
        };
        Some([self.columns[usize::from(kind == self.columns[0])], kind])
    }

    pub(super) fn columns(&self) -> &[usize] {
        &self.columns
    }
}

/// Hand-edited files mix tabs and spaces, so two words alone on a line are two cells.
fn split_leniently(row: &mut Row, line: &str, delimiter: Option<char>) {
    row.split(line, delimiter);
    let is_loose = delimiter == Some('\t') && row.width() == 1 && !line.contains('\t');
    if is_loose && line.split_whitespace().count() == 2 {
        row.split(line, None);
    }
}

/// The first of the usual delimiters that splits most lines.
fn likeliest_delimiter(sample: &[(u64, String)]) -> Option<char> {
    let mut row = Row::default();
    ['\t', ';', ',', '|'].into_iter().find(|&delimiter| {
        let mut splits = |line: &str| {
            row.split(line, Some(delimiter));
            // In `1 2 0,5` and `1 2 {'a': 1, 'b': 2}`, the comma belongs to the third column.
            let third_word = row.cell(0).split_whitespace().nth(2);
            let is_weight = |word: &str| word.starts_with('{') || word.parse::<i64>().is_ok();
            let in_weight = delimiter == ',' && third_word.is_some_and(is_weight);
            row.width() != 1 && !row.has_open_quote && !in_weight
        };
        let split = sample.iter().filter(|(_, line)| splits(line) && line.contains(delimiter));
        2 * split.count() >= sample.len()
    })
}
