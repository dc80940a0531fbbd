//! Edge lists, and lists of vertices with their types.

use super::reading::Reading;
use super::triples;
use crate::formats::ReadError;
use crate::formats::table::{Delimiter, TableReader, TableRow};
use crate::formats::text::Text;

/// `is_sif` says that the second column is a relation, where the content need not show it.
pub(super) fn read_edges(text: Text, is_sif: bool, reading: &mut Reading) -> Result<(), ReadError> {
    // SIF is parted by tabs if it has any, so names may hold commas.
    let spaces = if text.pending().contains('\t') { Delimiter::TAB } else { Delimiter::Spaces };
    let delimiter = (is_sif || text.is_table()).then_some(spaces);
    let mut table = open_table(text, delimiter, reading)?;
    let mut columns = table.end_columns();
    let sample: Vec<_> = table.sample().collect();
    if table.header.is_none() && !sample.iter().all(|row| row.width() == 2) {
        let is_guess = reading.options.format.is_none() && !is_sif && triples::are_triples(&sample);
        if is_guess {
            let advice = "--format edges takes the first two columns instead";
            reading.warn(format!("its rows are read as source, relation and target ({advice})"));
            columns = [0, 2];
        }
        if is_sif || is_guess && triples::has_further_targets(&sample) {
            return read_sif(table, reading);
        }
    }
    let first_line = sample.first().filter(|row| could_be_names(row, columns)).map(|row| row.line);
    let (mut widest, mut edges, mut first_recurs) = (0, 0, false);
    while let Some(row) = table.next_row().map_err(|cause| reading.unreadable(cause))? {
        match row.pair(columns) {
            Ok((from, to)) => {
                reading.network.named_edge(from, to);
                if first_line.is_some() && edges > 0 && !first_recurs {
                    let mut first = reading.network.vertex_names().iter().take(2);
                    first_recurs = first.any(|name| name == from || name == to);
                }
                (widest, edges) = (widest.max(row.width()), edges + 1);
            }
            Err(cause) => reading.skip(row.line, format!("an edge needs two vertices: {cause}"))?,
        }
    }
    let is_open = table.header.is_none() && reading.options.header.is_none();
    if let Some(line) = first_line.filter(|_| is_open && edges > 2 && !first_recurs) {
        reading.warn(format!(
            "line {line} is read as an edge, but no other edge has its vertices (--header true says \
             that it names the columns)"
        ));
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

fn could_be_names(row: &TableRow, columns: [usize; 2]) -> bool {
    columns.iter().all(|&column| row.cell(column).starts_with(char::is_alphabetic))
}

/// A row is a vertex alone, or a source, a relation and one target or more.
fn read_sif(mut table: TableReader<Text>, reading: &mut Reading) -> Result<(), ReadError> {
    while let Some(row) = table.next_row().map_err(|cause| reading.unreadable(cause))? {
        match row.pair([0, 2]) {
            Ok((from, _)) => {
                let targets = row.cells().skip(2).filter(|to| !to.is_empty());
                targets.for_each(|to| reading.network.named_edge(from, to));
            }
            Err(_) if row.width() == 1 => _ = reading.network.vertex(row.cell(0)),
            Err(cause) => reading
                .skip(row.line, format!("a source, a relation and a target are needed: {cause}"))?,
        }
    }
    close_table(&table, reading);
    Ok(())
}

/// A vertex gets several types from several rows or, without column names, from several cells.
pub(super) fn read_types(text: Text, reading: &mut Reading) -> Result<(), ReadError> {
    let delimiter = text.is_table().then_some(Delimiter::TAB);
    let mut table = open_table(text, delimiter, reading)?;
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

fn open_table(
    text: Text,
    delimiter: Option<Delimiter>,
    reading: &mut Reading,
) -> Result<TableReader<Text>, ReadError> {
    let table = TableReader::with_delimiter(text, delimiter, reading.options.header)
        .map_err(|cause| reading.unreadable(cause))?;
    if let Some(header) = table.header.as_ref().filter(|header| header.is_guess) {
        let line = header.names.line;
        reading
            .warn(format!("line {line} is read as column names (--header false says it is not)"));
    }
    Ok(table)
}

fn close_table(table: &TableReader<Text>, reading: &mut Reading) {
    if let Some(warning) = table.comment_warning() {
        reading.warn(warning);
    }
}
