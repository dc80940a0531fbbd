//! Delimited cells, as spreadsheets write them.
//!
//! The `csv` crate would let one stray quote swallow the rest of a file unnoticed. Here a quote
//! opens a cell only if its partner ends that cell, so the damage stays within one row.

use std::borrow::Cow;
use std::str::FromStr;

use super::blocks::count_lines;

pub(crate) const DELIMITERS: [u8; 3] = [b',', b'\t', b';'];

/// The cells of one row, trimmed unless they are quoted.
#[derive(Clone)]
pub(crate) struct Cells<'a> {
    rest: Option<&'a str>,
    delimiter: u8,
}

pub(crate) fn cells(row: &str, delimiter: u8) -> Cells<'_> {
    Cells { rest: Some(row), delimiter }
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cow<'a, str>;

    fn next(&mut self) -> Option<Self::Item> {
        let rest = self.rest?;
        let (cell, end) = match quoted(rest, self.delimiter) {
            Quoted::Cell { inside, end } if inside.contains('"') => {
                (Cow::Owned(inside.replace("\"\"", "\"")), end)
            }
            Quoted::Cell { inside, end } => (Cow::Borrowed(inside), end),
            Quoted::No | Quoted::Unclosed => {
                let end = rest.bytes().position(|b| b == self.delimiter).unwrap_or(rest.len());
                (Cow::Borrowed(rest[..end].trim()), end)
            }
        };
        self.rest = rest.get(end + 1..);
        Some(cell)
    }
}

enum Quoted<'a> {
    No,
    Unclosed,
    /// `end` is the offset of the delimiter or line end that follows.
    Cell {
        inside: &'a str,
        end: usize,
    },
}

fn quoted(text: &str, delimiter: u8) -> Quoted<'_> {
    let Some(body) = text.trim_start_matches(' ').strip_prefix('"') else { return Quoted::No };
    let mut length = 0;
    loop {
        let Some(offset) = body[length..].find('"') else { return Quoted::Unclosed };
        length += offset;
        if !body[length + 1..].starts_with('"') {
            break;
        }
        length += 2;
    }
    let after = body[length + 1..].trim_start_matches(' ');
    match after.bytes().next() {
        Some(next) if next != delimiter && next != b'\n' => Quoted::No,
        _ => Quoted::Cell { inside: &body[..length], end: text.len() - after.len() },
    }
}

/// The length of the first row of `text` without its line end. A quoted cell may span lines:
/// `None` means that one is still open where the text stops.
pub(super) fn row_length(text: &str, delimiter: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match quoted(&text[at..], delimiter) {
            Quoted::Unclosed => return None,
            Quoted::Cell { end, .. } => end,
            Quoted::No => {
                memchr::memchr2(delimiter, b'\n', &text.as_bytes()[at..]).unwrap_or(text.len() - at)
            }
        };
        if text.as_bytes().get(at) != Some(&delimiter) {
            return Some(at);
        }
        at += 1;
    }
}

pub(crate) struct Row<'a> {
    pub line: u64,
    pub text: &'a str,
    /// If not, it has a quote with no partner, and has been ended at its line.
    pub is_closed: bool,
}

pub(crate) fn rows(mut text: &str, mut line: u64, delimiter: u8) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let length = row_length(text, delimiter);
        let end = length.or_else(|| text.find('\n')).unwrap_or(text.len());
        let row = Row { line, text: &text[..end], is_closed: length.is_some() };
        line += count_lines(row.text) + 1;
        text = text.get(end + 1..).unwrap_or_default();
        Some(row)
    })
}

/// `sep=;`
pub(crate) fn is_excel_hint(line: &str) -> bool {
    line.len() == 5 && line.starts_with("sep=")
}

pub(crate) fn unquoted(text: &str) -> &str {
    text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text)
}

/// Also takes `3.0` and `3.000e+00`, which is how pandas and numpy write an array of floats.
#[inline]
pub(super) fn whole_number<T: FromStr + TryFrom<u32>>(text: &str) -> Option<T> {
    text.parse().ok().or_else(|| {
        let number: f64 = text.parse().ok()?;
        T::try_from(number as u32).ok().filter(|_| f64::from(number as u32) == number)
    })
}

/// `text` as one cell of a comma-separated row.
pub(super) fn quote(text: &str) -> Cow<'_, str> {
    let plain = !text.contains([',', ';', '\t', '"', '\n'])
        && !text.starts_with(['#', '%', '/', '{', '<', '\u{feff}', '\x1a'])
        && text.trim() == text;
    if plain { text.into() } else { format!("\"{}\"", text.replace('"', "\"\"")).into() }
}

fn looks_like_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub(crate) fn spreadsheet_safe(text: &str) -> Cow<'_, str> {
    if looks_like_formula(text) { format!("'{text}").into() } else { text.into() }
}

/// The inverse of [`spreadsheet_safe`].
pub(super) fn without_guard(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(text)
}
