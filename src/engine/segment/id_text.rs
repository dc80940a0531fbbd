//! An id as the JSON text `"id",`, which is called its entry. Output in JSON is then a plain copy.

use std::borrow::Cow;
use std::cmp::Ordering;

pub(crate) fn write_entry(id: &str, output: &mut Vec<u8>) {
    serde_json::to_writer(&mut *output, id).expect("writing to memory cannot fail");
    output.push(b',');
}

pub(crate) fn read_entry(entry: &[u8]) -> Cow<'_, str> {
    let quoted = &entry[..entry.len() - 1];
    match str::from_utf8(&quoted[1..quoted.len() - 1]) {
        Ok(text) if !quoted.contains(&b'\\') => Cow::Borrowed(text),
        _ => Cow::Owned(serde_json::from_slice(quoted).expect("entries are JSON strings")),
    }
}

pub(crate) fn split_entries(mut run: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let mut end = 1;
        while *run.get(end)? != b'"' {
            end += if run[end] == b'\\' { 2 } else { 1 };
        }
        run.split_off(..end + 2)
    })
}

/// Shorter ids first, so that numbers sort as numbers.
pub(crate) fn compare_ids(a: &str, b: &str) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// The order of the ids behind two entries.
#[inline]
pub(crate) fn compare_entries(a: &[u8], b: &[u8]) -> Ordering {
    if a.iter().chain(b).fold(false, |is_escaped, &byte| is_escaped | (byte == b'\\')) {
        return compare_ids(&read_entry(a), &read_entry(b));
    }
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// Merges lists that are each in id order. An item is an entry, and whatever goes with it.
pub(crate) fn merge_entries<'a, T, I: Iterator<Item = (&'a [u8], T)>>(
    lists: impl IntoIterator<Item = I>,
) -> impl Iterator<Item = (&'a [u8], T)> {
    // The next item of each list, with the least last. Often one list stays the least for long.
    let enter = |fronts: &mut Vec<(I::Item, I)>, mut list: I| {
        let Some(item) = list.next() else { return };
        let greater =
            fronts.iter().rposition(|((entry, _), _)| compare_entries(entry, item.0).is_gt());
        fronts.insert(greater.map_or(0, |place| place + 1), (item, list));
    };
    let mut fronts = Vec::new();
    lists.into_iter().for_each(|list| enter(&mut fronts, list));
    std::iter::from_fn(move || {
        let (item, list) = fronts.pop()?;
        enter(&mut fronts, list);
        Some(item)
    })
}
