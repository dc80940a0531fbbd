//! The seam between a shard and the disk.

use std::io::{self, Write};
use std::sync::Arc;

use crate::index::column::{ColumnFile, Damaged};

/// Where one shard's sealed segments are kept. A segment is known by its checksum.
pub(crate) trait SegmentStorage {
    /// Makes a file of what `fill` writes, and maps it. With `column`, it is the derived column of
    /// that segment and that name, and otherwise a segment.
    fn create(
        &self,
        column: Option<(u64, &str)>,
        fill: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Arc<ColumnFile>>;

    /// A segment's file, and those of its derived columns.
    fn open(&self, segment: u64) -> Result<(Arc<ColumnFile>, Vec<Arc<ColumnFile>>), Damaged>;

    fn holds(&self, segment: u64) -> bool;
}
