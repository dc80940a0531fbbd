//! Reads a file of graphs or of queries, in any format, as a stream in file order.

mod detect;
mod open;
mod ordered;
mod sequence;

use std::num::NonZero;
use std::{thread, vec};

use serde_json::{Map, Value};

use super::error::refuse;
use super::spec::{conform, fields_in_text};
use super::syntax::entry::{FileEntry, ParseJob, ParsedGraph, ReadPurpose};
use super::{GraphSpec, Input, ReadError, ReadOptions, SpecError, Unreadable, Warning};
use crate::chem::ChemError;
use crate::fields::Fields;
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
    /// For each record, whether its id is a position or a name that some tool gives every graph.
    pub is_made_up: Vec<bool>,
    pub warnings: Vec<Warning>,
}

/// How many records test a format that was only guessed.
const RECORDS_JUDGED: usize = 50;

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
    let ReadOptions { contents, limits, strict, drops_fields, .. } = *options;
    // A record keeps its graph whatever its fields, so they are checked later.
    let graph_limits = Limits { fields: usize::MAX, field_bytes: usize::MAX, ..limits };
    let (batches, mut sequence) =
        open(input, options, ReadPurpose::Graphs, move |body| match body {
            ParsedGraph::Labels(graph) => conform(graph, contents),
            ParsedGraph::Spec(spec) => spec.to_graph(contents, &graph_limits),
            ParsedGraph::Absent => refuse!("this record has no `graph`"),
        })?;
    sequence.earlier = options.earlier_ids.clone();
    let (batches, id_prefix) = (Some(batches), options.id_prefix.clone());
    Ok(GraphReader {
        batches,
        sequence,
        contents,
        limits,
        strict,
        drops_fields,
        id_prefix,
        skipped: 0,
    })
}

/// Ends after its first error. The last chunk carries the count of skipped records, if any were.
pub(crate) struct GraphReader {
    batches: Option<Batches<Graph>>,
    sequence: Sequence,
    contents: Option<Contents>,
    limits: Limits,
    strict: bool,
    drops_fields: bool,
    skipped: u64,
    id_prefix: Option<String>,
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
        self.test_guess(&entries)?;
        let mut batch =
            RecordBatch { records: Vec::with_capacity(entries.len()), ..<_>::default() };
        for entry in entries {
            let Some((id, parsed)) = self.sequence.admit(entry) else { continue };
            let (is_made_up, line) = (parsed.is_stock_id, parsed.line);
            match parsed.body.and_then(|graph| self.record(id, is_made_up, graph, line)) {
                Ok(record) => {
                    batch.records.push(record);
                    batch.is_made_up.push(is_made_up);
                }
                Err(cause) => self.skip(line, cause)?,
            }
        }
        Ok(RecordBatch { warnings: self.sequence.take_warnings(), ..batch })
    }

    /// Refuses a file whose format was guessed if most of its first records are unreadable, before
    /// the few others can be stored.
    fn test_guess(&mut self, entries: &[FileEntry<Graph>]) -> Result<(), ReadError> {
        let records = entries.iter().filter_map(|entry| match entry {
            FileEntry::Record(record) => Some(record),
            _ => None,
        });
        let records = records.take(RECORDS_JUDGED);
        let judged = records.clone().count();
        let Some(format) = self.sequence.guess.take_if(|_| judged > 0) else { return Ok(()) };
        // These are faults of a graph that was read well enough.
        let is_misread = |(_, cause): &(u64, &SpecError)| {
            use SpecError::{Chemistry, ChemistryOnPlainGraphs, Limit};
            !matches!(cause, Limit(_) | ChemistryOnPlainGraphs | Chemistry(ChemError::Limit(_)))
        };
        // `I made these in May` reads as an iodine atom with a long id.
        let sentences = records.clone().filter(|record| {
            let words = record.id.as_ref().map_or(0, |id| id.split_whitespace().count());
            words > 2 && record.body.as_ref().is_ok_and(|graph| graph.vertices().len() == 1)
        });
        let sentences = sentences.count();
        let faults = records.filter_map(|record| Some((record.line, record.body.as_ref().err()?)));
        let faults: Vec<_> = faults.filter(is_misread).collect();
        let (count, file) = (faults.len(), self.sequence.file.clone());
        let Some((line, cause)) = faults.first().filter(|_| 2 * (count + sentences) > judged)
        else {
            return Ok(());
        };
        let (first, advice) = (format!("line {line}: {cause}"), "--format names it");
        let error = if count == judged && judged < RECORDS_JUDGED {
            let first =
                format!("{first} (read as {format}; if the format was not recognised, {advice})");
            ReadError::NoRecords { file, first: Some(first) }
        } else {
            let cause = format!(
                "the format was not recognised: as {format}, {count} of the first {judged} records \
                 are unreadable ({first}); {advice}"
            );
            ReadError::unusable(&file, cause)
        };
        if self.strict || self.sequence.file == self.sequence.input {
            return Err(error);
        }
        self.sequence.ignore_file(error.to_string());
        Ok(())
    }

    fn record(
        &mut self,
        mut id: String,
        is_made_up: bool,
        graph: Graph,
        line: u64,
    ) -> Result<Record, SpecError> {
        id.insert_str(0, self.id_prefix.as_deref().unwrap_or_default());
        self.limits.check_id(&id)?;
        let graph = conform(graph, self.contents)?;
        self.contents = Some(graph.contents());
        let id = self.sequence.unique(id, is_made_up, line);
        self.limits.check_id(&id)?;
        Ok(Record { id, graph: self.fit_fields(graph, line)? })
    }

    /// Drops the fields that the collection would refuse, and says so.
    fn fit_fields(&mut self, graph: Graph, line: u64) -> Result<Graph, SpecError> {
        let (fields, limits) = (graph.fields(), self.limits);
        let excess = limits.check_fields(fields.len(), fields.as_bytes().len()).err();
        if !(self.drops_fields || excess.is_some()) || !GraphSpec::needs_fields(&graph) {
            return Ok(graph);
        }
        let Some(excess) = excess.filter(|_| !self.drops_fields) else {
            let message = "fields are dropped, since older nodes could not read them; \
                run `graphsieve upgrade`, and load the file again";
            self.sequence.warn_once(Some(line), message.to_owned());
            let own = fields_in_text(&graph);
            return Ok(graph.with_fields(own));
        };
        if self.strict {
            return Err(excess.into());
        }
        let (mut kept, mut count) = (Fields::default(), 0);
        for (name, value) in fields.iter() {
            let bytes = Fields::from_iter([(name, value.clone())]).as_bytes().len();
            if limits.check_fields(count + 1, kept.as_bytes().len() + bytes).is_ok() {
                kept.push(name, &value);
                count += 1;
            }
        }
        let dropped = fields.len() - count;
        self.sequence.warn(Some(line), format!("dropped {dropped} of its fields: {excess}"));
        let kept = fields_in_text(&graph).overlaid_with(&kept);
        Ok(graph.with_fields(kept))
    }

    fn skip(&mut self, line: u64, cause: SpecError) -> Result<(), ReadError> {
        if self.strict {
            return Err(
                Box::new(Unreadable { file: self.sequence.file.clone(), line, cause }).into()
            );
        }
        self.skipped += 1;
        self.sequence.first_fault.get_or_insert_with(|| format!("line {line}: {cause}"));
        self.sequence.warn(Some(line), format!("skipped: {cause}"));
        Ok(())
    }

    fn close(&mut self) -> Result<RecordBatch, ReadError> {
        let (skipped, seen) = (self.skipped, self.sequence.position);
        self.sequence.finish();
        if skipped == seen {
            return Err(self.sequence.no_records());
        }
        if skipped > 0 {
            self.sequence.warn(None, format!("skipped {skipped} of {seen} records as unreadable"));
        }
        Ok(RecordBatch { warnings: self.sequence.take_warnings(), ..RecordBatch::default() })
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
                let id = self.sequence.unique(id, false, line);
                let warnings = self.sequence.take_warnings();
                return Ok(Some(QueryRecord { id, graph, fields: parsed.fields, warnings }));
            }
            match batches.next().transpose()? {
                Some(entries) => self.entries = entries.into_iter(),
                None if self.sequence.position > 0 => break,
                None => return Err(self.sequence.no_records()),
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
