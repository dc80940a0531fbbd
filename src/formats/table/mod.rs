//! Tables as people have them: how rows split into cells, and which row names the columns.

mod cells;
mod header;
mod lines;
mod row;
mod rows;
mod spool;
mod words;

pub(crate) use cells::{
    Delimiter, RawRow, SplitRow, cells, field_cell, is_excel_hint, quote, row_length, rows,
    spreadsheet_safe, unquoted, whole_number, without_guard,
};
pub(super) use row::TableRow;
pub(crate) use rows::TableReader;
pub(crate) use spool::TableSpool;
pub(super) use words::words;
