//! Recognises a format from the start of a file. The file's name only settles what that leaves open.

use crate::formats::error::excerpt;
use crate::formats::spec::line;
use crate::formats::syntax::entry::ReadPurpose;
use crate::formats::syntax::smiles::{has_smarts_syntax, is_smarts, is_smiles};
use crate::formats::syntax::table::StructureTable;
use crate::formats::syntax::{gfu, gspan, json, sdf, smiles};
use crate::formats::text::{Text, is_filler, whole_lines};
use crate::formats::{Format, ReadError, ReadOptions};

const SAMPLE_BYTES: usize = 64 << 10;
const LINES_JUDGED: usize = 50;

/// Leaves the sample pending in `text`, where a format can look for its header.
pub(super) fn format_of(
    text: &mut Text,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Result<Format, ReadError> {
    let hint = Format::of_file_name(text.name());
    let piped_queries = purpose == ReadPurpose::Queries && text.progress().total_bytes().is_none();
    while text.pending().len() < SAMPLE_BYTES && !text.has_ended() {
        text.read_more()?;
        // Whoever writes to the pipe may be waiting for an answer before sending more.
        let sample = whole_lines(text.pending());
        if piped_queries && sample.len() == text.pending().len() && is_whole_query(sample, options)
        {
            break;
        }
    }
    let sample = text.pending();
    if let Some(format) = options.format.or_else(|| recognise(sample, hint, options, purpose)) {
        return Ok(format);
    }
    Err(match sample.lines().find(|line| !is_filler(line)) {
        None => ReadError::NoRecords { file: text.name().to_owned(), first: None },
        Some(first) => ReadError::unusable(
            text.name(),
            format!(
                "cannot tell the format of a file that starts {}; name it with --format",
                excerpt(first)
            ),
        ),
    })
}

fn is_whole_query(sample: &str, options: &ReadOptions) -> bool {
    let Some(last) = sample.lines().next_back() else { return false };
    last.starts_with('{') && last.ends_with('}')
        || is_smarts(smiles::split(last).0)
        || line::parse_alone(last, &options.limits).is_ok()
}

fn recognise(
    sample: &str,
    hint: Option<Format>,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> Option<Format> {
    let lines: Vec<_> = sample.lines().filter(|line| !is_filler(line)).take(LINES_JUDGED).collect();
    let first = lines.first()?.trim_start();
    if first.starts_with('<') && (sample.contains("<graphml") || first.starts_with("<?xml")) {
        return Some(Format::Graphml);
    }
    let table =
        StructureTable::new(sample, &ReadOptions { id_column: None, ..options.clone() }).ok();
    let quoted_molfiles = hint == Some(Format::Csv) && table.is_some();
    if sdf::is_in(sample) && !quoted_molfiles {
        return Some(Format::Sdf);
    }
    if lines.iter().take(3).any(|line| json::opens(line)) {
        return Some(Format::Jsonl);
    }
    let count = |fits: &dyn Fn(&str) -> bool| lines.iter().filter(|line| fits(line)).count();
    let gspan_lines = count(&|line| {
        let mut words = line.split_whitespace();
        let vertex = matches!(words.next(), Some("v" | "e"))
            && words.next().is_some_and(|number| number.parse::<u64>().is_ok());
        vertex || gspan::title(line).is_some() && line.contains('#')
    });
    if gspan_lines * 2 > lines.len() {
        return Some(Format::Gspan);
    }
    let mut filled = sample.lines().filter(|line| !line.trim().is_empty()).take(LINES_JUDGED);
    let mut previous = "";
    if filled.any(|line| gfu::starts_graph(std::mem::replace(&mut previous, line), line)) {
        return Some(Format::Gfu);
    }

    // `a,1.0,0.0,CO` is likelier a row of a table than a graph of one vertex.
    let is_graph = |line: &str| {
        line::parse_alone(line, &options.limits)
            .is_ok_and(|graph| !graph.edges().is_empty() || line::has_counts(line))
    };
    let is_chemical = |line: &str| is_smarts(smiles::split(line).0);
    let (graphs, counted) = (count(&is_graph), count(&line::has_counts));
    let chemical = count(&|line| smiles::is_header(line) || is_chemical(line));
    // A record can mention SMILES too, but a header comes before the records.
    let above_records = !is_graph(first) && !is_chemical(first);
    if table
        .as_ref()
        .is_some_and(|table| table.is_named() && above_records || options.smiles_column.is_some())
    {
        return Some(Format::Csv);
    }
    // Element labels pass for a column of SMILES, but never stand before the counts.
    let smiles_first = table.as_ref().is_some_and(StructureTable::starts_with_structure);
    if graphs * 2 >= lines.len() || counted * 2 >= lines.len() && !smiles_first {
        return Some(Format::Line);
    }
    if chemical * 2 >= lines.len() {
        let only_smarts = |line: &str| {
            let text = smiles::split(line).0;
            line.trim_start().to_ascii_lowercase().starts_with("smarts")
                || has_smarts_syntax(text) && !is_smiles(text) && is_smarts(text)
        };
        return Some(match hint {
            Some(hint @ (Format::Smiles | Format::Smarts)) => hint,
            _ if purpose == ReadPurpose::Queries && sample.lines().any(only_smarts) => {
                Format::Smarts
            }
            _ => Format::Smiles,
        });
    }
    if graphs == 0 && table.is_some() && hint != Some(Format::Line) {
        return Some(Format::Csv);
    }
    // Too broken to be sure of. The likeliest reader will say what is wrong with each record.
    let likeliest =
        [(counted, Format::Line), (gspan_lines, Format::Gspan), (chemical, Format::Smiles)];
    let likeliest =
        likeliest.into_iter().filter(|(votes, _)| *votes > 0).max_by_key(|(votes, _)| *votes);
    let hint = hint.filter(|&hint| hint != Format::Csv || graphs == 0);
    hint.or(likeliest.map(|(_, format)| format))
}
