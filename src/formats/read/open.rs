//! Chooses the reader for a file, or for each file of an archive.

use std::iter::once;
use std::sync::Arc;

use super::detect::{self, Detection};
use crate::formats::attributed::{DOT, GML};
use crate::formats::input::{ByteStream, ReadProgress, Unpacked, unpack};
use crate::formats::syntax::blocks::jobs;
use crate::formats::syntax::entry::{FileEntry, ParseJobs, ReadPurpose, finished};
use crate::formats::syntax::{attributed, gfu, gspan, json, line, sdf, smiles, table, tu};
use crate::formats::text::Text;
use crate::formats::{Format, Input, ReadError, ReadOptions};

/// Settles the format of `input`, and cuts it into jobs.
pub(super) fn open(
    input: Input,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Result<(ParseJobs, Arc<ReadProgress>), ReadError> {
    if let Input::Path(path) = &input
        && (path.is_dir() || options.format.is_none_or(|f| f == Format::Tu) && tu::is_part(path))
    {
        return Ok((tu::DataSet::in_folder(path)?.jobs(options)?, Arc::default()));
    }
    let stream = ByteStream::open(input)?;
    let progress = stream.progress.clone();
    Ok((stream_jobs(stream, options, purpose)?, progress))
}

fn stream_jobs(
    stream: ByteStream,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Result<ParseJobs, ReadError> {
    let mut members = match unpack(stream)? {
        Unpacked::Plain(stream) => {
            return text_jobs(Text::new(stream, options.encoding)?, options, purpose);
        }
        Unpacked::Members(members) => members,
    };
    let mut all: ParseJobs = Box::new(std::iter::empty());
    match tu::DataSet::take_from(&mut members) {
        Some(set) => all = set.jobs(options)?,
        None if members.len() == 1 => return stream_jobs(members.remove(0), options, purpose),
        None => {}
    }
    let options = options.clone();
    let member_jobs = move |member| match stream_jobs(member, &options, purpose) {
        Ok(jobs) => jobs,
        Err(error) if options.strict || matches!(error, ReadError::Io { .. }) => {
            Box::new(once(Err(error)))
        }
        Err(error) => Box::new(once(Ok(finished(vec![FileEntry::Ignored(error.to_string())])))),
    };
    Ok(Box::new(all.chain(members.into_iter().flat_map(member_jobs))))
}

fn text_jobs(
    mut text: Text,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Result<ParseJobs, ReadError> {
    let Detection { format, is_guess } = detect::format_of(&mut text, options, purpose)?;
    let mut start =
        vec![FileEntry::Start { file: text.name().to_owned(), guess: is_guess.then_some(format) }];
    let jobs = match format {
        Format::Line => jobs(text, line::LineSyntax, options, purpose),
        Format::Gspan => jobs(text, gspan::Gspan, options, purpose),
        Format::Gfu => jobs(text, gfu::Gfu, options, purpose),
        Format::Sdf => jobs(text, sdf::Sdf, options, purpose),
        Format::Dot => jobs(text, DOT, options, purpose),
        Format::Gml => jobs(text, GML, options, purpose),
        Format::Graphml => attributed::graphml_jobs(text, options),
        Format::Jsonl => {
            let syntax = json::Json::new(text.pending(), purpose);
            jobs(text, syntax, options, purpose)
        }
        Format::Smiles | Format::Smarts => {
            let syntax = smiles::SmilesList::new(text.pending(), format);
            jobs(text, syntax, options, purpose)
        }
        Format::Csv => {
            let syntax = table::StructureTable::new(&text, options, purpose)
                .map_err(|cause| ReadError::unusable(text.name(), cause))?;
            start.extend(syntax.notes());
            jobs(text, syntax, options, purpose)
        }
        Format::Tu => {
            let cause =
                "the tu format is a folder or a zip with NAME_A.txt and NAME_graph_indicator.txt";
            return Err(ReadError::unusable(text.name(), cause));
        }
    };
    Ok(Box::new(once(Ok(finished(start))).chain(jobs)))
}
