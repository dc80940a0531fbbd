//! One graph in the `line` format: `g2,3,2,A,B,C,0,1,b,1,2,e`.

use crate::formats::SpecError;
use crate::formats::error::{excerpt, refuse};
use crate::formats::table::{Delimiter, SplitRow, cells, whole_number};
use crate::formats::text::label_of;
use crate::graph::{Edge, Graph, Limits};

/// Whether the second and third cells of `line` are counts, in digits alone: a table of molecules
/// may well have decimals there.
pub(crate) fn has_counts(line: &str) -> bool {
    delimiter_of_counts(line, |cell| cell.parse().ok()).is_some()
}

pub(crate) fn delimiter(line: &str) -> Delimiter {
    delimiter_of_counts(line, whole_number).unwrap_or(Delimiter::COMMA)
}

fn delimiter_of_counts(line: &str, count: impl Fn(&str) -> Option<u64>) -> Option<Delimiter> {
    Delimiter::USUAL.into_iter().find(|&delimiter| {
        cells(line, delimiter).skip(1).take(2).filter_map(|cell| count(&cell)).count() == 2
    })
}

/// Reads a line that stands alone. Its id is ignored.
pub(crate) fn parse_alone(line: &str, limits: &Limits) -> Result<Graph, SpecError> {
    let mut cells = cells(line, delimiter(line));
    cells.next();
    parse(cells, limits)
}

/// Reads the cells that follow the id.
pub(crate) fn parse(mut cells: SplitRow<'_>, limits: &Limits) -> Result<Graph, SpecError> {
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
