//! Reads network queries: JSON Lines, or two columns of vertex ids. A query without an id gets its
//! position, from 1.

use std::io::{self, BufRead, Chain, Cursor, Read};
use std::sync::Arc;

use clap::ValueEnum;
use serde_json::{Map, Value};

use crate::cli::{CliError, progress};
use crate::formats::table::TableReader;
use crate::formats::text::{self, Text};
use crate::formats::{Id, Input, ReadProgress};
use crate::graph::{Label, Limits};
use crate::protocol::{Failure, Request};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Kind {
    /// Whether there is a path
    Reach,
    /// The hops of a shortest path
    Distance,
    /// The vertices of a shortest path
    Path,
    /// Tuples of typed vertices that paths link
    Pattern,
}

/// A file's pairs are read this many at a time, so that reading them does not keep pushing the
/// index out of the cache. This takes 48 MiB.
const PAIRS_IN_A_BLOCK: usize = 1 << 20;

pub(super) enum Block<'a> {
    Pairs(Pairs<'a>),
    Request(Box<Request>),
    Unreadable { id: String, error: Failure },
}

pub(super) struct Pairs<'a> {
    pub first_position: u64,
    pub names: &'a [[Label; 2]],
}

/// The text, with the lines that were read to recognise it put back.
type Reread = Chain<Cursor<String>, Text>;

enum Layout {
    JsonLines { text: Box<Reread>, line: u64 },
    Columns(Box<TableReader<Reread>>),
}

pub(super) struct Queries {
    name: String,
    layout: Layout,
    kind: Option<Kind>,
    progress: Arc<ReadProgress>,
    /// How many queries have been handed out.
    position: u64,
    pairs: Vec<[Label; 2]>,
    /// Why the row after `pairs` is no pair.
    fault: Option<Failure>,
}

impl Queries {
    pub fn open(input: Input, kind: Option<Kind>) -> Result<Self, CliError> {
        let (name, mut text) = (input.name(), text::open(input)?);
        let failed = |cause| unreadable(&name, cause);
        let progress = text.progress();
        let (mut start, mut first) = (String::new(), String::new());
        while is_blank(&first) && read_line(&mut text, &mut first).map_err(failed)? {
            start.push_str(&first);
        }
        let text = Cursor::new(start).chain(text);
        let layout = if first.trim_start().starts_with(['{', '[']) {
            Layout::JsonLines { text: Box::new(text), line: 0 }
        } else if kind == Some(Kind::Pattern) {
            return Err(CliError::usage(format_args!(
                "patterns are JSON Lines, and {name} is not"
            )));
        } else {
            let table = TableReader::new(text, None).map_err(failed)?;
            if let Some(header) = table.header.as_ref().filter(|header| header.is_guess) {
                let line = header.names.line;
                progress::warn(format_args!("{name}: line {line} is read as column names"));
            }
            Layout::Columns(Box::new(table))
        };
        Ok(Self { name, layout, kind, progress, position: 0, pairs: Vec::new(), fault: None })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Call it after the last block.
    pub fn warn_of_guesses(&self) {
        let comment = match &self.layout {
            Layout::Columns(table) => table.comment_warning(),
            Layout::JsonLines { .. } => None,
        };
        for warning in self.progress.encoding_warning().into_iter().chain(comment) {
            progress::warn(format_args!("{}: {warning}", self.name));
        }
    }

    /// Whether the writer of the queries may be waiting for their answers.
    pub fn is_interactive(&self) -> bool {
        self.progress.total_bytes().is_none() && matches!(self.layout, Layout::JsonLines { .. })
    }

    pub fn next_block(&mut self) -> Result<Option<Block<'_>>, CliError> {
        let failed = |cause| unreadable(&self.name, cause);
        let first_position = self.position + 1;
        self.pairs.clear();
        match &mut self.layout {
            Layout::JsonLines { text, line } => {
                let mut json = String::new();
                while is_blank(&json) {
                    *line += 1;
                    if !read_line(text, &mut json).map_err(failed)? {
                        return Ok(None);
                    }
                }
                self.position += 1;
                let place = || format!("{}, line {line}", self.name);
                return Ok(Some(parse_request(&json, self.kind, first_position, place)));
            }
            Layout::Columns(table) => {
                let columns = table.end_columns();
                while self.fault.is_none() && self.pairs.len() < PAIRS_IN_A_BLOCK {
                    let Some(row) = table.next_row().map_err(failed)? else { break };
                    match row.pair(columns) {
                        Ok((from, to)) => self.pairs.push([from.into(), to.into()]),
                        Err(cause) => {
                            let message = format!("{}, line {}: {cause}", self.name, row.line);
                            self.fault = Some(Failure::invalid_request(message));
                        }
                    }
                }
            }
        }
        self.position += self.pairs.len().max(1) as u64;
        if self.pairs.is_empty() {
            let id = first_position.to_string();
            return Ok(self.fault.take().map(|error| Block::Unreadable { id, error }));
        }
        Ok(Some(Block::Pairs(Pairs { first_position, names: &self.pairs })))
    }
}

fn unreadable(name: &str, cause: io::Error) -> CliError {
    CliError::failed(format_args!("cannot read {name}: {cause}"))
}

fn is_blank(line: &str) -> bool {
    line.trim().is_empty() || line.starts_with('#') || line.starts_with("//")
}

/// Replaces `line`, and says whether there was one.
fn read_line(text: &mut impl BufRead, line: &mut String) -> io::Result<bool> {
    let limits = Limits::default();
    line.clear();
    let bytes = text.take(limits.request_bytes as u64 + 1).read_line(line)?;
    limits.check_request(bytes).map_err(io::Error::other)?;
    Ok(bytes > 0)
}

fn parse_request(
    json: &str,
    kind: Option<Kind>,
    position: u64,
    place: impl Fn() -> String,
) -> Block<'static> {
    let mut id = position.to_string();
    let parse = |mut fields: Map<String, Value>| {
        let given = fields.get("id").and_then(|id| serde_json::from_value::<Id>(id.clone()).ok());
        id = given.map_or_else(|| position.to_string(), String::from);
        let usual = if fields.contains_key("pattern") { Kind::Pattern } else { Kind::Distance };
        let kind = kind.unwrap_or(usual).to_possible_value().expect("no kind is hidden");
        fields.entry("kind").or_insert_with(|| kind.get_name().into());
        let request = Request::from_json(&fields, &Limits::default())?;
        request.check().map(|()| request)
    };
    let fields = serde_json::from_str(json).map_err(|cause| {
        Failure::invalid_request(format_args!("a query is a JSON object on one line: {cause}"))
    });
    match fields.and_then(parse) {
        Ok(request) => Block::Request(Box::new(Request { id: Some(id), ..request })),
        Err(Failure { code, message }) => {
            let error = Failure::new(code, format_args!("{}: {message}", place()));
            Block::Unreadable { id, error }
        }
    }
}
