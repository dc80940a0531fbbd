//! A named stream of bytes, and the limit on what unpacking may make of it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use encoding_rs::Encoding;

use crate::formats::ReadError;

pub(crate) const READ_BYTES: usize = 64 << 10;

/// A file may unpack to this many bytes, and to [`MOST_EXPANSION`] times its size on top.
const FREE_EXPANSION: u64 = 64 << 20;
/// Just above what gzip can reach, and far above what real data does.
const MOST_EXPANSION: u64 = 1100;
/// The most that is copied to a temporary file, for a format that is read from its end.
const MOST_SPOOLED: u64 = 4 << 30;

pub(super) type BoxedRead = Box<dyn Read + Send>;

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

/// What can be seen of an input while another thread reads it.
#[derive(Debug, Default)]
pub(crate) struct ReadProgress {
    read: AtomicU64,
    total: Option<u64>,
    unpacked: AtomicU64,
    /// The encoding, if it had to be guessed.
    pub(in crate::formats) guess: OnceLock<&'static Encoding>,
}

impl ReadProgress {
    /// Counted before decompression, like [`Self::total_bytes`].
    pub fn bytes_read(&self) -> u64 {
        self.read.load(Ordering::Relaxed).min(self.total.unwrap_or(u64::MAX))
    }

    pub fn total_bytes(&self) -> Option<u64> {
        self.total
    }

    /// Says so if the encoding had to be guessed.
    pub fn encoding_warning(&self) -> Option<String> {
        let name = self.guess.get()?.name();
        Some(format!("not UTF-8, so it was read as {name}; if that is wrong, save it as UTF-8"))
    }

    /// Counts bytes of a file that is read out of order.
    pub(super) fn advance(&self, bytes: u64) {
        if self.total.is_some() {
            self.read.fetch_add(bytes, Ordering::Relaxed);
        }
    }

    /// Fails if `more` unpacked bytes would be past the limit.
    pub(super) fn check_expansion(&self, more: u64) -> io::Result<()> {
        let size = self.total.unwrap_or_else(|| self.bytes_read());
        let most = size.saturating_mul(MOST_EXPANSION).saturating_add(FREE_EXPANSION);
        if self.unpacked.load(Ordering::Relaxed).saturating_add(more) > most {
            return Err(io::Error::other(format!(
                "it unpacks to more than the limit of {} MiB plus {MOST_EXPANSION} times its size",
                FREE_EXPANSION >> 20
            )));
        }
        Ok(())
    }
}

struct Counted {
    bytes: BoxedRead,
    progress: Arc<ReadProgress>,
    is_unpacked: bool,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        let ReadProgress { read, unpacked, .. } = &*self.progress;
        if self.is_unpacked {
            self.progress.check_expansion(count as u64)?;
        }
        (if self.is_unpacked { unpacked } else { read }).fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

pub(crate) struct ByteStream {
    /// For messages. A member's name follows that of its archive, after a `/`.
    pub name: String,
    /// Shared with everything that is unpacked from the same input.
    pub progress: Arc<ReadProgress>,
    /// Whether the bytes are tab-separated text made from a sheet or a Parquet table.
    pub is_table: bool,
    /// How many times these bytes were packed.
    pub(super) depth: u8,
    pub(super) bytes: BoxedRead,
    /// The file that holds just these bytes, if one does.
    file: Option<File>,
}

impl ByteStream {
    pub fn open(input: Input) -> Result<Self, ReadError> {
        let name = input.name();
        let failed = |cause| ReadError::io(&name, cause);
        let (bytes, file, total): (BoxedRead, _, _) = match input {
            Input::Path(path) => {
                let file = File::open(path).map_err(failed)?;
                let about = file.metadata().map_err(failed)?;
                let again =
                    about.is_file().then(|| file.try_clone()).transpose().map_err(failed)?;
                (Box::new(file), again, about.is_file().then_some(about.len()))
            }
            Input::Stdin => (Box::new(io::stdin()), None, None),
            Input::Reader(bytes, _) => (bytes, None, None),
        };
        let progress = Arc::new(ReadProgress { total, ..ReadProgress::default() });
        let bytes = Box::new(Counted { bytes, progress: progress.clone(), is_unpacked: false });
        Ok(Self { name, progress, is_table: false, depth: 0, bytes, file })
    }

    /// A stream of `bytes` that were packed in this one.
    pub(super) fn inner(&self, name: String, bytes: impl Read + Send + 'static) -> Self {
        let progress = self.progress.clone();
        let counted =
            Counted { bytes: Box::new(bytes), progress: progress.clone(), is_unpacked: true };
        let (bytes, depth) = (Box::new(counted), self.depth + 1);
        Self { name, progress, is_table: false, depth, bytes, file: None }
    }

    pub(super) fn take_bytes(&mut self) -> BoxedRead {
        std::mem::replace(&mut self.bytes, Box::new(io::empty()))
    }

    pub fn read_some(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.bytes.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }

    /// The first bytes, which stay in the stream. It waits for no more than a signature needs.
    pub fn peek(&mut self) -> Result<Vec<u8>, ReadError> {
        let (mut head, mut filled) = (vec![0; READ_BYTES], 0);
        let is_long = |head: &[u8]| head.starts_with(b"BZh") || head.starts_with(b"PAR1");
        while filled < 4 || filled < 10 && is_long(&head) {
            match self.read_some(&mut head[filled..]).map_err(|cause| self.failed(cause))? {
                // A terminal would wait again if it were asked again.
                0 => {
                    drop(self.take_bytes());
                    break;
                }
                count => filled += count,
            }
        }
        head.truncate(filled);
        self.bytes = Box::new(Cursor::new(head.clone()).chain(self.take_bytes()));
        Ok(head)
    }

    /// The bytes as a file, which is a temporary copy unless they came from one.
    pub(super) fn take_file(&mut self) -> Result<File, ReadError> {
        let mut bytes = self.take_bytes().take(MOST_SPOOLED);
        let spool = || {
            let mut file = tempfile::tempfile()?;
            match io::copy(&mut bytes, &mut file)? {
                MOST_SPOOLED => {
                    Err(io::Error::other("from a stream, it is past the limit of 4 GiB"))
                }
                _ => Ok(file),
            }
        };
        let file = self.file.take().map_or_else(spool, Ok);
        file.and_then(|mut file| file.rewind().map(|()| file)).map_err(|cause| self.failed(cause))
    }

    pub(super) fn failed(&self, cause: io::Error) -> ReadError {
        ReadError::io(&self.name, cause)
    }

    pub(super) fn unusable(&self, cause: impl Display) -> ReadError {
        ReadError::unusable(&self.name, cause)
    }
}
