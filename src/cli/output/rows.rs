//! A result of any kind as rows of text, for tables and CSV.

use std::borrow::Cow;
use std::fmt::Display;

use crate::fields::{Fields, Group, Number, Value};
use crate::formats::RecordSpec;
use crate::protocol::Response;

/// One thing that a query found. A cell that does not apply is empty.
#[derive(Default)]
pub(super) struct ResultRow<'a> {
    pub what: Cow<'a, str>,
    pub distance: String,
    pub mapping: String,
    pub score: String,
    pub differences: String,
    pub fields: Fields,
}

impl<'a> ResultRow<'a> {
    /// Its distance, score or differences, of which it has one at most.
    pub fn measure(&self) -> &str {
        let cells = [&self.distance, &self.score, &self.differences];
        cells.into_iter().find(|cell| !cell.is_empty()).map_or("", String::as_str)
    }

    fn plain(what: impl Into<Cow<'a, str>>) -> Self {
        Self { what: what.into(), ..Self::default() }
    }
}

pub(super) fn of(response: &Response) -> impl Iterator<Item = ResultRow<'_>> {
    let ids = response.ids.iter().flat_map(|ids| ids.iter()).enumerate().map(|(position, what)| {
        let distance = response.distances.as_ref().and_then(|distances| distances.get(position));
        let mapping = response.mappings.as_ref().and_then(|mappings| mappings.get(position));
        let vertex = |vertex: &Option<u32>| vertex.map_or("_".into(), |vertex| vertex.to_string());
        let score = response.scores.as_ref().and_then(|scores| scores.get(position));
        let differences = response.differences.as_ref().and_then(|all| all.get(position));
        ResultRow {
            what,
            score: score.map(f64::to_string).unwrap_or_default(),
            differences: joined(differences.into_iter().flatten(), " "),
            distance: distance.map(u32::to_string).unwrap_or_default(),
            mapping: joined(mapping.into_iter().flatten().map(vertex), " "),
            fields: response
                .records
                .iter()
                .find_map(|all| all.get(position))
                .map(fields_of)
                .unwrap_or_default(),
        }
    });
    let patterns = response.patterns.iter().flatten().map(|pattern| {
        ResultRow::plain(serde_json::to_string(pattern).expect("a pattern has only text for keys"))
    });
    let tuples = response.rows.iter().flatten().map(|tuple| ResultRow::plain(joined(tuple, " ")));
    ids.chain(patterns).chain(tuples).chain(of_vertex_pair(response))
}

/// A selected graph is one more field, as JSON.
fn fields_of(record: &RecordSpec) -> Fields {
    let mut fields = record.fields.clone();
    if let Some(graph) = &record.graph {
        fields.push(RecordSpec::GRAPH, &Value::Text(serde_json::json!(graph).to_string().into()));
    }
    fields
}

pub(super) fn of_groups(response: &Response) -> impl Iterator<Item = ResultRow<'_>> {
    response.groups.iter().flatten().map(|Group { value, count }| {
        let mut fields = Fields::default();
        fields.push("group", value);
        fields.push("group_count", &Number::Integer((*count).into()).into());
        ResultRow { fields, ..ResultRow::default() }
    })
}

fn of_vertex_pair(response: &Response) -> Option<ResultRow<'static>> {
    let (what, hops) = match (response.reachable, response.distance, &response.path) {
        (None, None, None) => return None,
        (_, _, Some(Some(path))) => (joined(path, " ").into(), path.len().checked_sub(1)),
        (_, Some(Some(hops)), _) => ("reachable".into(), Some(hops as usize)),
        (Some(true), _, _) => ("reachable".into(), None),
        _ => (Cow::from("unreachable"), None),
    };
    let distance = hops.map(|hops| hops.to_string()).unwrap_or_default();
    Some(ResultRow { distance, ..ResultRow::plain(what) })
}

/// The error, what is not known, and the warnings.
pub(in crate::cli) fn message(response: &Response) -> String {
    let error = response.error.as_ref().map(|error| error.message.clone());
    let undecided = response.undecided.filter(|&graphs| graphs > 0);
    let undecided = undecided.map(|graphs| format!("{graphs} undecided at the deadline"));
    let missing = response.missing_shards.as_ref().filter(|shards| !shards.is_empty());
    let missing = missing.map(|shards| format!("no answer from shards {}", joined(shards, ", ")));
    let warnings = response.warnings.iter().flatten().cloned();
    joined([error, undecided, missing].into_iter().flatten().chain(warnings), "; ")
}

pub(super) fn joined(items: impl IntoIterator<Item: Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
