//! The one place where bytes become text.
//!
//! Whatever went in (gzip, a byte-order mark, UTF-16, a legacy code page, CRLF or CR), what comes
//! out is UTF-8 whose lines all end in `\n`, the last one included. It streams, and hands on what
//! a pipe has delivered without waiting for more.

mod decode;
pub(super) mod json;
mod lines;

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use decode::Decoder;
use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;

pub(super) use lines::{count_lines, is_filler, label_of, lines_backwards, whole_lines};

use super::ReadError;
// handover: `cli/network/queries.rs` uses the old name.
pub(crate) use ReadProgress as Progress;

const READ_BYTES: usize = 64 << 10;

type Bytes = Box<dyn Read + Send>;

pub(crate) enum Input {
    Path(PathBuf),
    Stdin,
    /// Bytes from anywhere, with a name for messages whose extension hints at the format.
    Reader(Box<dyn Read + Send>, String),
}

impl Input {
    /// The file at `path`, or standard input for `-`.
    pub fn from_argument(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        if path.as_os_str() == "-" { Self::Stdin } else { Self::Path(path) }
    }

    pub fn from_bytes(bytes: impl Into<Vec<u8>>, name: &str) -> Self {
        Self::Reader(Box::new(Cursor::new(bytes.into())), name.to_owned())
    }

    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => path.display().to_string(),
            Self::Stdin => "standard input".to_owned(),
            Self::Reader(_, name) => name.clone(),
        }
    }
}

/// What can be seen of a [`Text`] while another thread reads it.
#[derive(Debug, Default)]
pub(crate) struct ReadProgress {
    read: AtomicU64,
    total: Option<u64>,
    guess: OnceLock<&'static Encoding>,
}

impl ReadProgress {
    /// Counted before decompression, like [`Self::total_bytes`].
    pub fn bytes_read(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }

    pub fn total_bytes(&self) -> Option<u64> {
        self.total
    }

    /// Says so if the encoding had to be guessed.
    pub fn encoding_warning(&self) -> Option<String> {
        let name = self.guess.get()?.name();
        Some(format!("not UTF-8, so it was read as {name}; if that is wrong, save it as UTF-8"))
    }
}

struct Counted(Bytes, Arc<ReadProgress>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.read.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

pub(crate) struct Text {
    name: String,
    bytes: Bytes,
    progress: Arc<ReadProgress>,
    decoder: Decoder,
    raw: Vec<u8>,
    /// Decoded text, of which `consumed` bytes have been handed on.
    ready: String,
    consumed: usize,
    ended: bool,
}

pub(crate) fn open(input: Input) -> Result<Text, ReadError> {
    open_as(input, None)
}

/// Like [`open`], with the encoding to use unless the file has a byte-order mark.
pub(crate) fn open_as(
    input: Input,
    encoding: Option<&'static Encoding>,
) -> Result<Text, ReadError> {
    let name = input.name();
    let failed = |cause| ReadError::io(&name, cause);
    let (bytes, total): (Bytes, _) = match input {
        Input::Path(path) => {
            let file = File::open(path).map_err(failed)?;
            let about = file.metadata().map_err(failed)?;
            (Box::new(file), about.is_file().then_some(about.len()))
        }
        Input::Stdin => (Box::new(io::stdin()), None),
        Input::Reader(bytes, _) => (bytes, None),
    };
    let progress = Arc::new(ReadProgress { total, ..ReadProgress::default() });
    let (mut head, mut bytes) = peek(Box::new(Counted(bytes, progress.clone()))).map_err(failed)?;
    // Browsers and scripts sometimes compress a compressed file.
    for _ in 0..2 {
        if head.starts_with(b"\x1f\x8b") {
            (head, bytes) = peek(Box::new(Gunzip(MultiGzDecoder::new(bytes)))).map_err(failed)?;
        }
    }
    let decoder = Decoder::new(&head, encoding).map_err(|why| ReadError::unusable(&name, why))?;
    let (raw, ready) = (vec![0; READ_BYTES], String::new());
    Ok(Text { name, bytes, progress, decoder, raw, ready, consumed: 0, ended: false })
}

/// The first bytes of a stream, and the stream with those bytes put back.
fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = vec![0; READ_BYTES];
    let mut filled = 0;
    while filled < 4 {
        match read_some(&mut bytes, &mut head[filled..])? {
            0 => {
                head.truncate(filled);
                return Ok((head.clone(), Box::new(Cursor::new(head))));
            }
            count => filled += count,
        }
    }
    head.truncate(filled);
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

fn read_some(bytes: &mut Bytes, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match bytes.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

/// Names gzip in the decoder's errors, which do not.
struct Gunzip(MultiGzDecoder<Bytes>);

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        self.0.read(buffer).map_err(|error| match error.kind() {
            InvalidData | InvalidInput | UnexpectedEof => io::Error::new(
                InvalidData,
                format!("the gzip data is damaged or cut short ({error})"),
            ),
            _ => error,
        })
    }
}

impl Text {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn progress(&self) -> Arc<ReadProgress> {
        self.progress.clone()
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
        self.decode_more().map_err(|cause| ReadError::io(&self.name, cause))
    }

    fn decode_more(&mut self) -> io::Result<()> {
        if self.ended {
            return Ok(());
        }
        self.ready.drain(..std::mem::take(&mut self.consumed));
        let count = read_some(&mut self.bytes, &mut self.raw)?;
        self.ended = count == 0;
        self.decoder.decode(&self.raw[..count], self.ended, &mut self.ready);
        if let Some(guess) = self.decoder.guess() {
            self.progress.guess.get_or_init(|| guess);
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
