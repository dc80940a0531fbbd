//! A file of columns, and the checking of its pages.
//!
//! It is the sections, each aligned to [`ALIGNMENT`]; a [`Footer`] in postcard; and a trailer of the
//! footer's length (`u64`), its XXH3 (`u64`) and [`MAGIC`]. The footer has a CRC-32 for each page of
//! the sections, so its hash stands for the whole file.

use std::io::Read;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

pub(crate) const PAGE_BYTES: usize = 4_096;
pub(super) const ALIGNMENT: usize = 64;
/// Columns are in the byte order of the machine, so another order is another format.
pub(super) const MAGIC: [u8; 8] = u64::from_le_bytes(*b"GSVCOLS1").to_ne_bytes();
/// Few enough that they are still in the processor's cache when they are hashed.
const READ_AT_A_TIME: usize = 64 * PAGE_BYTES;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Footer {
    pub sections: Vec<(String, Range<usize>)>,
    /// Four bytes for each page, little-endian.
    #[serde(with = "serde_bytes")]
    pub page_sums: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a segment is damaged: {0}")]
pub(crate) struct Damaged(pub String);

/// Runs work that may read a damaged page. What it was changing may be left half done.
pub(crate) fn catch_damage<T>(work: impl FnOnce() -> T) -> Result<T, Damaged> {
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|payload| *payload.downcast().unwrap_or_else(|panic| resume_unwind(panic)))
}

pub(crate) struct ColumnFile {
    /// The sections.
    body: Bytes,
    footer: Footer,
    checksum: u64,
    /// For each page, whether it has been found right.
    checked: Box<[AtomicBool]>,
    pages_checked: AtomicUsize,
    is_mapped: bool,
}

impl ColumnFile {
    /// Checks the footer of a memory-mapped file. Its pages are checked as they are read.
    pub fn mapped(bytes: Bytes) -> Result<Arc<Self>, Damaged> {
        Self::open(bytes, true)
    }

    /// Takes what a [`ColumnWriter`](super::ColumnWriter) has just written to memory.
    pub fn in_memory(mut bytes: Vec<u8>) -> Arc<Self> {
        let length = bytes.len();
        bytes.reserve_exact(ALIGNMENT);
        bytes.shrink_to(length + ALIGNMENT);
        let shift = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        if shift > 0 {
            bytes.resize(length + shift, 0);
            bytes.copy_within(..length, shift);
        }
        Self::open(Bytes::from(bytes).slice(shift..), false).expect("it has just been written")
    }

    fn open(bytes: Bytes, is_mapped: bool) -> Result<Arc<Self>, Damaged> {
        let parts = || {
            let (rest, checksum) = bytes.strip_suffix(&MAGIC)?.split_last_chunk()?;
            let (rest, length) = rest.split_last_chunk()?;
            let start = rest.len().checked_sub(u64::from_le_bytes(*length).try_into().ok()?)?;
            let checksum = u64::from_le_bytes(*checksum);
            (xxh3_64(&rest[start..]) == checksum).then_some(())?;
            let footer: Footer = postcard::from_bytes(&rest[start..]).ok()?;
            let fits = footer.page_sums.len() == 4 * start.div_ceil(PAGE_BYTES)
                && footer
                    .sections
                    .iter()
                    .all(|(_, range)| rest[..start].get(range.clone()).is_some());
            fits.then_some((bytes.slice(..start), footer, checksum))
        };
        let (body, footer, checksum) =
            parts().ok_or_else(|| Damaged("it is cut short, or its footer is wrong".into()))?;
        let pages = 0..body.len().div_ceil(PAGE_BYTES);
        let checked = pages.map(|_| AtomicBool::new(!is_mapped)).collect();
        Ok(Arc::new(Self { body, footer, checksum, checked, pages_checked: 0.into(), is_mapped }))
    }

    /// Tells it from any other file.
    pub fn checksum(&self) -> u64 {
        self.checksum
    }

    pub fn is_mapped(&self) -> bool {
        self.is_mapped
    }

    pub fn len(&self) -> usize {
        self.body.len()
    }

    /// How much of a mapped file has been read, in whole pages.
    pub fn touched_bytes(&self) -> usize {
        self.pages_checked.load(Relaxed) * PAGE_BYTES
    }

    /// What it keeps beside its sections.
    pub fn footer_bytes(&self) -> usize {
        self.footer.page_sums.len() + self.checked.len()
    }

    /// Checks every page anew, through the map.
    pub fn verify(&self) -> Result<(), Damaged> {
        if self.is_mapped { self.verify_pages(0, &self.body) } else { Ok(()) }
    }

    /// Checks every page as `file` gives it, which maps none of them into this process.
    pub fn verify_from(&self, mut file: impl Read) -> Result<(), Damaged> {
        let mut buffer = vec![0; READ_AT_A_TIME.min(self.len())];
        (0..self.len()).step_by(READ_AT_A_TIME).try_for_each(|start| {
            let pages = &mut buffer[..READ_AT_A_TIME.min(self.len() - start)];
            file.read_exact(pages).map_err(|cause| Damaged(cause.to_string()))?;
            self.verify_pages(start / PAGE_BYTES, pages)
        })
    }

    /// The value that [`ColumnWriter::value`](super::ColumnWriter::value) wrote.
    pub fn value<T: DeserializeOwned>(&self, name: &str) -> Result<T, Damaged> {
        let (start, bytes) = self.section(name)?;
        catch_damage(|| self.check(start, bytes.len()))?;
        postcard::from_bytes(&bytes).map_err(|cause| Damaged(format!("its {name}: {cause}")))
    }

    /// Where a section starts, and its bytes, which are not checked.
    pub(super) fn section(&self, name: &str) -> Result<(usize, Bytes), Damaged> {
        let found = self.footer.sections.iter().find(|(known, _)| known == name);
        let (_, range) = found.ok_or_else(|| Damaged(format!("it lacks its {name}")))?;
        Ok((range.start, self.body.slice(range.clone())))
    }

    /// Returns only if these bytes are right.
    #[inline(always)]
    pub(super) fn check(&self, start: usize, length: usize) {
        let (first, last) = (start / PAGE_BYTES, (start + length.saturating_sub(1)) / PAGE_BYTES);
        let is_checked = |page: usize| self.checked.get(page).is_none_or(|it| it.load(Relaxed));
        if length > PAGE_BYTES || !(is_checked(first) & is_checked(last)) {
            self.check_pages(first..self.checked.len().min(last + 1));
        }
    }

    #[inline(never)]
    fn check_pages(&self, pages: Range<usize>) {
        for page in pages.filter(|&page| !self.checked[page].load(Relaxed)) {
            let bytes = &self.body[page * PAGE_BYTES..self.len().min((page + 1) * PAGE_BYTES)];
            if let Err(damaged) = self.verify_pages(page, bytes) {
                resume_unwind(Box::new(damaged));
            }
            let was_checked = self.checked[page].swap(true, Relaxed);
            self.pages_checked.fetch_add((!was_checked).into(), Relaxed);
        }
    }

    fn verify_pages(&self, first: usize, bytes: &[u8]) -> Result<(), Damaged> {
        let sums = &self.footer.page_sums.as_chunks().0[first..];
        let mut pages = bytes.chunks(PAGE_BYTES).zip(sums);
        match pages.position(|(page, sum)| crc32fast::hash(page).to_le_bytes() != *sum) {
            Some(page) => Err(Damaged(format!(
                "page {} of {:016x} has the wrong checksum",
                first + page,
                self.checksum
            ))),
            None => Ok(()),
        }
    }
}
