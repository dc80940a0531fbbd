//! A string of bytes for each slot.

use std::sync::Arc;

use super::{Column, ColumnFile, ColumnWriter, Damaged};

/// It takes no room while all are empty.
#[derive(Clone, Default)]
pub(crate) struct Blobs {
    bytes: Column<u8>,
    /// Where each ends, up to the last that is not empty.
    ends: Column<u32>,
}

impl Blobs {
    pub fn stored(file: &Arc<ColumnFile>, name: &str) -> Result<Self, Damaged> {
        Ok(Self { bytes: Column::stored(file, name)?, ends: Column::stored(file, &ends_of(name))? })
    }

    pub fn write<'a>(writer: &mut ColumnWriter, name: &str, all: impl Iterator<Item = &'a [u8]>) {
        let mut ends = Vec::new();
        writer.section(name, |writer| {
            for (slot, blob) in all.enumerate().filter(|(_, blob)| !blob.is_empty()) {
                ends.resize(slot, writer.offset());
                writer.append(blob);
                ends.push(writer.offset());
            }
        });
        writer.column(&ends_of(name), ends);
    }

    /// Gives `parts`, end to end, to a slot above all that have any.
    pub fn push(&mut self, slot: u32, parts: &[&[u8]]) {
        let (bytes, ends) = (self.bytes.growing(), self.ends.growing());
        let start = bytes.len();
        parts.iter().for_each(|part| bytes.extend_from_slice(part));
        if bytes.len() > start {
            ends.resize(slot as usize, start as u32);
            ends.push(bytes.len().try_into().expect("segments are far smaller than 4 GB"));
        }
    }

    #[inline]
    pub fn get(&self, slot: u32) -> &[u8] {
        let slot = slot as usize;
        if slot >= self.ends.len() {
            return &[];
        }
        let start = slot.checked_sub(1).map_or(0, |before| *self.ends.at(before));
        self.bytes.slice(start as usize..*self.ends.at(slot) as usize)
    }

    pub fn bytes(&self) -> usize {
        self.bytes.bytes() + self.ends.bytes()
    }
}

fn ends_of(name: &str) -> String {
    format!("{name} ends")
}
