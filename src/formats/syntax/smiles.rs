//! `TEXT [id]` a line, for SMILES and SMARTS.

use super::blocks::{Syntax, TextBlock};
use super::entry::FileEntry;
use super::field_columns::FieldColumns;
use crate::chem;
use crate::formats::table::unquoted;
use crate::formats::text::is_filler;
use crate::formats::{Format, GraphSpec, ReadOptions};
use crate::graph::Limits;

pub(crate) struct SmilesList {
    format: Format,
    /// Whether the id is one word, because a header announces more columns after it.
    more_columns: bool,
    fields: FieldColumns,
}

impl SmilesList {
    pub fn new(sample: &str, format: Format) -> Self {
        let header = sample.lines().find(|line| !is_filler(line)).filter(|line| is_header(line));
        let more_columns = header.is_some_and(|line| line.split_whitespace().count() > 2);
        let headings = header.iter().flat_map(|line| split(line).cells(!line.contains('\t')));
        let headings: Vec<_> = headings.map(str::to_owned).collect();
        Self { format, more_columns, fields: FieldColumns::new(&headings, &[], &[0, 1], false) }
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
    /// The id, and all that follows it.
    rest: &'a str,
}

impl<'a> SmilesLine<'a> {
    /// The structure, the id, and any more columns.
    fn cells(&self, by_spaces: bool) -> impl Iterator<Item = &'a str> + use<'a> {
        let cells = self.rest.split(if by_spaces { ' ' } else { '\t' });
        let cells = cells.filter(move |cell| !by_spaces || !cell.is_empty());
        [self.structure].into_iter().chain(cells.map(|cell| unquoted(cell.trim())))
    }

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
    let rest = rest.trim_start();
    let id = rest.split('\t').next().unwrap_or_default().trim_end();
    SmilesLine { structure: unquoted(structure), extension, id: unquoted(id), rest }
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
            let by_spaces = self.more_columns && !line.contains('\t');
            if by_spaces {
                parts.id = parts.id.split(' ').next().unwrap_or_default();
            }
            let has_more = parts.rest.len() > parts.id.len();
            let fields = has_more.then(|| self.fields.fields(parts.cells(by_spaces))).flatten();
            let spec = GraphSpec { fields, ..parts.to_spec(self.format == Format::Smarts) };
            FileEntry::record(parts.id, number, Ok(spec.into()))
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
        || text.starts_with('(')
        || brackets.any(|atom| {
            let counted = |pair: &[u8]| b"#XDRrvx".contains(&pair[0]) && pair[1].is_ascii_digit();
            atom.contains(['$', '^'])
                || atom.ends_with('R')
                || atom.as_bytes().windows(2).any(counted)
        })
}
