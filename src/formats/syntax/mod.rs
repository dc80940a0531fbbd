//! One module for each format.

mod attributes;
pub(super) mod gfu;
mod graphml;
pub(super) mod gspan;
pub(super) mod json;
pub(super) mod line;
mod node_link;
pub(super) mod sdf;
pub(super) mod smiles;
pub(super) mod table;
pub(super) mod tu;

use std::sync::{Arc, LazyLock};

use super::blocks::jobs;
use super::entry::{Jobs, Purpose};
use super::text::{self, Progress};
use super::{Format, Input, ReadError, ReadOptions, detect};
use crate::graph::Label;

/// Most labels are one character, and copying one of those is quicker than building it.
#[inline]
fn label_of(text: &str) -> Label {
    static ASCII: LazyLock<[Label; 128]> =
        LazyLock::new(|| std::array::from_fn(|code| Label::from_iter([char::from(code as u8)])));
    match *text.as_bytes() {
        [code] => ASCII[usize::from(code)].clone(),
        _ => Label::new(text),
    }
}

/// Settles the format of `input`, and cuts it into jobs.
pub(super) fn open(
    input: Input,
    options: &ReadOptions,
    purpose: Purpose,
) -> Result<(Jobs, Arc<Progress>), ReadError> {
    if let Input::Path(path) = &input
        && (path.is_dir() || options.format.is_none_or(|f| f == Format::Tu) && tu::is_part(path))
    {
        return Ok((tu::jobs(path, options)?, Arc::default()));
    }
    let mut text = text::open_as(input, options.encoding)?;
    let progress = text.progress();
    let format = detect::format_of(&mut text, options, purpose)?;
    let jobs = match format {
        Format::Line => jobs(text, line::Line, options, purpose),
        Format::Gspan => jobs(text, gspan::Gspan, options, purpose),
        Format::Gfu => jobs(text, gfu::Gfu, options, purpose),
        Format::Sdf => jobs(text, sdf::Sdf, options, purpose),
        Format::Graphml => graphml::jobs(text, options),
        Format::Jsonl => {
            let syntax = json::Json::new(text.pending(), purpose);
            jobs(text, syntax, options, purpose)
        }
        Format::Smiles | Format::Smarts => {
            let syntax = smiles::Smiles::new(text.pending(), format);
            jobs(text, syntax, options, purpose)
        }
        Format::Csv => {
            let syntax = table::Table::new(text.pending(), options)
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
