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
    let text = split(line).structure;
    ["smiles", "smarts", "canonical_smiles"].iter().any(|name| text.eq_ignore_ascii_case(name))
}

/// The parts of a line, or of a table's cell.
pub(crate) struct SmilesLine<'a> {
    pub structure: &'a str,
    /// That of a CXSMILES with its bars, or nothing.
    pub extension: &'a str,
    /// It may hold spaces, and ends at a tab.
    pub id: &'a str,
}

impl SmilesLine<'_> {
    pub fn to_spec(&self, is_smarts: bool) -> GraphSpec {
        let text = match self.extension {
            "" => self.structure.to_owned(),
            extension => format!("{} {extension}", self.structure),
        };
        if is_smarts { GraphSpec::smarts(text) } else { GraphSpec::smiles(text) }
    }
}

pub(crate) fn split(line: &str) -> SmilesLine<'_> {
    let line = line.trim();
    let (structure, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let rest = rest.trim_start();
    let (extension, rest) = rest.split_at(extension_length(rest).unwrap_or(0));
    let id = rest.trim_start().split('\t').next().unwrap_or_default().trim_end();
    SmilesLine { structure: unquoted(structure), extension, id: unquoted(id) }
}

/// The length of the extension that `text` starts with. R-groups nest others inside braces.
pub(crate) fn extension_length(text: &str) -> Option<usize> {
    let inside = text.strip_prefix('|')?;
    let mut depth = 0;
    let end = inside.bytes().position(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        byte == b'|' && depth <= 0
    });
    Some(end.or_else(|| inside.find('|'))? + 2)
}

impl Syntax for SmilesList {
    fn parse(&self, block: &TextBlock, _: &ReadOptions) -> Vec<FileEntry> {
        let lines = block.lines().filter(|(_, line)| !is_filler(line) && !is_header(line));
        let entry = |(number, line): (u64, &str)| {
            let mut parts = split(line);
            if self.more_columns && !line.contains('\t') {
                parts.id = parts.id.split(' ').next().unwrap_or_default();
            }
            FileEntry::record(
                parts.id,
                number,
                Ok(parts.to_spec(self.format == Format::Smarts).into()),
            )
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
pub(crate) fn is_only_smarts(text: &str) -> bool {
    has_smarts_syntax(text) && !is_smiles(text) && is_smarts(text)
}

fn has_smarts_syntax(text: &str) -> bool {
    let mut brackets = text.split('[').skip(1).filter_map(|rest| rest.split(']').next());
    text.contains([',', ';', '!', '&', '~'])
        || brackets.any(|atom| {
            let counted = |pair: &[u8]| b"#XDRrvx".contains(&pair[0]) && pair[1].is_ascii_digit();
            atom.contains('$') || atom.ends_with('R') || atom.as_bytes().windows(2).any(counted)
        })
}
