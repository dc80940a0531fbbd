//! Edge lists, and lists of vertices with their types.

use std::io::BufRead;

use super::reading::Reading;
use crate::formats::ReadError;
use crate::formats::table::TableReader;

pub(super) fn read_edges(text: impl BufRead, reading: &mut Reading) -> Result<(), ReadError> {
    let mut table = open_table(text, reading)?;
    let columns = table.end_columns();
    let mut widest = 0;
    while let Some(row) = table.next_row().map_err(|cause| reading.unreadable(cause))? {
        match row.pair(columns) {
            Ok((from, to)) => {
                reading.network.named_edge(from, to);
                widest = widest.max(row.width());
            }
            Err(cause) => reading.skip(row.line, format!("an edge needs two vertices: {cause}"))?,
        }
    }
    let further = table.columns().last().map_or(0, |last| last + 1)..widest;
    let mut ignored =
        table.columns().iter().copied().chain(further).filter(|it| !columns.contains(it));
    if let Some(column) = ignored.next() {
        let name = table.header.as_ref().map_or("", |header| header.names.cell(column));
        let named = if name.is_empty() { String::new() } else { format!(" ({name:?})") };
        let others = if ignored.next().is_some() { " and the other columns are" } else { " is" };
        reading.warn_of_weights(&format!("column {}{named}{others}", column + 1));
    }
    close_table(&table, reading);
    Ok(())
}

/// A vertex gets several types from several rows or, without column names, from several cells.
pub(super) fn read_types(text: impl BufRead, reading: &mut Reading) -> Result<(), ReadError> {
    let mut table = open_table(text, reading)?;
    let chosen = reading.options.type_attribute;
    let columns = table.type_columns(chosen).ok_or_else(|| {
        reading.unreadable(format!("it has no column named {:?}", chosen.unwrap_or_default()))
    })?;
    let further_types = if table.header.is_some() { 0 } else { usize::MAX };
    let (linked, mut typed) = (reading.network.vertex_names().len(), 0);
    while let Some(row) = table.next_row().map_err(|cause| reading.unreadable(cause))? {
        match row.pair(columns) {
            Ok((vertex, kind)) => {
                let vertex = reading.network.vertex(vertex);
                let further = row.cells().skip(columns[1] + 1).take(further_types);
                for kind in std::iter::once(kind).chain(further).filter(|kind| !kind.is_empty()) {
                    reading.network.vertex_type(vertex, kind);
                }
                typed += 1;
            }
            Err(cause) => {
                reading.skip(row.line, format!("a vertex and a type are needed: {cause}"))?
            }
        }
    }
    if typed == 0 {
        return Err(reading.nothing_readable("vertex with a type"));
    }
    if let added @ [first, ..] = &reading.network.vertex_names()[linked..] {
        let count = added.len();
        reading.warn(format!("vertices that are in no edge: {count}, such as {first:?}"));
    }
    close_table(&table, reading);
    Ok(())
}

fn open_table<R: BufRead>(text: R, reading: &mut Reading) -> Result<TableReader<R>, ReadError> {
    let table = TableReader::new(text, reading.options.header)
        .map_err(|cause| reading.unreadable(cause))?;
    if let Some(header) = table.header.as_ref().filter(|header| header.is_guess) {
        let line = header.names.line;
        reading
            .warn(format!("line {line} is read as column names (--header false says it is not)"));
    }
    Ok(table)
}

fn close_table(table: &TableReader<impl BufRead>, reading: &mut Reading) {
    if let Some(warning) = table.comment_warning() {
        reading.warn(warning);
    }
}
