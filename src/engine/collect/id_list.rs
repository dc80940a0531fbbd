//! The ids of a result.
//!
//! A broad query lists tens of thousands of ids, and holding them as text costs more than finding
//! them. So a shard's matches stay a bit set, beside its shared table of ids, until they are
//! written.

use std::borrow::Cow;
use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::engine::segment::Ids;
use crate::engine::segment::id_text::{read_entry, split_entries, write_entry};
use crate::graph::BitSet;

#[derive(Clone, Default)]
pub(crate) struct IdList {
    /// None is empty.
    runs: Vec<Run>,
    len: usize,
}

#[derive(Clone)]
enum Run {
    /// Whole entries, end to end.
    Text(Vec<u8>),
    Slots(Arc<Ids>, BitSet),
}

impl Run {
    fn entries(&self) -> impl Iterator<Item = &[u8]> {
        let (text, slots) = match self {
            Self::Text(text) => (&text[..], None),
            Self::Slots(ids, slots) => {
                (&[][..], Some(ids.ordered(slots, None).map(|s| ids.entry(s))))
            }
        };
        split_entries(text).chain(slots.into_iter().flatten())
    }
}

impl IdList {
    /// The ids of all `len` of these slots.
    pub(super) fn of_slots(ids: &Arc<Ids>, slots: &BitSet, len: usize) -> Self {
        // A few ids take less room than a bit for every slot.
        if len < slots.words().len() / 2 {
            return Self::of_entries(ids.ordered(slots, None).map(|slot| ids.entry(slot)));
        }
        Self::of_run(Run::Slots(Arc::clone(ids), slots.clone()), len)
    }

    pub(super) fn of_entries<'a>(entries: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut text = Vec::with_capacity(64);
        let len = entries.map(|entry| text.extend(entry)).count();
        Self::of_run(Run::Text(text), len)
    }

    fn of_run(run: Run, len: usize) -> Self {
        Self { runs: if len == 0 { Vec::new() } else { vec![run] }, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// What it holds beside the shards' shared tables of ids.
    pub fn heap_bytes(&self) -> usize {
        let bytes = |run: &Run| match run {
            Run::Text(text) => text.capacity(),
            Run::Slots(_, slots) => slots.heap_bytes(),
        };
        size_of_val(&self.runs[..]) + self.runs.iter().map(bytes).sum::<usize>()
    }

    /// About the length of its JSON, found without visiting the ids.
    pub fn text_bytes(&self) -> usize {
        let bytes = |run: &Run| match run {
            Run::Text(text) => text.len(),
            Run::Slots(ids, slots) => slots.len() * ids.mean_entry_bytes(),
        };
        2 + self.runs.iter().map(bytes).sum::<usize>()
    }

    pub fn iter(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.runs.iter().flat_map(Run::entries).map(read_entry)
    }

    pub fn last(&self) -> Option<Cow<'_, str>> {
        self.runs.last()?.entries().last().map(read_entry)
    }

    /// Writes the list as a JSON array, brackets included.
    pub fn write_json(&self, output: &mut impl io::Write) -> io::Result<()> {
        // Each stretch of entries ends in a comma, which is held back until another follows.
        let mut lead: &[u8] = b"[";
        let mut write = |entries: &[u8]| {
            output.write_all(std::mem::replace(&mut lead, b","))?;
            output.write_all(&entries[..entries.len() - 1])
        };
        let mut buffer = Vec::new();
        self.runs.iter().try_for_each(|run| match run {
            Run::Text(text) => write(text),
            Run::Slots(ids, slots) => ids.write_entries(slots, &mut buffer, &mut write),
        })?;
        output.write_all(if self.len == 0 { b"[]" } else { b"]" })
    }

    /// Appends the first `count` ids of `other`.
    pub fn append(&mut self, mut other: Self, count: usize) {
        if count < other.len {
            other = Self::of_entries(other.runs.iter().flat_map(Run::entries).take(count));
        }
        self.len += other.len;
        self.runs.extend(other.runs);
    }
}

impl<S: AsRef<str>> FromIterator<S> for IdList {
    fn from_iter<I: IntoIterator<Item = S>>(ids: I) -> Self {
        let mut text = Vec::new();
        let len = ids.into_iter().map(|id| write_entry(id.as_ref(), &mut text)).count();
        Self::of_run(Run::Text(text), len)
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
            assert_eq!(serde_json::from_slice::<IdList>(&json).unwrap(), list);
        }
    }

    #[test]
    fn a_list_of_slots_is_its_ids_in_order_whatever_is_put_afterwards() {
        for seed in 0..20 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut names: Vec<_> = (0..rng.usize(..3_000))
                .map(|number| format!("{number}{}", "\"x".repeat(number / 200)))
                .collect();
            let sorted = names.clone();
            if seed % 2 == 0 {
                rng.shuffle(&mut names);
            }
            let mut ids = Arc::new(Ids::default());
            names.iter().for_each(|name| Arc::make_mut(&mut ids).push(name));
            let one_in = rng.u32(1..300);
            let slots: BitSet =
                (0..names.len() as u32).filter(|_| rng.u32(..one_in) == 0).collect();
            let list = IdList::of_slots(&ids, &slots, slots.len());
            Arc::make_mut(&mut ids).push("");

            let chosen: Vec<_> = slots.iter().map(|slot| &names[slot as usize]).collect();
            let expected: Vec<_> = sorted.iter().filter(|name| chosen.contains(name)).collect();
            let mut json = Vec::new();
            list.write_json(&mut json).unwrap();
            assert_eq!(json, serde_json::to_vec(&expected).unwrap(), "seed {seed}");
            assert_eq!(json, serde_json::to_vec(&list).unwrap(), "seed {seed}");
        }
    }
}
