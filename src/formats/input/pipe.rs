//! Turns code that writes into a stream that is read, by running it on a thread of its own.

use std::io::{self, BufWriter, Cursor, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::stream::READ_BYTES;
use crate::formats::table::quote;

type Piece = io::Result<Vec<u8>>;

/// `write` starts at the first read, and its writes fail once the stream is dropped.
pub(super) fn piped(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
) -> impl Read + Send + 'static {
    let start = move || {
        let (sender, receiver) = sync_channel(4);
        thread::Builder::new().name("unpacker".to_owned()).spawn(move || {
            let mut out = BufWriter::with_capacity(READ_BYTES, PipeWriter(sender.clone()));
            if let Err(cause) = without_panic(|| write(&mut out).and_then(|()| out.flush())) {
                _ = sender.send(Err(cause));
            }
        })?;
        Ok(receiver)
    };
    PipeReader { start: Some(start), pieces: None, piece: Cursor::default() }
}

/// The decoders of other crates may panic on a damaged file.
pub(super) fn without_panic<T>(decode: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let damaged = |_| Err(io::Error::other("the file is damaged"));
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(damaged)
}

/// Writes one cell of a tab-separated row.
pub(super) fn write_cell(out: &mut dyn Write, column: usize, text: &str) -> io::Result<()> {
    let text = text.trim().replace('\r', "");
    write!(out, "{}{}", if column == 0 { "" } else { "\t" }, quote(&text))
}

struct PipeWriter(SyncSender<Piece>);

impl Write for PipeWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(Ok(bytes.to_vec())).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct PipeReader<F> {
    start: Option<F>,
    pieces: Option<Receiver<Piece>>,
    piece: Cursor<Vec<u8>>,
}

impl<F: FnOnce() -> io::Result<Receiver<Piece>>> Read for PipeReader<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(start) = self.start.take() {
            self.pieces = Some(start()?);
        }
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            let Some(Ok(piece)) = self.pieces.as_ref().map(Receiver::recv) else { break };
            self.piece = Cursor::new(piece?);
        }
        self.piece.read(buffer)
    }
}
