//! The columns of a table that are neither structure nor id. They give each graph its fields.

use crate::fields::{DecimalMark, Fields, UniqueNames, Value};
use crate::formats::error::excerpt;
use crate::formats::table::without_guard;

pub(super) struct FieldColumns {
    /// By column. One that gives no field has no name.
    names: Vec<Option<String>>,
    mark: DecimalMark,
    /// What the user should know about the names and the numbers.
    pub notes: Vec<String>,
}

impl FieldColumns {
    /// `sample` is the first rows, and `used` the columns of structures and ids. Spreadsheets put
    /// semicolons between cells where numbers have a decimal comma.
    pub fn new(
        headings: &[String],
        sample: &[Vec<String>],
        used: &[usize],
        has_semicolons: bool,
    ) -> Self {
        let width = used.iter().map(|column| column + 1).fold(headings.len(), usize::max);
        let (mut unique, mut notes) = (UniqueNames::default(), Vec::new());
        let mut name = |column: usize| {
            let heading = without_guard(headings.get(column).map_or("", String::as_str));
            let is_index = column == 0 && heading.is_empty() && counts_rows(sample);
            if is_index || used.contains(&column) {
                return None;
            }
            let name =
                unique.take(&if heading.is_empty() { unnamed(column) } else { heading.into() });
            if !heading.is_empty() && name != heading {
                let (heading, name) = (excerpt(heading), excerpt(&name));
                notes.push(format!(
                    "the heading {heading} is repeated, so a later column is the field {name}"
                ));
            }
            Some(name)
        };
        let names: Vec<_> = (0..width).map(&mut name).collect();

        let is_field = |(column, _): &(usize, _)| names.get(*column).is_none_or(Option::is_some);
        let cells = || sample.iter().flat_map(|row| row.iter().enumerate().filter(is_field));
        let fractions = |mark: char| {
            let numbers = cells().filter(|(_, cell)| is_number(cell, DecimalMark::PointOrComma));
            numbers.filter_map(move |(_, cell)| Some((cell, cell.split_once(mark)?.1)))
        };
        // Without semicolons, `1,234` may be a thousand and more, or a list.
        let is_telling = |(cell, fraction): &(&String, &str)| {
            fraction.len() != 3 || cell.trim_start_matches('-').starts_with('0')
        };
        let has_points = fractions('.').next().is_some();
        let example = fractions(',').find(is_telling).filter(|_| !has_points && !has_semicolons);
        notes.extend(example.map(|(cell, _)| {
            format!("{} and its like are read as numbers with a decimal comma", excerpt(cell))
        }));
        let has_commas =
            example.is_some() || has_semicolons && (!has_points || fractions(',').next().is_some());
        let mark = if has_commas { DecimalMark::PointOrComma } else { DecimalMark::Point };
        Self { names, mark, notes }
    }

    /// A warning if a field looks like a number to a person, but will not compare as that number.
    pub fn doubt(&self, fields: &Fields) -> Option<String> {
        let is_doubtful = |value: &Value| match value {
            Value::Text(text) => value.number().is_none() && is_formatted_number(text),
            Value::Number(text) if self.mark == DecimalMark::PointOrComma => {
                text.split_once('.').is_some_and(|(whole, rest)| whole != "0" && rest.len() == 3)
            }
            _ => false,
        };
        let (name, _) = fields.iter().find(|(_, value)| is_doubtful(value))?;
        Some(format!(
            "the column {} has numbers with thousands marks, units or odd signs, which do not compare \
             as the numbers that they show; save it without number formats",
            excerpt(name)
        ))
    }

    /// Those of one row, if it has any.
    pub fn fields(&self, cells: impl Iterator<Item: AsRef<str>>) -> Option<Fields> {
        let mut fields = Fields::default();
        for (column, cell) in cells.enumerate().filter(|(_, cell)| !cell.as_ref().is_empty()) {
            let value = Value::of_cell(without_guard(cell.as_ref()), self.mark);
            match self.names.get(column) {
                Some(Some(name)) => fields.push(name, &value),
                Some(None) => {}
                None => {
                    let mut name = unnamed(column);
                    while self.names.iter().flatten().any(|taken| *taken == name) {
                        name.push('_');
                    }
                    fields.push(&name, &value);
                }
            }
        }
        (!fields.is_empty()).then_some(fields)
    }
}

fn unnamed(column: usize) -> String {
    format!("column_{}", column + 1)
}

/// Such as `1,234.5`, `$12`, `(2.5)` or `2.5-`, but no date or CAS number.
fn is_formatted_number(text: &str) -> bool {
    let core = text.trim_matches(|it| "+-−()$€£¥% ".contains(it));
    let is_digit = |it: char| it.is_ascii_digit() || ('０'..='９').contains(&it);
    core.starts_with(is_digit)
        && core.chars().all(|it| is_digit(it) || ",.．' \u{a0}\u{202f}".contains(it))
}

fn is_number(cell: &str, mark: DecimalMark) -> bool {
    matches!(Value::of_cell(cell, mark), Value::Number(_))
}

/// Whether the first column numbers the rows, as pandas and R do under an empty heading.
fn counts_rows(sample: &[Vec<String>]) -> bool {
    [0_usize, 1].into_iter().any(|first| {
        sample.iter().zip(first..).all(|(row, number)| row.first() == Some(&number.to_string()))
    })
}
