//! How a file or a message becomes graphs, and how graphs become a file.
//!
//! Every file passes through the same four steps. [`text`] turns bytes into clean UTF-8, `detect`
//! names the format, a module of `syntax` cuts the text into blocks of whole records and parses
//! them on any thread, and `reader` puts the records back in order and gives them their ids.
//! Memory is bounded by a few blocks for each thread, plus the set of ids seen.

mod blocks;
pub(crate) mod cells;
mod detect;
mod entry;
mod error;
mod format;
mod id;
mod ordered;
mod reader;
mod sequence;
mod spec;
mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod writer;

pub(crate) use cells::spreadsheet_safe;
pub(crate) use error::{ReadError, SpecError, Unreadable, Warning, WriteError};
pub(crate) use format::{Format, ReadOptions};
pub(crate) use id::Id;
pub(crate) use reader::{QueryRecord, Record, read_graphs, read_queries};
pub(crate) use spec::{EdgeSpec, GraphSpec, LabelSpec};
pub(crate) use syntax::tu::{is_tu_folder, tu_classes};
pub(crate) use text::Input;
pub(crate) use writer::GraphWriter;
