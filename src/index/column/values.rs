//! An array that either grows in memory or lies in a file.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use bytes::Bytes;

use super::{ColumnFile, Damaged};

#[derive(Clone)]
pub(crate) struct Column<T>(ColumnPlace<T>);

#[derive(Clone)]
enum ColumnPlace<T> {
    Growing(Vec<T>),
    Stored { bytes: Bytes, start: usize, file: Arc<ColumnFile> },
}

impl<T> Default for Column<T> {
    fn default() -> Self {
        Self(ColumnPlace::Growing(Vec::new()))
    }
}

impl<T: Pod> Column<T> {
    pub fn stored(file: &Arc<ColumnFile>, name: &str) -> Result<Self, Damaged> {
        let (start, bytes) = file.section(name)?;
        bytemuck::try_cast_slice::<u8, T>(&bytes)
            .map_err(|cause| Damaged(format!("its {name}: {cause}")))?;
        Ok(Self(ColumnPlace::Stored { bytes, start, file: Arc::clone(file) }))
    }

    /// The values of a column that is not stored.
    #[inline]
    pub fn growing(&mut self) -> &mut Vec<T> {
        match &mut self.0 {
            ColumnPlace::Growing(values) => values,
            ColumnPlace::Stored { .. } => unreachable!("a sealed segment never changes"),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.bytes() / size_of::<T>()
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        match &self.0 {
            ColumnPlace::Growing(values) => size_of_val(&values[..]),
            ColumnPlace::Stored { bytes, .. } => bytes.len(),
        }
    }

    #[inline(always)]
    pub fn at(&self, place: usize) -> &T {
        &self.slice(place..place + 1)[0]
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> &[T] {
        match &self.0 {
            ColumnPlace::Growing(values) => &values[range],
            ColumnPlace::Stored { bytes, start, file } => {
                let (first, end) = (range.start * size_of::<T>(), range.end * size_of::<T>());
                let bytes = &bytes[first..end];
                file.check(start + first, bytes.len());
                bytemuck::cast_slice(bytes)
            }
        }
    }

    pub fn all(&self) -> &[T] {
        self.slice(0..self.len())
    }

    /// Starts to bring a value into the processor's cache.
    #[inline(always)]
    pub fn prefetch(&self, place: usize) {
        let bytes = match &self.0 {
            ColumnPlace::Growing(values) => bytemuck::cast_slice(values),
            ColumnPlace::Stored { bytes, .. } => &bytes[..],
        };
        crate::graph::prefetch(&bytes[place * size_of::<T>()..][..size_of::<T>()]);
    }
}
