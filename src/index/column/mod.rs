//! Flat arrays that are read as they lie, from a file of named sections with a checksum a page.
//!
//! No byte of a file is handed out before its page has been checked. A reader that meets a damaged
//! page cannot go on, so it unwinds to [`catch_damage`]. That spares every kernel a `Result`.

mod blobs;
mod file;
#[cfg(test)]
mod tests;
mod values;
mod writer;

pub(crate) use blobs::Blobs;
pub(crate) use file::{ColumnFile, Damaged, PAGE_BYTES, catch_damage};
pub(crate) use values::Column;
pub(crate) use writer::ColumnWriter;
