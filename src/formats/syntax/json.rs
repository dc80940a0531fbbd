//! JSON records: one a line, or spread over lines, alone or in an array.
//!
//! A record is `{"id", "graph"}` with any query fields, a bare graph, or networkx node-link data.

use std::ops::Range;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::blocks::{Syntax, TextBlock};
use super::entry::{FileEntry, Parsed, ParsedGraph, ReadPurpose, is_stock_name};
use crate::fields::Fields;
use crate::formats::attributed::{labelled, node_link, scope_of_labels};
use crate::formats::text::json::{Object, field, field_value, without_place};
use crate::formats::text::{count_lines, is_filler, whole_lines};
use crate::formats::{GraphSpec, Id, ReadOptions, SpecError};

/// What `mine` says about a pattern. None of it is part of the query that the pattern makes.
const MINED_FIELDS: &[&str] = &["support", "ids", "smarts", "hash", "classes", "score"];

pub(crate) struct Json {
    /// Whether each line stands alone, so that a broken one cannot take others with it.
    by_line: bool,
    purpose: ReadPurpose,
}

/// Whether `line` could start a JSON file of records. SMILES can start with `[` too.
pub(crate) fn opens(line: &str) -> bool {
    let line = line.trim();
    let inside = line.strip_prefix('[').map_or(line, str::trim_start);
    let key = inside.strip_prefix('{').map(str::trim_start);
    matches!(inside, "" | "]")
        || key.is_some_and(|key| key.is_empty() || key.starts_with(['"', '\'', '}']))
}

impl Json {
    pub fn new(sample: &str, purpose: ReadPurpose) -> Self {
        let mut lines = sample.lines().filter(|line| !is_filler(line)).skip_while(|l| !opens(l));
        let first = lines.next().unwrap_or("{}").trim();
        let closed = objects(first).next().is_some_and(|object| object.closed);
        let second_opens = lines.next().is_some_and(|line| line.starts_with('{'));
        Self { by_line: !first.starts_with('[') && (closed || second_opens), purpose }
    }

    fn add(&self, text: &str, line: u64, options: &ReadOptions, entries: &mut Vec<FileEntry>) {
        let mut record = Parsed {
            id: None,
            is_stock_id: false,
            line,
            body: Ok(ParsedGraph::Absent),
            fields: Map::new(),
        };
        let mut notes = Vec::new();
        record.body = self.read(text, options, &mut record, &mut notes);
        if record.body.is_err()
            && let Some(text) = node_link::with_python_floats_quoted(text)
        {
            record.line = line;
            record.body = self.read(&text, options, &mut record, &mut notes);
        }
        entries.extend(notes.into_iter().map(|message| FileEntry::Note { line, message }));
        entries.push(FileEntry::Record(record));
    }

    fn read(
        &self,
        text: &str,
        options: &ReadOptions,
        record: &mut Parsed,
        notes: &mut Vec<String>,
    ) -> Result<ParsedGraph, SpecError> {
        let mut object: Object = serde_json::from_str(text).map_err(|error| {
            record.line += error.line().saturating_sub(1) as u64;
            let (cause, column) = (without_place(&error), error.column());
            SpecError::Syntax(format!("not a JSON object: {cause} at column {column}"))
        })?;
        if let Some(id) = object.remove("id") {
            record.id =
                field::<Option<Id>>("id", id)?.map(String::from).filter(|id| !id.is_empty());
        }
        if object.contains_key("nodes") {
            if record.id.is_none() {
                record.id = node_link::name(&object);
                record.is_stock_id = record.id.as_deref().is_some_and(is_stock_name);
            }
            return node_link_body(&object, options, notes);
        }
        let mut body = match object.remove("graph") {
            Some(graph) => graph_field(graph, options, notes)?,
            None => bare_graph(&mut object)?,
        };
        if self.purpose == ReadPurpose::Queries {
            options.limits.check_nesting(objects(text).map(|o| o.depth).max().unwrap_or(0))?;
            if object.contains_key("support") {
                object.retain(|name, _| !MINED_FIELDS.contains(&name.as_str()));
            }
            for (name, value) in object {
                let value: Value = field(&name, value)?;
                record.fields.insert(name, value);
            }
        } else if let ParsedGraph::Spec(spec) = &mut body
            && !object.is_empty()
        {
            let listed = object.remove("fields").map(|it| field::<Option<Fields>>("fields", it));
            let beside: Fields = object.iter().map(|(name, it)| (name, field_value(it))).collect();
            let given = [listed.transpose()?.flatten(), spec.fields.take()].into_iter().flatten();
            spec.fields = Some(given.fold(beside, |all, given| all.overlaid_with(&given)));
        }
        Ok(body)
    }
}

fn graph_field(
    graph: &RawValue,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<ParsedGraph, SpecError> {
    match field::<Option<GraphSpec>>("graph", graph) {
        Ok(spec) => Ok(spec.map_or(ParsedGraph::Absent, ParsedGraph::from)),
        Err(error) => match field::<Object>("graph", graph) {
            Ok(object) if object.contains_key("nodes") => node_link_body(&object, options, notes),
            _ => Err(error),
        },
    }
}

fn node_link_body(
    object: &Object,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<ParsedGraph, SpecError> {
    let graph = node_link::read(object, &scope_of_labels(options), notes)?;
    labelled(&graph, options, notes).map(ParsedGraph::Labels)
}

/// Takes the fields of a graph that stand directly in the record.
fn bare_graph(object: &mut Object) -> Result<ParsedGraph, SpecError> {
    fn take<'a, T: Deserialize<'a>>(
        object: &mut Object<'a>,
        name: &str,
    ) -> Result<Option<T>, SpecError> {
        object.remove(name).map_or(Ok(None), |value| field(name, value))
    }
    let spec = GraphSpec {
        vertices: take(object, "vertices")?,
        edges: take(object, "edges")?,
        smiles: take(object, "smiles")?,
        smarts: take(object, "smarts")?,
        molfile: take(object, "molfile")?,
        line: take(object, "line")?,
        fields: take(object, "fields")?,
        spellings: take(object, "spellings")?,
    };
    Ok(if spec == GraphSpec::default() { ParsedGraph::Absent } else { spec.into() })
}

struct Span {
    range: Range<usize>,
    closed: bool,
    depth: usize,
}

/// The outermost objects of `text`, found by counting brackets. Only the last can be open.
fn objects(text: &str) -> impl Iterator<Item = Span> {
    let mut bytes = text.bytes().enumerate();
    std::iter::from_fn(move || {
        let (start, _) = bytes.find(|&(_, byte)| byte == b'{')?;
        let (mut level, mut depth, mut in_string) = (1, 1, false);
        while let Some((at, byte)) = bytes.next() {
            match (in_string, byte) {
                (true, b'\\') => _ = bytes.next(),
                (_, b'"') | (true, b'\n') => in_string = !in_string,
                (false, b'{' | b'[') => (level, depth) = (level + 1, depth.max(level + 1)),
                (false, b'}' | b']') if level > 1 => level -= 1,
                (false, b'}' | b']') => {
                    return Some(Span { range: start..at + 1, closed: true, depth });
                }
                _ => {}
            }
        }
        Some(Span { range: start..text.len(), closed: false, depth })
    })
}

impl Syntax for Json {
    fn whole_records(&self, text: &str) -> usize {
        if self.by_line {
            return whole_lines(text).len();
        }
        objects(text).filter(|object| object.closed).last().map_or(0, |object| object.range.end)
    }

    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry> {
        let mut entries = Vec::new();
        if self.by_line {
            for (number, line) in block.lines().filter(|(_, line)| !is_filler(line)) {
                self.add(line.trim_end().trim_end_matches(','), number, options, &mut entries);
            }
            return entries;
        }
        let (mut line, mut done) = (block.first_line, 0);
        let end = block.text.len();
        for range in objects(&block.text).map(|object| object.range).chain(Some(end..end)) {
            for (number, stray) in (line..).zip(block.text[done..range.start].lines()) {
                let stray = stray.trim_matches(|c: char| c.is_whitespace() || "[],".contains(c));
                if !is_filler(stray) {
                    self.add(stray, number, options, &mut entries);
                }
            }
            line += count_lines(&block.text[done..range.start]);
            done = range.end;
            let text = &block.text[range];
            if !text.is_empty() {
                self.add(text, line, options, &mut entries);
            }
            line += count_lines(text);
        }
        entries
    }
}
