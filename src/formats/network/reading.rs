//! Reads a network's files, in one streaming pass each.

mod detect;
mod graphml;
mod header;
mod lines;
mod lists;
mod rdf;
mod table;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::io::{Cursor, Read};

use super::draft::Draft;
use super::{NetworkFormat, NetworkSource, OpenError};
use crate::formats::Input;
use crate::formats::text::{self, Text};
use crate::graph::Direction;
pub(crate) use table::Table;

/// Enough to see past the comments, or the entities of an ontology, at the top of a file.
const START_BYTES: u64 = 64 << 10;

/// More unreadable lines than this are only counted.
const MOST_SKIPS_SHOWN: usize = 10;

/// The network, and warnings about its files.
pub(super) fn read(source: &NetworkSource) -> Result<(Draft, Vec<String>), OpenError> {
    read_inputs(source, Input::from_argument(&source.edges), source.types.clone().map(Input::Path))
}

/// Reads these inputs in place of the source's files.
pub(super) fn read_inputs(
    source: &NetworkSource,
    edges: Input,
    types: Option<Input>,
) -> Result<(Draft, Vec<String>), OpenError> {
    let mut reading = Reading {
        source,
        file: String::new(),
        draft: Draft::default(),
        warnings: Vec::new(),
        skipped: 0,
        first_skip: None,
    };
    reading.draft.direction = Direction::from_flag(source.directed);
    reading.read_file(edges, Reading::read_network)?;
    if let Some(types) = types {
        reading.read_file(types, |reading, text| lists::read_types(text, reading))?;
    }
    Ok((reading.draft, reading.warnings))
}

struct Reading<'a> {
    source: &'a NetworkSource,
    /// The name of the file being read.
    file: String,
    draft: Draft,
    warnings: Vec<String>,
    skipped: usize,
    first_skip: Option<String>,
}

impl Reading<'_> {
    fn read_file(
        &mut self,
        input: Input,
        read: impl FnOnce(&mut Self, Text) -> Result<(), OpenError>,
    ) -> Result<(), OpenError> {
        self.file = input.name();
        let text = text::open(input)?;
        let progress = text.progress();
        read(self, text)?;
        if let Some(warning) = progress.encoding_warning() {
            self.warn(warning);
        }
        self.first_skip = None;
        if let skipped @ 1.. = std::mem::take(&mut self.skipped) {
            self.warn(format!("unreadable lines skipped: {skipped}"));
        }
        Ok(())
    }

    fn read_network(&mut self, mut text: Text) -> Result<(), OpenError> {
        let mut start = Vec::new();
        let peeked = (&mut text).take(START_BYTES).read_to_end(&mut start);
        peeked.map_err(|cause| self.unreadable(cause))?;
        let format = match self.source.format {
            Some(format) => format,
            None => detect::format(&String::from_utf8_lossy(&start), &self.file)
                .map_err(|cause| self.unreadable(cause))?,
        };
        if format == NetworkFormat::RdfXml && start.starts_with(b"<?xml") {
            // The text is UTF-8 by now, and the parser would refuse a declaration that says otherwise.
            let end = start.iter().position(|&byte| byte == b'>').map_or(0, |last| last + 1);
            start[..end].fill(b' ');
        }
        let text = Cursor::new(start).chain(text);
        match format {
            NetworkFormat::Edges => lists::read_edges(text, self)?,
            NetworkFormat::GraphMl => graphml::read(text, self)?,
            NetworkFormat::NTriples => rdf::read_ntriples(text, self)?,
            NetworkFormat::Turtle => rdf::read_turtle(text, self)?,
            NetworkFormat::RdfXml => rdf::read_xml(text, self)?,
        }
        if self.draft.vertices.len() == 0 {
            return Err(self.nothing_readable("edge"));
        }
        Ok(())
    }

    fn unreadable(&self, cause: impl Display) -> OpenError {
        OpenError::Unreadable { file: self.file.clone(), cause: cause.to_string() }
    }

    fn nothing_readable(&self, what: &str) -> OpenError {
        match &self.first_skip {
            Some(skip) => self.unreadable(format!("it holds no readable {what} ({skip})")),
            None => self.unreadable(format!("it holds no {what}")),
        }
    }

    fn warn(&mut self, warning: String) {
        self.warnings.push(format!("{}: {warning}", self.file));
    }

    fn warn_of_weights(&mut self, what_is: &str) {
        self.warn(format!("{what_is} ignored: edges have no weight, and a distance counts hops"));
    }

    /// Passes over an unreadable line, unless the source is strict.
    fn skip(&mut self, line: u64, cause: String) -> Result<(), OpenError> {
        self.first_skip.get_or_insert_with(|| format!("line {line}: {cause}"));
        let error = OpenError::Malformed { file: self.file.clone(), line, cause };
        if self.source.strict {
            return Err(error);
        }
        self.skipped += 1;
        if self.skipped <= MOST_SKIPS_SHOWN {
            self.warnings.push(error.to_string());
        }
        Ok(())
    }
}
