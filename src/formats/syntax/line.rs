//! A graph a line: `g2,3,2,A,B,C,0,1,b,1,2,e`.

use super::label_of;
use crate::formats::blocks::{Block, Syntax, is_filler};
use crate::formats::cells::{Cells, DELIMITERS, cells, is_excel_hint, whole_number};
use crate::formats::entry::{Body, Entry};
use crate::formats::error::{excerpt, refuse};
use crate::formats::{ReadOptions, SpecError};
use crate::graph::{Edge, Graph, Limits};

pub(in crate::formats) struct Line;

impl Syntax for Line {
    fn parse(&self, block: &Block, options: &ReadOptions) -> Vec<Entry> {
        let lines = block.lines().filter(|(_, line)| !is_filler(line) && !is_excel_hint(line));
        let entry = |(number, line)| {
            let mut cells = cells(line, delimiter(line));
            let id = cells.next().unwrap_or_default();
            Entry::record(&id, number, parse(cells, &options.limits).map(Body::Labels))
        };
        lines.map(entry).collect()
    }
}

/// Whether the second and third cells of `line` are counts, in digits alone: a table of molecules
/// may well have decimals there.
pub(in crate::formats) fn has_counts(line: &str) -> bool {
    delimiter_of_counts(line, |cell| cell.parse().ok()).is_some()
}

fn delimiter(line: &str) -> u8 {
    delimiter_of_counts(line, whole_number).unwrap_or(b',')
}

fn delimiter_of_counts(line: &str, count: impl Fn(&str) -> Option<u64>) -> Option<u8> {
    DELIMITERS.into_iter().find(|&delimiter| {
        cells(line, delimiter).skip(1).take(2).filter_map(|cell| count(&cell)).count() == 2
    })
}

/// Reads a line that stands alone. Its id is ignored.
pub(in crate::formats) fn parse_alone(line: &str, limits: &Limits) -> Result<Graph, SpecError> {
    let mut cells = cells(line, delimiter(line));
    cells.next();
    parse(cells, limits)
}

fn parse(mut cells: Cells<'_>, limits: &Limits) -> Result<Graph, SpecError> {
    let mut count = |what: &str| match cells.next() {
        None => refuse!("the {what} count is missing: a line starts with id,vertices,edges"),
        Some(cell) => whole_number::<usize>(&cell).ok_or_else(|| {
            SpecError::Syntax(format!("the {what} count is {}, not a number", excerpt(&cell)))
        }),
    };
    let (vertex_count, edge_count) = (count("vertex")?, count("edge")?);
    limits.check_graph(vertex_count, edge_count)?;

    let mut vertices = Vec::with_capacity(vertex_count.min(256));
    vertices.extend(cells.by_ref().take(vertex_count).map(|cell| label_of(&cell)));
    if vertices.len() < vertex_count {
        refuse!("the line ends after {} of its {vertex_count} vertex labels", vertices.len());
    }
    let mut edges = Vec::with_capacity(edge_count.min(256));
    for edge in 0..edge_count {
        let (Some(from), Some(to), Some(label)) = (cells.next(), cells.next(), cells.next()) else {
            refuse!("the line ends after {edge} of its {edge_count} edges (each is from,to,label)");
        };
        let (Some(from), Some(to)) = (whole_number(&from), whole_number(&to)) else {
            let (from, to) = (excerpt(&from), excerpt(&to));
            refuse!("edge {edge} goes from {from} to {to}, which should be vertex numbers");
        };
        edges.push(Edge::new(from, to, label_of(&label)));
    }
    // A spreadsheet pads short rows with empty cells.
    if let Some(extra) = cells.find(|cell| !cell.is_empty()) {
        refuse!("{} follows the {vertex_count} vertices and {edge_count} edges", excerpt(&extra));
    }
    Ok(Graph::new(vertices, edges)?)
}
