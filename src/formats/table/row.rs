//! A row whose cells are looked up by column.

use super::cells::{Delimiter, cells};

/// The cells of one line, trimmed and unquoted.
#[derive(Default)]
pub(crate) struct TableRow {
    pub line: u64,
    text: String,
    ends: Vec<usize>,
    pub(super) has_open_quote: bool,
    /// Whether its line starts like `#rust`, which is a comment unless the table has a header.
    pub(super) is_marked: bool,
}

impl TableRow {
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

    /// Replaces the cells with those of `text`.
    pub(super) fn split(&mut self, text: &str, delimiter: Delimiter) {
        self.text.clear();
        self.ends.clear();
        for cell in cells(text, delimiter) {
            self.text.push_str(&cell);
            self.ends.push(self.text.len());
        }
        while self.width() > 0 && self.cell(self.width() - 1).is_empty() {
            self.ends.pop();
        }
        // Hand-edited files mix tabs and spaces, so two words alone on a line are two cells.
        let is_loose = delimiter == Delimiter::TAB && self.width() == 1 && !text.contains('\t');
        if is_loose && text.split_whitespace().count() == 2 {
            self.split(text, Delimiter::Spaces);
        }
    }
}
