//! `TEXT [id]` a line, for SMILES and SMARTS.

use super::blocks::{Syntax, TextBlock};
use super::entry::FileEntry;
use crate::chem;
use crate::formats::table::unquoted;
use crate::formats::text::is_filler;
use crate::formats::{Format, GraphSpec, ReadOptions};
use crate::graph::Limits;

pub(crate) struct SmilesList {
    format: Format,
    /// Whether the id is one word, because a header announces more columns after it.
    more_columns: bool,
}

impl SmilesList {
    pub fn new(sample: &str, format: Format) -> Self {
        let header = sample.lines().find(|line| !is_filler(line)).filter(|line| is_header(line));
        Self {
            format,
            more_columns: header.is_some_and(|line| line.split_whitespace().count() > 2),
        }
    }
}

pub(crate) fn is_header(line: &str) -> bool {
    let (text, _) = split(line);
    ["smiles", "smarts", "canonical_smiles"].iter().any(|name| text.eq_ignore_ascii_case(name))
}

/// The structure and the id on a line. An id may hold spaces, and ends at a tab.
pub(crate) fn split(line: &str) -> (&str, &str) {
    let line = line.trim();
    let (text, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let mut rest = rest.trim_start();
    // The extensions of CXSMILES stand between bars. None of them changes the graph.
    if let Some((_, after)) = rest.strip_prefix('|').and_then(|rest| rest.split_once('|')) {
        rest = after.trim_start();
    }
    (unquoted(text), unquoted(rest.split('\t').next().unwrap_or_default().trim_end()))
}

impl Syntax for SmilesList {
    fn parse(&self, block: &TextBlock, _: &ReadOptions) -> Vec<FileEntry> {
        let lines = block.lines().filter(|(_, line)| !is_filler(line) && !is_header(line));
        let entry = |(number, line): (u64, &str)| {
            let (text, mut id) = split(line);
            if self.more_columns && !line.contains('\t') {
                id = id.split(' ').next().unwrap_or_default();
            }
            let spec = match self.format {
                Format::Smarts => GraphSpec::smarts(text),
                _ => GraphSpec::smiles(text),
            };
            FileEntry::record(id, number, Ok(spec.into()))
        };
        lines.map(entry).collect()
    }
}

/// Longer text is not worth parsing twice.
const LONGEST_JUDGED: usize = 4096;

pub(crate) fn is_smiles(text: &str) -> bool {
    (1..LONGEST_JUDGED).contains(&text.len())
        && !text.contains(' ')
        && chem::read_smiles(text, &Limits::default()).is_ok()
}

/// Every SMILES is a SMARTS too, even one that is no sound molecule.
pub(crate) fn is_smarts(text: &str) -> bool {
    is_smiles(text)
        || (1..LONGEST_JUDGED).contains(&text.len())
            && chem::smarts_pattern(text, &Limits::default()).is_ok()
}

/// Tells a SMARTS from a SMILES that is merely wrong.
pub(crate) fn has_smarts_syntax(text: &str) -> bool {
    let mut brackets = text.split('[').skip(1).filter_map(|rest| rest.split(']').next());
    text.contains([',', ';', '!', '&', '~'])
        || brackets.any(|atom| {
            let counted = |pair: &[u8]| b"#XDRrvx".contains(&pair[0]) && pair[1].is_ascii_digit();
            atom.contains('$') || atom.ends_with('R') || atom.as_bytes().windows(2).any(counted)
        })
}
