//! Splits a result that is too large for one record, and joins it again.
//!
//! Every part repeats the fields that are not lists. The lists are cut at the same positions, so
//! `distances`, `mappings` and their like stay beside their `ids`.

use std::borrow::Cow;
use std::ops::Range;

use super::{Encoding, Response};
use crate::engine::IdList;

impl Response {
    /// One record if the result fits `max_bytes`, and otherwise its numbered parts. A part is
    /// larger than that only if a single match is.
    pub fn encode_parts(&self, encoding: Encoding, max_bytes: usize) -> Vec<Vec<u8>> {
        let whole = self.encode(encoding);
        let items = self.longest_list();
        if whole.len() <= max_bytes || items < 2 {
            return vec![whole];
        }
        let ids: Option<Vec<_>> = self.ids.as_ref().map(|ids| ids.iter().collect());
        // Items differ in size, so aim below the bound, and halve a part that still passes it.
        let wanted_parts = whole.len().div_ceil((max_bytes - max_bytes / 8).max(1));
        let step = items.div_ceil(wanted_parts);
        let starts = (0..items).step_by(step).rev();
        let mut ranges: Vec<_> = starts.map(|start| start..items.min(start + step)).collect();
        let mut parts = Vec::new();
        while let Some(range) = ranges.pop() {
            let part = self.slice(ids.as_deref(), &range);
            if range.len() == 1 || part.encode(encoding).len() <= max_bytes {
                parts.push(part);
            } else {
                let middle = range.start.midpoint(range.end);
                ranges.extend([middle..range.end, range.start..middle]);
            }
        }
        let count = Some(parts.len() as u32);
        let number = |(part, number)| Self { part: Some(number), parts: count, ..part };
        parts.into_iter().zip(0..).map(number).map(|part| part.encode(encoding)).collect()
    }

    /// The result that `parts` were cut from. They must all be there, once each, in any order.
    pub fn join(mut parts: Vec<Self>) -> Self {
        parts.sort_by_key(|part| part.part);
        let lists = || parts.iter().filter_map(|part| part.ids.as_ref());
        let ids = lists().next().map(|_| lists().flat_map(IdList::iter).collect());
        let mut parts = parts.into_iter();
        let mut whole = Self { ids, part: None, parts: None, ..parts.next().unwrap_or_default() };
        for part in parts {
            append(whole.distances.as_mut(), part.distances);
            append(whole.scores.as_mut(), part.scores);
            append(whole.differences.as_mut(), part.differences);
            append(whole.mappings.as_mut(), part.mappings);
            append(whole.records.as_mut(), part.records);
            append(whole.groups.as_mut(), part.groups);
            append(whole.patterns.as_mut(), part.patterns);
            append(whole.rows.as_mut(), part.rows);
            append(whole.path.as_mut().and_then(Option::as_mut), part.path.flatten());
        }
        whole
    }

    fn longest_list(&self) -> usize {
        let lengths = [
            self.ids.as_ref().map(IdList::len),
            self.groups.as_ref().map(Vec::len),
            self.patterns.as_ref().map(Vec::len),
            self.rows.as_ref().map(Vec::len),
            self.path.as_ref().and_then(Option::as_ref).map(Vec::len),
        ];
        lengths.into_iter().flatten().max().unwrap_or(0)
    }

    /// A part whose `part` and `parts` are the largest numbers, so that its size is an upper bound.
    fn slice(&self, ids: Option<&[Cow<str>]>, range: &Range<usize>) -> Self {
        Self {
            ids: cut(ids, range).map(IdList::from_iter),
            distances: cut(self.distances.as_deref(), range),
            scores: cut(self.scores.as_deref(), range),
            differences: cut(self.differences.as_deref(), range),
            mappings: cut(self.mappings.as_deref(), range),
            records: cut(self.records.as_deref(), range),
            groups: cut(self.groups.as_deref(), range),
            patterns: cut(self.patterns.as_deref(), range),
            rows: cut(self.rows.as_deref(), range),
            path: self.path.as_ref().map(|path| cut(path.as_deref(), range)),
            part: Some(u32::MAX),
            parts: Some(u32::MAX),
            id: self.id.clone(),
            next: self.next.clone(),
            missing_shards: self.missing_shards.clone(),
            warnings: self.warnings.clone(),
            error: self.error.clone(),
            source: self.source.clone(),
            ..*self
        }
    }
}

fn cut<T: Clone>(list: Option<&[T]>, range: &Range<usize>) -> Option<Vec<T>> {
    list.map(|list| list.get(range.clone()).unwrap_or_default().to_vec())
}

fn append<T>(list: Option<&mut Vec<T>>, more: Option<Vec<T>>) {
    if let (Some(list), Some(more)) = (list, more) {
        list.extend(more);
    }
}
