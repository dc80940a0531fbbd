//! Results for a person to read: a line for each query, and more where there are mappings.

use std::io::{self, Write};

use super::printable;
use super::rows::{self, ResultRow, joined};
use crate::fields::Value;
use crate::protocol::Response;

const MATCHES_SHOWN: usize = 8;
/// A longer id pushes its own line aside instead of every line.
const WIDEST_QUERY: usize = 40;

/// Lines are held until a flush, so that the first column can be as wide as their ids need.
pub(super) struct ResultTable {
    matches_shown: usize,
    query_width: usize,
    lines: Vec<[String; 4]>,
}

impl ResultTable {
    pub fn new(limit: Option<usize>) -> Self {
        let header = ["query", "status", "count", "matches"].map(String::from);
        Self { matches_shown: limit.unwrap_or(MATCHES_SHOWN), query_width: 0, lines: vec![header] }
    }

    pub fn push(&mut self, response: &Response) {
        let mut texts: Vec<_> = rows::of(response).take(self.matches_shown).map(describe).collect();
        let left_out = response.count.unwrap_or(0).saturating_sub(texts.len() as u64);
        if left_out > 0 && !texts.is_empty() {
            texts.push(format!("and {left_out} more"));
        }
        let needs_lines =
            response.mappings.is_some() || response.records.is_some() || response.ids.is_none();
        if !needs_lines && !texts.is_empty() {
            texts = vec![joined(texts, ", ")];
        }
        texts.extend(response.groups.iter().flatten().map(|group| match &group.value {
            Value::Null => format!("{} without a value", group.count),
            value => format!("{} with {}", group.count, value.text()),
        }));
        texts.extend(Some(rows::message(response)).filter(|message| !message.is_empty()));

        let mut texts = texts.into_iter().map(|text| printable(&text).into_owned());
        self.lines.push([
            printable(response.id.as_deref().unwrap_or_default()).into_owned(),
            response.status.name().into(),
            response.count.map(|count| count.to_string()).unwrap_or_default(),
            texts.next().unwrap_or_default(),
        ]);
        self.lines.extend(texts.map(|text| [String::new(), String::new(), String::new(), text]));
    }

    pub fn flush(&mut self, out: &mut impl Write) -> io::Result<()> {
        let widths = self.lines.iter().map(|[query, ..]| query.chars().count().min(WIDEST_QUERY));
        self.query_width = widths.fold(self.query_width, usize::max);
        for [query, status, count, matches] in self.lines.drain(..) {
            let line = format!("{query:0$}  {status:7}  {count:>8}  {matches}", self.query_width);
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

fn describe(
    ResultRow { what, distance, mapping, score, differences, fields }: ResultRow,
) -> String {
    let what = match score.parse::<f64>() {
        Ok(score) => format!("{what} (score {score:.3})").into(),
        Err(_) if !differences.is_empty() => format!("{what} ({differences})").into(),
        Err(_) => what,
    };
    let distance = if distance.is_empty() { distance } else { format!(" (distance {distance})") };
    let mapping = if mapping.is_empty() { mapping } else { format!(": {mapping}") };
    let present = fields.iter().filter(|(_, value)| *value != Value::Null);
    let fields: String =
        present.map(|(name, value)| format!("  {name}={}", value.text())).collect();
    format!("{what}{distance}{mapping}{fields}")
}
