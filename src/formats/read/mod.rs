//! Reads a file of graphs or of queries, in any format, as a stream in file order.

mod detect;
mod open;
mod ordered;
mod sequence;

use std::num::NonZero;
use std::{thread, vec};

use serde_json::{Map, Value};

use super::error::refuse;
use super::spec::conform;
use super::syntax::entry::{FileEntry, ParseJob, ParsedGraph, ReadPurpose};
use super::{GraphSpec, Input, ReadError, ReadOptions, SpecError, Unreadable, Warning};
use crate::graph::{Contents, Graph, Limits};
use sequence::Sequence;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub id: String,
    pub graph: Graph,
}

/// Consecutive records of a file. Either list may be empty.
#[derive(Debug, Default)]
pub(crate) struct RecordBatch {
    pub records: Vec<Record>,
    pub warnings: Vec<Warning>,
}

type Batches<B> = Box<dyn Iterator<Item = Result<Vec<FileEntry<B>>, ReadError>> + Send>;

fn open<B: Send + 'static>(
    input: Input,
    options: &ReadOptions,
    purpose: ReadPurpose,
    convert: impl Fn(ParsedGraph) -> Result<B, SpecError> + Send + Sync + 'static,
) -> Result<(Batches<B>, Sequence), ReadError> {
    let file = input.name();
    let (jobs, progress) = open::open(input, options, purpose)?;
    let jobs =
        jobs.scan(false, |failed, job| (!std::mem::replace(failed, job.is_err())).then_some(job));
    let threads = match (purpose, options.threads) {
        (ReadPurpose::Queries, _) => 1,
        (_, 0) => thread::available_parallelism().map_or(1, NonZero::get),
        (_, threads) => threads,
    };
    let batches = ordered::map(jobs, threads, move |job: Result<ParseJob, ReadError>| {
        Ok(job?().into_iter().map(|entry| entry.convert(&convert)).collect())
    });
    let batches = batches.map_err(|cause| ReadError::io(&file, cause))?;
    Ok((batches, Sequence::new(file, progress)))
}

/// Every graph that the reader yields has the same [`Contents`], and its own id within the limits.
pub(crate) fn read_graphs(input: Input, options: &ReadOptions) -> Result<GraphReader, ReadError> {
    let ReadOptions { contents, limits, strict, .. } = *options;
    let (batches, sequence) = open(input, options, ReadPurpose::Graphs, move |body| match body {
        ParsedGraph::Labels(graph) => conform(graph, contents),
        ParsedGraph::Spec(spec) => spec.to_graph(contents, &limits),
        ParsedGraph::Absent => refuse!("this record has no `graph`"),
    })?;
    let batches = Some(batches);
    Ok(GraphReader { batches, sequence, contents, limits, strict, skipped: 0, first_fault: None })
}

/// Ends after its first error. The last chunk carries the count of skipped records, if any were.
pub(crate) struct GraphReader {
    batches: Option<Batches<Graph>>,
    sequence: Sequence,
    contents: Option<Contents>,
    limits: Limits,
    strict: bool,
    skipped: u64,
    first_fault: Option<String>,
}

impl GraphReader {
    /// How far into the file reading has got, on the scale of [`Self::total_bytes`].
    pub fn bytes_read(&self) -> u64 {
        self.sequence.progress.bytes_read()
    }

    pub fn total_bytes(&self) -> Option<u64> {
        self.sequence.progress.total_bytes()
    }

    /// How many unreadable records have been skipped so far.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    fn chunk(&mut self, entries: Vec<FileEntry<Graph>>) -> Result<RecordBatch, ReadError> {
        let mut records = Vec::with_capacity(entries.len());
        for entry in entries {
            let Some((id, parsed)) = self.sequence.admit(entry) else { continue };
            match parsed.body.and_then(|graph| self.record(id, graph, parsed.line)) {
                Ok(record) => records.push(record),
                Err(cause) => self.skip(parsed.line, cause)?,
            }
        }
        Ok(RecordBatch { records, warnings: self.sequence.take_warnings() })
    }

    fn record(&mut self, id: String, graph: Graph, line: u64) -> Result<Record, SpecError> {
        self.limits.check_id(&id)?;
        let graph = conform(graph, self.contents)?;
        self.contents = Some(graph.contents());
        let id = self.sequence.unique(id, line);
        self.limits.check_id(&id)?;
        Ok(Record { id, graph })
    }

    fn skip(&mut self, line: u64, cause: SpecError) -> Result<(), ReadError> {
        if self.strict {
            return Err(
                Box::new(Unreadable { file: self.sequence.file.clone(), line, cause }).into()
            );
        }
        self.skipped += 1;
        self.first_fault.get_or_insert_with(|| format!("line {line}: {cause}"));
        self.sequence.warn(Some(line), format!("skipped: {cause}"));
        Ok(())
    }

    fn close(&mut self) -> Result<RecordBatch, ReadError> {
        let (skipped, seen) = (self.skipped, self.sequence.position);
        if skipped == seen {
            let file = self.sequence.file.clone();
            return Err(ReadError::NoRecords { file, first: self.first_fault.take() });
        }
        if skipped > 0 {
            self.sequence.warn(None, format!("skipped {skipped} of {seen} records as unreadable"));
        }
        Ok(RecordBatch { records: Vec::new(), warnings: self.sequence.take_warnings() })
    }
}

impl Iterator for GraphReader {
    type Item = Result<RecordBatch, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut batches = self.batches.take()?;
        let Some(entries) = batches.next() else { return Some(self.close()) };
        let chunk = entries.and_then(|entries| self.chunk(entries));
        self.batches = chunk.is_ok().then_some(batches);
        Some(chunk)
    }
}

#[derive(Debug)]
pub(crate) struct QueryRecord {
    pub id: String,
    /// `None` for a JSON query that has no graph. Chemistry is parsed only when the spec is used.
    pub graph: Result<Option<GraphSpec>, Unreadable>,
    /// The fields of a JSON query other than `id` and `graph`.
    pub fields: Map<String, Value>,
    /// About the file, for standard error.
    pub warnings: Vec<Warning>,
}

pub(crate) fn read_queries(input: Input, options: &ReadOptions) -> Result<QueryReader, ReadError> {
    let (batches, sequence) = open(input, options, ReadPurpose::Queries, |body| {
        Ok(match body {
            ParsedGraph::Labels(graph) => Some(GraphSpec::from_text_query(&graph)),
            ParsedGraph::Spec(spec) => Some(*spec),
            ParsedGraph::Absent => None,
        })
    })?;
    let entries = Vec::new().into_iter();
    Ok(QueryReader { batches: Some(batches), entries, sequence, strict: options.strict })
}

/// Yields unreadable queries too, unless it is strict. Ends after its first error.
pub(crate) struct QueryReader {
    batches: Option<Batches<Option<GraphSpec>>>,
    entries: vec::IntoIter<FileEntry<Option<GraphSpec>>>,
    sequence: Sequence,
    strict: bool,
}

impl QueryReader {
    fn next_query(&mut self) -> Result<Option<QueryRecord>, ReadError> {
        while let Some(batches) = &mut self.batches {
            if let Some((id, parsed)) = self.entries.find_map(|entry| self.sequence.admit(entry)) {
                let line = parsed.line;
                let place = |cause| Unreadable { file: self.sequence.file.clone(), line, cause };
                let graph = match parsed.body.map_err(place) {
                    Err(fault) if self.strict => return Err(Box::new(fault).into()),
                    graph => graph,
                };
                let id = self.sequence.unique(id, line);
                let warnings = self.sequence.take_warnings();
                return Ok(Some(QueryRecord { id, graph, fields: parsed.fields, warnings }));
            }
            match batches.next().transpose()? {
                Some(entries) => self.entries = entries.into_iter(),
                None if self.sequence.position > 0 => break,
                None => {
                    let file = self.sequence.file.clone();
                    return Err(ReadError::NoRecords { file, first: None });
                }
            }
        }
        Ok(None)
    }
}

impl Iterator for QueryReader {
    type Item = Result<QueryRecord, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        let query = self.next_query().transpose();
        if !matches!(query, Some(Ok(_))) {
            self.batches = None;
        }
        query
    }
}
