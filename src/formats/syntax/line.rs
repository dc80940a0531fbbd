//! A graph a line, each with its id in front.

use super::blocks::{Syntax, TextBlock};
use super::entry::{FileEntry, ParsedGraph};
use crate::formats::ReadOptions;
use crate::formats::spec::line::{delimiter, parse};
use crate::formats::table::{cells, is_excel_hint};
use crate::formats::text::is_filler;

pub(crate) struct LineSyntax;

impl Syntax for LineSyntax {
    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry> {
        let lines = block.lines().filter(|(_, line)| !is_filler(line) && !is_excel_hint(line));
        let entry = |(number, line)| {
            let mut cells = cells(line, delimiter(line));
            let id = cells.next().unwrap_or_default();
            FileEntry::record(&id, number, parse(cells, &options.limits).map(ParsedGraph::Labels))
        };
        lines.map(entry).collect()
    }
}
