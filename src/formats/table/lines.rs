//! The lines of a table that are neither blank nor comments. Where a quoted cell has line breaks,
//! its lines are joined.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

const LONGEST_LINE: u64 = 16 << 20;

/// A quote that stays open for longer is taken for a mistake, which then costs only its own line.
const MOST_LINES_IN_A_CELL: usize = 32;

pub(super) struct Lines<R> {
    text: R,
    /// Lines that were read in search of a closing quote.
    ahead: VecDeque<String>,
    /// How many lines are behind, `line` included.
    passed: u64,
    pub line: String,
    /// Where `line` starts, from 1.
    pub number: u64,
    /// The first comment below a row that starts like `#rust`.
    pub first_hashtag: Option<u64>,
}

impl<R: BufRead> Lines<R> {
    pub fn new(text: R) -> Self {
        let (ahead, line) = Default::default();
        Self { text, ahead, passed: 0, line, number: 0, first_hashtag: None }
    }

    /// Moves `line` on, and says whether there was another.
    pub fn advance(&mut self) -> io::Result<bool> {
        let is_below_a_row = !self.line.is_empty();
        loop {
            self.passed += 1;
            self.number = self.passed;
            match self.ahead.pop_front() {
                Some(line) => self.line = line,
                None if read_line(&mut self.text, &mut self.line)? => {}
                None => return Ok(false),
            }
            match self.line.trim_start().as_bytes() {
                [b'#', next, ..] if is_below_a_row && next.is_ascii_alphanumeric() => {
                    self.first_hashtag.get_or_insert(self.number);
                }
                [] | [b'#' | b'%', ..] => {}
                _ => return self.join_quoted_lines().map(|()| true),
            }
        }
    }

    fn join_quoted_lines(&mut self) -> io::Result<()> {
        let opens_a_cell = |(at, _): (usize, &str)| {
            at == 0 || self.line[..at].ends_with([',', ';', '\t', '|', ' '])
        };
        if !has_odd_quotes(&self.line) || !self.line.match_indices('"').any(opens_a_cell) {
            return Ok(());
        }
        let mut line = String::new();
        while self.ahead.len() < MOST_LINES_IN_A_CELL && read_line(&mut self.text, &mut line)? {
            self.ahead.push_back(std::mem::take(&mut line));
        }
        if let Some(last) = self.ahead.iter().position(|line| has_odd_quotes(line)) {
            self.line.extend(self.ahead.drain(..=last));
            self.passed += last as u64 + 1;
        }
        Ok(())
    }
}

fn has_odd_quotes(line: &str) -> bool {
    line.bytes().filter(|&byte| byte == b'"').count() % 2 == 1
}

fn read_line(text: &mut impl BufRead, line: &mut String) -> io::Result<bool> {
    line.clear();
    match text.take(LONGEST_LINE).read_line(line)? as u64 {
        LONGEST_LINE => Err(io::Error::other("a line is longer than 16 MiB")),
        bytes => Ok(bytes > 0),
    }
}
