//! The ids of a result.
//!
//! A broad query lists tens of thousands of ids, and writing them costs as much as finding them.
//! So an id is kept from the start as the JSON text `"id",`: listing it is one fixed-size copy,
//! joining shards moves no bytes, and JSON output is a plain write.

use std::borrow::Cow;
use std::{fmt, io};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Default)]
pub(crate) struct IdList {
    /// Each holds one or more whole entries.
    runs: Vec<Vec<u8>>,
    len: usize,
}

impl IdList {
    /// `entries` holds `len` entries made by [`write_entry`].
    pub(super) fn from_entries(entries: Vec<u8>, len: usize) -> Self {
        Self { runs: if len == 0 { Vec::new() } else { vec![entries] }, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The length of what [`Self::write_json`] writes.
    pub fn json_len(&self) -> usize {
        (1 + self.runs.iter().map(Vec::len).sum::<usize>()).max(2)
    }

    pub fn iter(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.runs.iter().flat_map(|run| entries(run)).map(read_entry)
    }

    /// Writes the list as a JSON array, brackets included.
    pub fn write_json(&self, output: &mut impl io::Write) -> io::Result<()> {
        output.write_all(b"[")?;
        if let Some((last, others)) = self.runs.split_last() {
            others.iter().try_for_each(|run| output.write_all(run))?;
            output.write_all(&last[..last.len() - 1])?;
        }
        output.write_all(b"]")
    }

    /// Appends the first `count` ids of `other`.
    pub fn append(&mut self, other: Self, count: usize) {
        if count >= other.len {
            self.len += other.len;
            self.runs.extend(other.runs);
        } else if count > 0 {
            let kept = other.runs.iter().flat_map(|run| entries(run)).take(count);
            self.len += count;
            self.runs.push(kept.collect::<Vec<_>>().concat());
        }
    }
}

pub(super) fn write_entry(id: &str, output: &mut Vec<u8>) {
    serde_json::to_writer(&mut *output, id).expect("writing to memory cannot fail");
    output.push(b',');
}

pub(super) fn read_entry(entry: &[u8]) -> Cow<'_, str> {
    let quoted = &entry[..entry.len() - 1];
    match str::from_utf8(&quoted[1..quoted.len() - 1]) {
        Ok(text) if !quoted.contains(&b'\\') => Cow::Borrowed(text),
        _ => Cow::Owned(serde_json::from_slice(quoted).expect("entries are JSON strings")),
    }
}

fn entries(mut run: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let mut end = 1;
        while *run.get(end)? != b'"' {
            end += if run[end] == b'\\' { 2 } else { 1 };
        }
        run.split_off(..end + 2)
    })
}

impl<S: AsRef<str>> FromIterator<S> for IdList {
    fn from_iter<I: IntoIterator<Item = S>>(ids: I) -> Self {
        let mut entries = Vec::new();
        let len = ids.into_iter().map(|id| write_entry(id.as_ref(), &mut entries)).count();
        Self::from_entries(entries, len)
    }
}

impl PartialEq for IdList {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for IdList {}

impl fmt::Debug for IdList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

impl Serialize for IdList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeSeq;
        let mut sequence = serializer.serialize_seq(Some(self.len))?;
        self.iter().try_for_each(|id| sequence.serialize_element(&id))?;
        sequence.end()
    }
}

impl<'de> Deserialize<'de> for IdList {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Vec::<smol_str::SmolStr>::deserialize(deserializer)?.into_iter().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_ids_survive_every_cut() {
        let ids = ["", "a,\"b\",", "\\", "tab\t", "é\u{1F9EA}", "plain"];
        for count in 0..=ids.len() {
            let mut list: IdList = ["first"].into_iter().collect();
            list.append(ids.iter().collect(), count);
            let expected = [&["first"], &ids[..count]].concat();
            assert_eq!(list.iter().collect::<Vec<_>>(), expected);
            let mut json = Vec::new();
            list.write_json(&mut json).unwrap();
            assert_eq!(json, serde_json::to_vec(&expected).unwrap());
            assert_eq!(json.len(), list.json_len());
            assert_eq!(serde_json::from_slice::<IdList>(&json).unwrap(), list);
        }
    }
}
