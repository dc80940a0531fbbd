//! Cuts a message between nodes into records, and puts it together again.
//!
//! A record is a version (one byte), the message's random id (`u64`), the chunk's number
//! and the count of chunks (`u32` each), then the chunk. Numbers are big-endian. The chunks of a
//! message share a partition, so they arrive in order, with other messages' chunks among them.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::kafka::error::RecordError;

const CHUNK_VERSION: u8 = 1;
/// A message whose sender died halfway is forgotten after this long.
const ABANDONED_AFTER: Duration = Duration::from_secs(60);

pub(super) fn split(message: &[u8], chunk_bytes: usize) -> impl Iterator<Item = Vec<u8>> {
    let id = fastrand::u64(..).to_be_bytes();
    let count = (message.len().div_ceil(chunk_bytes) as u32).to_be_bytes();
    message.chunks(chunk_bytes).zip(0u32..).map(move |(chunk, number)| {
        [[CHUNK_VERSION].as_slice(), &id, &number.to_be_bytes(), &count, chunk].concat()
    })
}

struct Unfinished {
    bytes: Vec<u8>,
    chunks: u32,
    begun: Instant,
}

#[derive(Default)]
pub(super) struct Assembler {
    unfinished: HashMap<[u8; 8], Unfinished>,
}

impl Assembler {
    /// The whole message, if this record ends one. A message that lacks a chunk is dropped.
    pub fn add(&mut self, record: &[u8]) -> Result<Option<Vec<u8>>, RecordError> {
        let ([version], rest) = take(record)?;
        if version != CHUNK_VERSION {
            return Err(RecordError::Version(version.into()));
        }
        let (id, rest) = take(rest)?;
        let (number, rest) = take(rest)?;
        let (count, chunk) = take(rest)?;
        let mut message = self.unfinished.remove(&id).unwrap_or_else(|| Unfinished {
            bytes: Vec::new(),
            chunks: 0,
            begun: Instant::now(),
        });
        if message.chunks != u32::from_be_bytes(number) {
            return Ok(None);
        }
        message.bytes.extend_from_slice(chunk);
        message.chunks += 1;
        if message.chunks == u32::from_be_bytes(count) {
            return Ok(Some(message.bytes));
        }
        self.unfinished.retain(|_, other| other.begun.elapsed() < ABANDONED_AFTER);
        self.unfinished.insert(id, message);
        Ok(None)
    }
}

fn take<const N: usize>(bytes: &[u8]) -> Result<([u8; N], &[u8]), RecordError> {
    let (field, rest) =
        bytes.split_first_chunk().ok_or_else(|| RecordError::damaged("too short"))?;
    Ok((*field, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interleaved_messages_come_back_whole() {
        let mut assembler = Assembler::default();
        let records = split(b"abcdefgh", 3).zip(split(b"123456789", 3)).flat_map(<[_; 2]>::from);
        let messages: Vec<_> =
            records.filter_map(|record| assembler.add(&record).unwrap()).collect();
        assert_eq!(messages, [b"abcdefgh".as_slice(), b"123456789"]);
        assert!(assembler.unfinished.is_empty());
    }

    #[test]
    fn a_message_that_lacks_any_chunk_never_comes_out() {
        for lost in 0..3 {
            let mut assembler = Assembler::default();
            for (_, record) in split(b"abcdefgh", 3).enumerate().filter(|(at, _)| *at != lost) {
                assert_eq!(assembler.add(&record), Ok(None));
            }
        }
    }
}
