//! Delimited cells, as spreadsheets write them.
//!
//! The `csv` crate would let one stray quote swallow the rest of a file unnoticed. Here a quote
//! opens a cell only if its partner ends that cell, so the damage stays within one row.

use std::borrow::Cow;
use std::str::FromStr;

use crate::fields::Value;
use crate::formats::text::count_lines;

/// What parts the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    /// This ASCII character. Two in a row enclose an empty cell.
    One(u8),
    /// Any run of white space.
    Spaces,
    /// Any run of tabs, as where columns are lined up by hand.
    Tabs,
}

impl Delimiter {
    pub const COMMA: Self = Self::One(b',');
    pub const TAB: Self = Self::One(b'\t');
    pub const SEMICOLON: Self = Self::One(b';');
    pub const BAR: Self = Self::One(b'|');
    pub const USUAL: [Self; 3] = [Self::COMMA, Self::TAB, Self::SEMICOLON];

    /// Whether this character ends a cell and not its row.
    #[inline]
    fn is(self, character: char) -> bool {
        match self {
            Self::One(byte) => character == char::from(byte),
            Self::Tabs => character == '\t',
            Self::Spaces => character.is_whitespace() && character != '\n',
        }
    }

    /// What follows the delimiter at the start of `text`, unless the row ends there.
    #[inline]
    fn skip(self, text: &str) -> Option<&str> {
        let rest = text.strip_prefix(|c| self.is(c))?;
        match self {
            Self::One(_) => Some(rest),
            _ => Some(rest.trim_start_matches(|c| self.is(c))).filter(|rest| !rest.is_empty()),
        }
    }

    /// The length of the first cell of `text`, which is not quoted.
    #[inline]
    fn cell_length(self, text: &str) -> usize {
        let end = match self {
            Self::One(delimiter) => text.bytes().position(|b| b == delimiter || b == b'\n'),
            _ => text.find(|c| self.is(c) || c == '\n'),
        };
        end.unwrap_or(text.len())
    }
}

/// The cells of one row, trimmed unless they are quoted.
#[derive(Clone)]
pub(crate) struct SplitRow<'a> {
    rest: Option<&'a str>,
    delimiter: Delimiter,
}

pub(crate) fn cells(row: &str, delimiter: Delimiter) -> SplitRow<'_> {
    let row = if matches!(delimiter, Delimiter::One(_)) { row } else { row.trim_start() };
    SplitRow { rest: Some(row), delimiter }
}

impl<'a> Iterator for SplitRow<'a> {
    type Item = Cow<'a, str>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let rest = self.rest?;
        let (cell, end) = match quoted(rest, self.delimiter) {
            Quoted::Cell { inside, end } if inside.contains('"') => {
                (Cow::Owned(inside.replace("\"\"", "\"")), end)
            }
            Quoted::Cell { inside, end } => (Cow::Borrowed(inside), end),
            Quoted::No | Quoted::Unclosed => {
                let end = self.delimiter.cell_length(rest);
                (Cow::Borrowed(rest[..end].trim()), end)
            }
        };
        self.rest = self.delimiter.skip(&rest[end..]);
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

#[inline]
fn quoted(text: &str, delimiter: Delimiter) -> Quoted<'_> {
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
    let after = body[length + 1..].trim_start_matches(|c| c == ' ' && !delimiter.is(c));
    match after.chars().next() {
        Some(next) if !delimiter.is(next) && next != '\n' => Quoted::No,
        _ => Quoted::Cell { inside: &body[..length], end: text.len() - after.len() },
    }
}

/// The length of the first row of `text` without its line end. A quoted cell may span lines:
/// `None` means that one is still open where the text stops.
pub(crate) fn row_length(text: &str, delimiter: Delimiter) -> Option<usize> {
    let mut rest = text;
    loop {
        let end = match quoted(rest, delimiter) {
            Quoted::Unclosed => return None,
            Quoted::Cell { end, .. } => end,
            Quoted::No => delimiter.cell_length(rest),
        };
        match delimiter.skip(&rest[end..]) {
            Some(next) => rest = next,
            None => return Some(text.len() - rest.len() + end),
        }
    }
}

/// A row that has not been split yet.
pub(crate) struct RawRow<'a> {
    pub line: u64,
    pub text: &'a str,
    /// If not, it has a quote with no partner, and has been ended at its line.
    pub is_closed: bool,
}

pub(crate) fn rows(
    mut text: &str,
    mut line: u64,
    delimiter: Delimiter,
) -> impl Iterator<Item = RawRow<'_>> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let length = row_length(text, delimiter);
        let end = length.or_else(|| text.find('\n')).unwrap_or(text.len());
        let row = RawRow { line, text: &text[..end], is_closed: length.is_some() };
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
pub(crate) fn whole_number<T: FromStr + TryFrom<u32>>(text: &str) -> Option<T> {
    text.parse().ok().or_else(|| {
        let number: f64 = text.parse().ok()?;
        T::try_from(number as u32).ok().filter(|_| f64::from(number as u32) == number)
    })
}

/// `text` as one cell of a comma-separated row.
pub(crate) fn quote(text: &str) -> Cow<'_, str> {
    let plain = !text.contains([',', ';', '\t', '"', '\n', '\r'])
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

/// A field's value as one cell of a comma-separated row. A negative number is no formula.
pub(crate) fn field_cell(value: &Value<'_>) -> String {
    let text = value.text();
    quote(&if matches!(value, Value::Number(_)) {
        Cow::Borrowed(&*text)
    } else {
        spreadsheet_safe(&text)
    })
    .into_owned()
}

/// The inverse of [`spreadsheet_safe`].
pub(crate) fn without_guard(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(text)
}
