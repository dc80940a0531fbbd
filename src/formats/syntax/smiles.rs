//! `TEXT [id]` a line, for SMILES and SMARTS.

use crate::formats::blocks::{Block, Syntax, is_filler};
use crate::formats::cells::unquoted;
use crate::formats::entry::Entry;
use crate::formats::{Format, GraphSpec, ReadOptions};

pub(in crate::formats) struct Smiles {
    format: Format,
    /// Whether the id is one word, because a header announces more columns after it.
    more_columns: bool,
}

impl Smiles {
    pub fn new(sample: &str, format: Format) -> Self {
        let header = sample.lines().find(|line| !is_filler(line)).filter(|line| is_header(line));
        Self {
            format,
            more_columns: header.is_some_and(|line| line.split_whitespace().count() > 2),
        }
    }
}

pub(in crate::formats) fn is_header(line: &str) -> bool {
    let (text, _) = split(line);
    ["smiles", "smarts", "canonical_smiles"].iter().any(|name| text.eq_ignore_ascii_case(name))
}

/// The structure and the id on a line. An id may hold spaces, and ends at a tab.
pub(in crate::formats) fn split(line: &str) -> (&str, &str) {
    let line = line.trim();
    let (text, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let mut rest = rest.trim_start();
    // The extensions of CXSMILES stand between bars. None of them changes the graph.
    if let Some((_, after)) = rest.strip_prefix('|').and_then(|rest| rest.split_once('|')) {
        rest = after.trim_start();
    }
    (unquoted(text), unquoted(rest.split('\t').next().unwrap_or_default().trim_end()))
}

impl Syntax for Smiles {
    fn parse(&self, block: &Block, _: &ReadOptions) -> Vec<Entry> {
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
            Entry::record(id, number, Ok(spec.into()))
        };
        lines.map(entry).collect()
    }
}
