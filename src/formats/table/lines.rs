//! The rows of a table as text, without blank lines and comments. The first lines decide the
//! delimiter.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::cells::{Delimiter, cells, row_length};
use super::row::TableRow;

const SAMPLE_ROWS: usize = 100;
const LONGEST_LINE: usize = 16 << 20;

/// A quote that stays open for longer is taken for a mistake, which then costs only its own line.
const MOST_LINES_IN_A_CELL: usize = 32;

pub(super) struct TableLines<R> {
    text: R,
    delimiter: Delimiter,
    /// Lines that were read as a sample, or in search of a closing quote.
    ahead: VecDeque<String>,
    /// How many lines are behind, `line` included.
    passed: u64,
    line: String,
    /// The comment just above the first row, without its mark. It may name the columns.
    pub last_comment: TableRow,
}

fn is_row(line: &str) -> bool {
    !matches!(line.trim_start().as_bytes(), [] | [b'#' | b'%', ..])
}

impl<R: BufRead> TableLines<R> {
    pub fn new(mut text: R, mut stated: Option<Delimiter>) -> io::Result<Self> {
        let (mut ahead, mut line) = (VecDeque::new(), String::new());
        let (mut passed, mut rows, mut bytes) = (0, 0, 0);
        let (mut comment, mut last_comment) = (String::new(), TableRow::default());
        while rows < SAMPLE_ROWS && bytes < LONGEST_LINE && read_line(&mut text, &mut line)? {
            // Excel's own way to name the delimiter.
            let hint = line.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
            if ahead.is_empty() && (!is_row(&line) || hint.is_some()) {
                stated = stated.or(hint.filter(u8::is_ascii_punctuation).map(Delimiter::One));
                passed += 1;
                if let Some(text) = line.strip_prefix(['#', '%']) {
                    (comment, last_comment.line) = (text.to_owned(), passed);
                }
            } else {
                (rows, bytes) = (rows + usize::from(is_row(&line)), bytes + line.len() + 32);
                ahead.push_back(line.clone());
            }
        }
        let delimiter = stated.unwrap_or_else(|| likeliest_delimiter(&ahead));
        last_comment.split(&comment, delimiter);
        Ok(Self { text, delimiter, ahead, passed, line, last_comment })
    }

    /// Replaces `row` with the next one that has a cell, and says whether there was one.
    pub fn read_row(&mut self, row: &mut TableRow) -> io::Result<bool> {
        loop {
            self.passed += 1;
            match self.ahead.pop_front() {
                Some(line) => self.line = line,
                None if read_line(&mut self.text, &mut self.line)? => {}
                None => return Ok(false),
            }
            row.is_marked = matches!(self.line.trim_start().as_bytes(), [b'#' | b'%', next, ..] if !b" \t\n#%".contains(next));
            if row.is_marked || is_row(&self.line) {
                row.line = self.passed;
                row.has_open_quote =
                    !row.is_marked && self.line.contains('"') && !self.close_quotes()?;
                row.split(&self.line, self.delimiter);
                if row.width() > 0 {
                    return Ok(true);
                }
            }
        }
    }

    /// Joins to `line` the lines that a quoted cell spans. False if its quote is never closed.
    fn close_quotes(&mut self) -> io::Result<bool> {
        if row_length(&self.line, self.delimiter).is_some() {
            return Ok(true);
        }
        let mut next = String::new();
        while self.ahead.len() < MOST_LINES_IN_A_CELL && read_line(&mut self.text, &mut next)? {
            self.ahead.push_back(std::mem::take(&mut next));
        }
        let mut joined = self.line.clone();
        joined.extend(self.ahead.iter().take(MOST_LINES_IN_A_CELL).map(String::as_str));
        let length = row_length(&joined, self.delimiter).unwrap_or(0);
        let further = joined[..length].matches('\n').count();
        self.line.extend(self.ahead.drain(..further.min(self.ahead.len())));
        self.passed += further as u64;
        Ok(further > 0)
    }
}

fn read_line(text: &mut impl BufRead, line: &mut String) -> io::Result<bool> {
    line.clear();
    match text.take(LONGEST_LINE as u64).read_line(line)? {
        LONGEST_LINE => Err(io::Error::other("a line is longer than 16 MiB")),
        bytes => Ok(bytes > 0),
    }
}

/// The first of the usual delimiters that splits most lines, and otherwise white space.
fn likeliest_delimiter(sample: &VecDeque<String>) -> Delimiter {
    let rows = || sample.iter().filter(|line| is_row(line));
    let splits = |line: &str, delimiter| {
        let mut cells = cells(line, delimiter);
        let first = cells.next().unwrap_or_default();
        // In `1 2 0,5` and `1 2 {'a': 1, 'b': 2}`, the comma belongs to the third column.
        let is_weight = |word: &str| word.starts_with('{') || word.parse::<i64>().is_ok();
        let third_word = first.split_whitespace().nth(2);
        let in_weight = delimiter == Delimiter::COMMA && third_word.is_some_and(is_weight);
        let in_quotes = first.starts_with('"') && line.matches('"').count() > 1;
        let is_empty = first.is_empty() && cells.clone().next().is_some();
        (is_empty || cells.any(|cell| !cell.is_empty())) && !in_weight && !in_quotes
    };
    let is_even = |delimiter| {
        let widths: Vec<_> = rows().map(|line| cells(line.trim_end(), delimiter).count()).collect();
        widths.windows(2).all(|pair| pair[0] == pair[1])
    };
    // A second cell is empty only where tabs line the columns up.
    let is_doubled = |line: &String| {
        line.split_once('\t')
            .is_some_and(|(first, rest)| !first.is_empty() && rest.starts_with('\t'))
    };
    if rows().any(is_doubled) && !is_even(Delimiter::TAB) && is_even(Delimiter::Tabs) {
        return Delimiter::Tabs;
    }
    [Delimiter::TAB, Delimiter::SEMICOLON, Delimiter::COMMA, Delimiter::BAR]
        .into_iter()
        .find(|&it| 2 * rows().filter(|line| splits(line, it)).count() >= rows().count())
        .unwrap_or(Delimiter::Spaces)
}
