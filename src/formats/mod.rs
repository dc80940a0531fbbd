//! How a file or a message becomes graphs, and how graphs become a file.
//!
//! Every file of graphs passes through the same steps. `input` unpacks it, [`text`] makes it UTF-8,
//! `read` recognises the format, a module of `syntax` cuts the text into blocks of whole records and
//! parses them on any thread, and `read` puts the records back in order and gives them their ids.
//! Memory is bounded by a few blocks for each thread, plus the set of ids seen.
//!
//! [`network`] reads one large graph instead. Both kinds of reader use [`table`] for rows and cells,
//! and `attributed` for formats whose vertices have names and attributes.

mod attributed;
mod error;
mod format;
mod id;
mod id_set;
mod input;
pub(crate) mod network;
mod read;
mod spec;
mod syntax;
pub(crate) mod table;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod write;

pub(crate) use error::{ReadError, SpecError, Unreadable, Warning};
pub(crate) use format::{Format, ReadOptions};
pub(crate) use id::Id;
pub(crate) use id_set::EarlierIds;
pub(crate) use input::{Input, ReadProgress};
pub(crate) use read::{QueryRecord, Record, RecordBatch, read_graphs, read_queries};
pub(crate) use spec::{EdgeSpec, GraphSpec, LabelSpec, RecordSpec};
pub(crate) use syntax::tu::{is_tu_folder, tu_classes};
pub(crate) use table::{TableSpool, field_cell, spreadsheet_safe};
pub(crate) use write::{GraphWriter, WriteError};
