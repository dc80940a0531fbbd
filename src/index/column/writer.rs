//! Writes a [`ColumnFile`](super::ColumnFile) from front to back.

use std::io::{self, Write};

use bytemuck::NoUninit;
use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use super::file::{ALIGNMENT, Footer, MAGIC, PAGE_BYTES};

const BUFFER_BYTES: usize = 64 * PAGE_BYTES;

/// After a failed write it drops all that it is given, and [`finish`](Self::finish) has the error.
pub(crate) struct ColumnWriter<'a> {
    output: &'a mut dyn Write,
    outcome: io::Result<()>,
    buffer: Vec<u8>,
    flushed: usize,
    footer: Footer,
}

impl<'a> ColumnWriter<'a> {
    pub fn new(output: &'a mut dyn Write) -> Self {
        Self { output, outcome: Ok(()), buffer: Vec::new(), flushed: 0, footer: Footer::default() }
    }

    /// Adds a section of whatever `fill` appends.
    pub fn section<R>(&mut self, name: &str, fill: impl FnOnce(&mut Self) -> R) -> R {
        self.align(ALIGNMENT);
        let start = self.position();
        self.footer.sections.push((name.to_owned(), start..start));
        let filled = fill(self);
        self.footer.sections.last_mut().expect("it was pushed").1.end = self.position();
        filled
    }

    pub fn column<T: NoUninit>(&mut self, name: &str, values: impl IntoIterator<Item = T>) {
        self.section(name, |writer| values.into_iter().for_each(|value| writer.append(&[value])));
    }

    /// Adds a section that is decoded when it is read.
    pub fn value(&mut self, name: &str, value: &impl Serialize) {
        let bytes = postcard::to_stdvec(value).expect("plain data serializes");
        self.section(name, |writer| writer.append(&bytes));
    }

    /// How many bytes the section under way has.
    #[inline]
    pub fn offset(&self) -> u32 {
        let start = self.footer.sections.last().map_or(0, |(_, range)| range.start);
        (self.position() - start).try_into().expect("segments are far smaller than 4 GB")
    }

    #[inline]
    pub fn append<T: NoUninit>(&mut self, values: &[T]) {
        let mut bytes: &[u8] = bytemuck::cast_slice(values);
        while let Some(filling) = bytes.split_off(..BUFFER_BYTES - self.buffer.len()) {
            self.buffer.extend_from_slice(filling);
            self.flush();
        }
        self.buffer.extend_from_slice(bytes);
    }

    /// Pads to a multiple of `alignment`, which is at most that of a section.
    pub fn align(&mut self, alignment: usize) {
        self.append(&[0_u8; ALIGNMENT][..self.position().wrapping_neg() % alignment]);
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.outcome?;
        let mut end = postcard::to_stdvec(&self.footer).expect("plain data serializes");
        let trailer = [(end.len() as u64).to_le_bytes(), xxh3_64(&end).to_le_bytes(), MAGIC];
        end.extend(trailer.as_flattened());
        self.output.write_all(&end)
    }

    fn position(&self) -> usize {
        self.flushed + self.buffer.len()
    }

    fn flush(&mut self) {
        let sums = self.buffer.chunks(PAGE_BYTES).map(crc32fast::hash);
        self.footer.page_sums.extend(sums.flat_map(u32::to_le_bytes));
        if self.outcome.is_ok() {
            self.outcome = self.output.write_all(&self.buffer);
        }
        self.flushed += self.buffer.len();
        self.buffer.clear();
    }
}
