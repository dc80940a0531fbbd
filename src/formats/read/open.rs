//! Chooses the reader for a file.

use std::sync::Arc;

use super::detect;
use crate::formats::syntax::blocks::jobs;
use crate::formats::syntax::entry::{ParseJobs, ReadPurpose};
use crate::formats::syntax::{attributed, gfu, gspan, json, line, sdf, smiles, table, tu};
use crate::formats::text::{self, ReadProgress};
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
        return Ok((tu::jobs(path, options)?, Arc::default()));
    }
    let mut text = text::open_as(input, options.encoding)?;
    let progress = text.progress();
    let format = detect::format_of(&mut text, options, purpose)?;
    let jobs = match format {
        Format::Line => jobs(text, line::LineSyntax, options, purpose),
        Format::Gspan => jobs(text, gspan::Gspan, options, purpose),
        Format::Gfu => jobs(text, gfu::Gfu, options, purpose),
        Format::Sdf => jobs(text, sdf::Sdf, options, purpose),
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
            let syntax = table::StructureTable::new(text.pending(), options)
                .map_err(|cause| ReadError::unusable(text.name(), cause))?;
            jobs(text, syntax, options, purpose)
        }
        Format::Tu => {
            let cause = "the tu format is a folder with NAME_A.txt and NAME_graph_indicator.txt";
            return Err(ReadError::unusable(text.name(), cause));
        }
    };
    Ok((jobs, progress))
}
