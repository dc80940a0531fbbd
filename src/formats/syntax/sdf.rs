//! SD files and molfiles. This finds the records and their ids; `chem` reads the molecules.

use super::blocks::{Syntax, TextBlock};
use super::entry::{FileEntry, is_stock_name};
use crate::formats::error::excerpt;
use crate::formats::spec::data_items::skip_tracker;
use crate::formats::text::{is_filler, lines_backwards};
use crate::formats::{GraphSpec, ReadOptions, SpecError};

/// The title, the program line and the comment.
const HEADER_LINES: usize = 3;

pub(crate) struct Sdf;

fn is_separator(line: &str) -> bool {
    line.trim() == "$$$$"
}

/// Whether a line of an RDfile stands between its records.
fn is_rd_separator(line: &str) -> bool {
    line.starts_with('$')
        && ["$MFMT", "$RFMT", "$RDFILE", "$DATM"].iter().any(|it| line.starts_with(it))
}

/// What this line starts, if that is made of several molfiles which mean nothing apart.
fn compound_record(line: &str) -> Option<&'static str> {
    match line.as_bytes().get(..4)? {
        b"$RXN" => Some("a reaction"),
        b"$MDL" => Some("an R-group file (RGfile)"),
        _ => None,
    }
}

fn is_end(line: &str) -> bool {
    line.starts_with("M  END")
}

fn is_counts(line: &str) -> bool {
    let line = line.trim();
    let numbers = ["V2000", "V3000", "v2000", "v3000"].iter().find_map(|v| line.strip_suffix(v));
    numbers.is_some_and(|n| n.len() > 3 && n.bytes().all(|b| b.is_ascii_digit() || b == b' '))
}

/// Whether `sample` holds a molfile. Old ones give no version, and are known by their atoms.
pub(crate) fn is_in(sample: &str) -> bool {
    let is_atom = |line: &str| [5, 15, 25].iter().all(|&at| line.as_bytes().get(at) == Some(&b'.'));
    let opens = |line: &str| compound_record(line).is_some() || is_rd_separator(line);
    sample.lines().take(3).any(opens)
        || sample.lines().any(is_counts)
        || sample.lines().any(is_end) && sample.lines().any(is_atom)
}

/// Whether a line has a part in telling records apart, and so cannot be a title.
pub(crate) fn is_telltale(line: &str) -> bool {
    line.starts_with("S  SKP")
        || is_counts(line)
        || is_end(line)
        || is_separator(line)
        || is_rd_separator(line)
        || compound_record(line).is_some()
}

impl Syntax for Sdf {
    fn whole_records(&self, text: &str) -> usize {
        let ends_record = |line: &str| is_separator(line) || is_rd_separator(line);
        let last = if text.contains("S  SKP") {
            let (lines, mut is_skipped) =
                (lines_backwards(text).collect::<Vec<_>>(), skip_tracker());
            lines.into_iter().rev().fold(None, |last, line| {
                if !is_skipped(line.1) && ends_record(line.1) { Some(line) } else { last }
            })
        } else {
            lines_backwards(text).find(|(_, line)| ends_record(line))
        };
        last.map_or(0, |(start, line)| start + line.len())
    }

    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry> {
        let mut entries = Vec::new();
        let mut lines = Vec::new();
        let mut first = block.first_line;
        // Where `M  END` is among `lines`, once it has been seen.
        let mut end = None;
        let (mut is_refused, mut is_skipped) = (false, skip_tracker());
        let is_field = |line: &&str| line.starts_with('>') || line.starts_with("$DATUM");
        for (number, line) in block.lines() {
            if is_skipped(line) && !is_refused {
                lines.push(line);
                continue;
            }
            let compound = compound_record(line).filter(|_| !lines.last().is_some_and(is_field));
            if is_separator(line) || is_rd_separator(line) || compound.is_some() {
                add_record(&lines, first, options, &mut entries);
                lines.clear();
                (first, end, is_refused) = (number + 1, None, compound.is_some());
                let refusal =
                    compound.map(|what| SpecError::Syntax(format!("{what} is not supported")));
                entries.extend(refusal.map(|cause| FileEntry::record("", number, Err(cause))));
                continue;
            }
            if is_refused {
                (first, is_refused) = (number + 1, !line.starts_with("$END MOL"));
                continue;
            }
            // Molfiles joined without `$$$$`, unless this one is the value of a data field.
            if let Some(end_at) = end
                && is_counts(line)
                && !lines[end_at..].iter().rev().take(HEADER_LINES + 1).any(is_field)
            {
                let next = lines.len().saturating_sub(HEADER_LINES).max(end_at + 1);
                add_record(&lines[..next], first, options, &mut entries);
                lines.drain(..next);
                (first, end) = (first + next as u64, None);
            }
            if is_end(line) {
                end = Some(lines.len());
            }
            lines.push(line);
        }
        add_record(&lines, first, options, &mut entries);
        entries
    }
}

fn add_record(lines: &[&str], first: u64, options: &ReadOptions, entries: &mut Vec<FileEntry>) {
    if lines.iter().all(|line| is_filler(line)) {
        return;
    }
    // Editors add and remove blank lines, so the header is found from the counts line.
    let counts = lines.iter().position(|line| is_counts(line)).unwrap_or(HEADER_LINES);
    let (before, lines) = lines.split_at(counts.saturating_sub(HEADER_LINES));
    if !before.iter().all(|line| is_filler(line)) {
        let message = "text above the three header lines of a molfile is ignored".to_owned();
        entries.push(FileEntry::Note { line: first, message });
    }
    let mut text = "\n".repeat(HEADER_LINES.saturating_sub(counts));
    text.reserve(lines.iter().map(|line| line.len() + 1).sum());
    text.extend(lines.iter().flat_map(|line| [line, "\n"]));

    let line = first + before.len() as u64;
    let id = match options.id_column.as_deref() {
        None => text.lines().next(),
        Some("") => Some(""),
        Some(name) => data_field(lines, name),
    };
    let Some(id) = id.map(|id| id.trim().to_owned()) else {
        let name = excerpt(options.id_column.as_deref().unwrap_or_default());
        let cause = SpecError::Syntax(format!("there is no data field {name} for --id-column"));
        return entries.push(FileEntry::record("", line, Err(cause)));
    };
    let record = FileEntry::record(&id, line, Ok(GraphSpec::molfile(text).into()));
    entries.push(record.with_stock_id(is_stock_name(&id)));
}

/// The first line of the field that is headed `> <name>`.
fn data_field<'a>(lines: &[&'a str], name: &str) -> Option<&'a str> {
    lines.windows(2).find_map(|pair| {
        let (_, heading) = pair[0].strip_prefix('>')?.split_once('<')?;
        heading.split_once('>')?.0.eq_ignore_ascii_case(name).then_some(pair[1])
    })
}
