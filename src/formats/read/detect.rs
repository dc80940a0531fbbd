//! Recognises a format from the start of a file. The file's name only settles what that leaves open.

use std::cell::LazyCell;

use crate::formats::attributed::{DOT, GML};
use crate::formats::error::excerpt;
use crate::formats::spec::line;
use crate::formats::syntax::columns::Columns;
use crate::formats::syntax::entry::ReadPurpose;
use crate::formats::syntax::smiles::{is_only_smarts, is_smarts};
use crate::formats::syntax::{gfu, gspan, json, sdf, smiles};
use crate::formats::text::{Text, is_filler};
use crate::formats::{Format, ReadError, ReadOptions};

const SAMPLE_BYTES: usize = 64 << 10;
const LINES_JUDGED: usize = 50;

pub(super) struct Detection {
    pub format: Format,
    /// Whether no flag, file name, signature or header vouches for it.
    pub is_guess: bool,
}

/// Leaves the sample pending in `text`, where a format can look for its header.
pub(super) fn format_of(
    text: &mut Text,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Result<Detection, ReadError> {
    let piped_queries = purpose == ReadPurpose::Queries && text.progress().total_bytes().is_none();
    // Whoever writes to the pipe may be waiting for an answer before sending more.
    let is_awaited = piped_queries && !text.is_table();
    text.read_sample(SAMPLE_BYTES, options.record_bytes(), |sample| {
        is_awaited && sample.ends_with('\n') && is_whole_query(sample, options)
    })?;
    let sample = text.pending();
    let hint = if text.is_table() { Some(Format::Csv) } else { Format::of_file_name(text.name()) };
    let certain = match options.format {
        // The flag says what the structures are, wherever they stand on their lines.
        Some(Format::Smiles | Format::Smarts)
            if recognise(text, hint, options, purpose)
                .is_some_and(|it| it.format == Format::Csv) =>
        {
            Some(Format::Csv)
        }
        chosen => chosen,
    };
    let certain = certain.map(|format| Detection { format, is_guess: false });
    if let Some(detection) = certain.or_else(|| recognise(text, hint, options, purpose)) {
        return Ok(detection);
    }
    Err(match sample.lines().find(|line| !is_filler(line)) {
        None => ReadError::NoRecords { file: text.name().to_owned(), first: None },
        Some(first) => ReadError::unusable(
            text.name(),
            format!(
                "the format was not recognised in a file that starts {}; name it with --format",
                excerpt(first)
            ),
        ),
    })
}

fn is_whole_query(sample: &str, options: &ReadOptions) -> bool {
    let Some(last) = sample.lines().next_back() else { return false };
    last.starts_with('{') && last.ends_with('}')
        || is_smarts(smiles::split(last).structure)
        || line::parse_alone(last, &options.limits).is_ok()
}

fn recognise(
    text: &Text,
    hint: Option<Format>,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Option<Detection> {
    let certain = |format| Some(Detection { format, is_guess: false });
    let guessed = |format| Some(Detection { format, is_guess: hint != Some(format) });
    let sample = text.pending();
    let lines: Vec<_> = sample.lines().filter(|line| !is_filler(line)).take(LINES_JUDGED).collect();
    let first = lines.first()?.trim_start();
    if first.starts_with('<') && (sample.contains("<graphml") || first.starts_with("<?xml")) {
        return certain(Format::Graphml);
    }
    if let Some(format) =
        [(DOT, Format::Dot), (GML, Format::Gml)].iter().find(|it| (it.0.opens)(sample))
    {
        return certain(format.1);
    }
    let table = LazyCell::new(|| Columns::find(text, options, purpose));
    let quoted_molfiles = hint == Some(Format::Csv) && table.is_some();
    if sdf::is_in(sample) && !quoted_molfiles {
        return certain(Format::Sdf);
    }
    if lines.iter().take(3).any(|line| json::opens(line)) {
        return certain(Format::Jsonl);
    }
    let count = |fits: &dyn Fn(&str) -> bool| lines.iter().filter(|line| fits(line)).count();
    let gspan_lines = count(&|line| {
        let mut words = line.split_whitespace();
        let vertex = matches!(words.next(), Some("v" | "e"))
            && words.next().is_some_and(|number| number.parse::<u64>().is_ok());
        vertex || gspan::title(line).is_some() && line.contains('#')
    });
    if gspan_lines * 2 > lines.len() {
        return certain(Format::Gspan);
    }
    let comments = sample.lines().take_while(|line| is_filler(line)).count();
    let filled = sample.lines().filter(|line| !line.trim().is_empty());
    let mut filled = filled.take(comments + LINES_JUDGED);
    let mut previous = "";
    if filled.any(|line| gfu::starts_graph(std::mem::replace(&mut previous, line), line)) {
        return guessed(Format::Gfu);
    }

    // `a,1.0,0.0,CO` is likelier a row of a table than a graph of one vertex.
    let is_graph = |line: &str| {
        line::parse_alone(line, &options.limits)
            .is_ok_and(|graph| !graph.edges().is_empty() || line::has_counts(line))
    };
    let is_chemical = |line: &str| {
        let line = smiles::split(line);
        // Sentences and the items of a list start like this too.
        let is_prose = ["*", "A", "a", "I", "No", "As", "So"].contains(&line.structure)
            && line.id.contains(' ');
        is_smarts(line.structure) && !is_prose
    };
    let (graphs, counted) = (count(&is_graph), count(&line::has_counts));
    let chemical = count(&|line| smiles::is_header(line) || is_chemical(line));
    // A record can mention SMILES too, but a header comes before the records.
    let above_records = !is_graph(first) && !is_chemical(first);
    if table
        .as_ref()
        .is_some_and(|table| table.is_named && above_records || options.smiles_column.is_some())
    {
        return certain(Format::Csv);
    }
    // Element labels pass for a column of SMILES, but never stand before the counts.
    let smiles_first = table.as_ref().is_some_and(|table| table.structure == 0);
    if graphs * 2 >= lines.len() || counted * 2 >= lines.len() && !smiles_first {
        return guessed(Format::Line);
    }
    // A sheet has cells for certain, and a chosen column needs them.
    if table
        .as_ref()
        .is_some_and(|table| text.is_table() || table.is_named && options.id_column.is_some())
    {
        return guessed(Format::Csv);
    }
    if chemical * 2 >= lines.len() {
        let only_smarts = |line: &str| {
            let text = smiles::split(line).structure;
            line.trim_start().to_ascii_lowercase().starts_with("smarts") || is_only_smarts(text)
        };
        return guessed(match hint {
            Some(hint @ (Format::Smiles | Format::Smarts)) => hint,
            _ if purpose == ReadPurpose::Queries && sample.lines().any(only_smarts) => {
                Format::Smarts
            }
            _ => Format::Smiles,
        });
    }
    if graphs == 0 && table.is_some() && hint != Some(Format::Line) {
        return guessed(Format::Csv);
    }
    // Too broken to be sure of. The likeliest reader will say what is wrong with each record.
    let likeliest =
        [(counted, Format::Line), (gspan_lines, Format::Gspan), (chemical, Format::Smiles)];
    let likeliest =
        likeliest.into_iter().filter(|(votes, _)| *votes > 0).max_by_key(|(votes, _)| *votes);
    let hint = hint.filter(|&hint| hint != Format::Csv || graphs == 0);
    hint.or(likeliest.map(|(_, format)| format)).and_then(guessed)
}
