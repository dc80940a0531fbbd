//! The one place where bytes become text.
//!
//! Whatever went in (a byte-order mark, UTF-16, a legacy code page, CRLF or CR), what comes out is
//! UTF-8 whose lines all end in `\n`, the last one included. It streams, and hands on what a pipe
//! has delivered without waiting for more.

mod decode;
pub(super) mod json;
mod lines;

use std::io::{self, BufRead, Read};
use std::sync::Arc;

use decode::Decoder;
use encoding_rs::{Encoding, UTF_8};
pub(super) use lines::{count_lines, is_filler, label_of, lines_backwards, whole_lines};

use super::ReadError;
use super::input::{self, ByteStream, Input, READ_BYTES, ReadProgress};

pub(crate) struct Text {
    stream: ByteStream,
    decoder: Decoder,
    raw: Vec<u8>,
    /// Decoded text, of which `consumed` bytes have been handed on.
    ready: String,
    consumed: usize,
    ended: bool,
}

/// The text of a file, which may be compressed or be alone in an archive.
pub(crate) fn open(input: Input) -> Result<Text, ReadError> {
    open_stream(ByteStream::open(input)?)
}

pub(super) fn open_stream(stream: ByteStream) -> Result<Text, ReadError> {
    let name = stream.name.clone();
    match <[_; 1]>::try_from(input::files(stream)?) {
        Ok([file]) => Text::new(file, None),
        Err(files) => Err(input::several_files(&name, &files)),
    }
}

impl Text {
    /// `encoding` applies unless the stream has a byte-order mark.
    pub(super) fn new(
        mut stream: ByteStream,
        encoding: Option<&'static Encoding>,
    ) -> Result<Self, ReadError> {
        let encoding = if stream.is_table { Some(UTF_8) } else { encoding };
        let decoder = Decoder::new(&stream.peek()?, encoding);
        let decoder = decoder.map_err(|why| ReadError::unusable(&stream.name, why))?;
        let (raw, ready) = (vec![0; READ_BYTES], String::new());
        Ok(Self { stream, decoder, raw, ready, consumed: 0, ended: false })
    }

    /// Whether this is a sheet or a Parquet table, written out with tabs between its cells.
    pub(super) fn is_table(&self) -> bool {
        self.stream.is_table
    }

    /// Reads on until `bytes` are pending below any comments at the top, or `is_enough` says so.
    /// More than `most` bytes of comments count as text.
    pub(super) fn read_sample(
        &mut self,
        bytes: usize,
        most: usize,
        is_enough: impl Fn(&str) -> bool,
    ) -> Result<(), ReadError> {
        let mut comments = 0;
        while self.pending().len() < comments.min(most) + bytes && !self.has_ended() {
            self.read_more()?;
            let lines = whole_lines(&self.pending()[comments..]).split_inclusive('\n');
            comments += lines.take_while(|line| is_filler(line)).map(str::len).sum::<usize>();
            if is_enough(self.pending()) {
                break;
            }
        }
        Ok(())
    }

    pub fn name(&self) -> &str {
        &self.stream.name
    }

    pub fn progress(&self) -> Arc<ReadProgress> {
        self.stream.progress.clone()
    }

    /// The text that has been decoded and not yet consumed.
    pub(super) fn pending(&self) -> &str {
        &self.ready[self.consumed..]
    }

    pub(super) fn has_ended(&self) -> bool {
        self.ended
    }

    /// Adds the outcome of one read to the pending text.
    pub(super) fn read_more(&mut self) -> Result<(), ReadError> {
        self.decode_more().map_err(|cause| ReadError::io(&self.stream.name, cause))
    }

    fn decode_more(&mut self) -> io::Result<()> {
        if self.ended {
            return Ok(());
        }
        self.ready.drain(..std::mem::take(&mut self.consumed));
        let count = self.stream.read_some(&mut self.raw)?;
        self.ended = count == 0;
        self.decoder.decode(&self.raw[..count], self.ended, &mut self.ready);
        if let Some(guess) = self.decoder.guess() {
            self.stream.progress.guess.get_or_init(|| guess);
        }
        Ok(())
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.ready.len() && !self.ended {
            self.decode_more()?;
        }
        Ok(&self.ready.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
