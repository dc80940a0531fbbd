//! An id as the JSON text `"id",`, which is called its entry. Output in JSON is then a plain copy.

use std::borrow::Cow;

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
