//! Where bytes come from: files, pipes, and whatever is packed inside them.
//!
//! Packing is recognised by its first bytes. Compressed data and the members of an archive are
//! streamed, and a sheet or a Parquet table becomes a stream of tab-separated text.

mod parquet;
mod pipe;
mod stream;
mod unpack;
mod workbook;
mod zip;

pub(super) use stream::{ByteStream, READ_BYTES};
pub(crate) use stream::{Input, ReadProgress};
pub(super) use unpack::{Unpacked, files, several_files, unpack};
