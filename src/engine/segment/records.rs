//! Strings of bytes, one for each slot, end to end in chunks.
//!
//! One growing array would now and then be copied whole, which stalls a put and for a moment takes
//! twice the memory.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::matching::HALF_EDGE_PADDING;

const CHUNK_BYTES: usize = 512 << 10;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Records {
    /// Each ends in [`HALF_EDGE_PADDING`] spare bytes.
    chunks: Vec<ByteBuf>,
    starts: Vec<RecordStart>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct RecordStart {
    chunk: u32,
    offset: u32,
}

impl Records {
    /// The next slot's record is what `write` appends.
    pub fn push<T>(&mut self, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        if self.chunks.last().is_none_or(|chunk| chunk.len() + HALF_EDGE_PADDING > CHUNK_BYTES) {
            // The first grows by itself, so that a small collection stays small.
            let mut chunk = ByteBuf::with_capacity(self.chunks.len().min(1) * CHUNK_BYTES);
            chunk.resize(HALF_EDGE_PADDING, 0);
            self.chunks.push(chunk);
        }
        let number = self.chunks.len() - 1;
        let chunk: &mut Vec<u8> = &mut self.chunks[number];
        chunk.truncate(chunk.len() - HALF_EDGE_PADDING);
        self.starts.push(RecordStart { chunk: number as u32, offset: chunk.len() as u32 });
        let written = write(chunk);
        chunk.resize(chunk.len() + HALF_EDGE_PADDING, 0);
        written
    }

    pub fn get(&self, slot: u32) -> &[u8] {
        let (start, onward) = (self.starts[slot as usize], self.onward(slot));
        match self.starts.get(slot as usize + 1) {
            Some(next) if next.chunk == start.chunk => {
                &onward[..(next.offset - start.offset) as usize]
            }
            _ => &onward[..onward.len() - HALF_EDGE_PADDING],
        }
    }

    /// A record, and at least [`HALF_EDGE_PADDING`] bytes after it.
    #[inline(always)]
    pub fn onward(&self, slot: u32) -> &[u8] {
        let RecordStart { chunk, offset } = self.starts[slot as usize];
        &self.chunks[chunk as usize][offset as usize..]
    }

    pub fn heap_bytes(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.len()).sum::<usize>() + size_of_val(&*self.starts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_of_any_size_come_back_whole_and_padded() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let most = |number: usize| if number % 500 == 9 { 2 * CHUNK_BYTES } else { 900 };
        let all: Vec<_> = (0..3_000).map(|n| vec![rng.u8(1..); rng.usize(..most(n))]).collect();
        let mut records = Records::default();
        all.iter().for_each(|record| records.push(|bytes| bytes.extend(record)));
        assert!(records.chunks.len() > 3);
        for (record, slot) in all.iter().zip(0..) {
            assert_eq!(records.get(slot), record);
            assert!(records.onward(slot).len() >= record.len() + HALF_EDGE_PADDING);
        }
    }
}
