//! Cuts text into blocks of whole records, which can then be parsed independently.

use std::io::BufRead;
use std::sync::Arc;

use super::entry::{FileEntry, ParseJob, ParseJobs, ReadPurpose};
use crate::formats::text::{Text, count_lines, whole_lines};
use crate::formats::{ReadError, ReadOptions};

/// Small enough for a block and its graphs to stay in cache.
const BLOCK_BYTES: usize = 48 << 10;
const WINDOW_BYTES: usize = 128 << 10;

/// A format whose records can be told apart without being parsed.
pub(crate) trait Syntax: Send + Sync + 'static {
    /// The length of the longest prefix of `text` that is sure to hold only whole records.
    fn whole_records(&self, text: &str) -> usize {
        whole_lines(text).len()
    }

    fn parse(&self, block: &TextBlock, options: &ReadOptions) -> Vec<FileEntry>;
}

pub(crate) struct TextBlock {
    pub text: String,
    pub first_line: u64,
}

impl TextBlock {
    /// Each line as it stands, with its number.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &str)> {
        let mut start = 0;
        let lines = memchr::memchr_iter(b'\n', self.text.as_bytes())
            .map(move |end| &self.text[std::mem::replace(&mut start, end + 1)..end]);
        (self.first_line..).zip(lines)
    }
}

pub(crate) fn jobs(
    text: Text,
    syntax: impl Syntax,
    options: &ReadOptions,
    purpose: ReadPurpose,
) -> ParseJobs {
    let shared = Arc::new((syntax, options.clone()));
    let least = if purpose == ReadPurpose::Queries { 1 } else { BLOCK_BYTES };
    let mut cutter = Cutter { text, line: 1, least, most: options.record_bytes() };
    Box::new(std::iter::from_fn(move || {
        let block = cutter.next_block(&shared.0).transpose()?;
        let shared = shared.clone();
        Some(block.map(|block| Box::new(move || shared.0.parse(&block, &shared.1)) as ParseJob))
    }))
}

struct Cutter {
    text: Text,
    line: u64,
    least: usize,
    most: usize,
}

impl Cutter {
    /// A block is at most one long record and a window of others, so that its parsed form is small.
    fn next_block(&mut self, syntax: &impl Syntax) -> Result<Option<TextBlock>, ReadError> {
        let (mut wanted, mut too_short) = (self.least, 0);
        loop {
            while self.text.pending().len() < wanted && !self.text.has_ended() {
                self.text.read_more()?;
            }
            let (pending, ended) = (self.text.pending(), self.text.has_ended());
            let whole_within = |window: usize| {
                let text = &pending[..pending.floor_char_boundary(window)];
                if ended && window == pending.len() { window } else { syntax.whole_records(text) }
            };
            let mut window = wanted.max(WINDOW_BYTES).min(pending.len());
            let mut length = whole_within(window);
            while length > 0 && window - too_short > WINDOW_BYTES {
                let middle = too_short.midpoint(window);
                match whole_within(middle) {
                    0 => too_short = middle,
                    shorter => (window, length) = (middle, shorter),
                }
            }
            if length > 0 {
                let block = TextBlock { text: pending[..length].to_owned(), first_line: self.line };
                self.line += count_lines(&block.text);
                self.text.consume(length);
                return Ok(Some(block));
            }
            if pending.is_empty() {
                return Ok(None);
            }
            if window > self.most {
                return Err(ReadError::too_long(self.text.name(), self.line, self.most));
            }
            // Doubling keeps the search for the end of a long record from being quadratic.
            let growth = if window < BLOCK_BYTES { 1 } else { window };
            (too_short, wanted) = (window, (window + growth).min(self.most.saturating_add(1)));
        }
    }
}
