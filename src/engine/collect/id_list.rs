//! The ids of a result.
//!
//! A broad query lists tens of thousands of ids, and holding them as text costs more than finding
//! them. So a segment's matches stay a bit set, beside its shared table of ids, until they are
//! written.

use std::borrow::Cow;
use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::engine::segment::Ids;
use crate::engine::segment::id_text::{
    compare_entries, merge_entries, read_entry, split_entries, write_entry,
};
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
    /// Runs of other kinds, each in id order, that are merged when they are read.
    Union(Vec<Run>),
}

type Entries<'a> = Box<dyn Iterator<Item = &'a [u8]> + 'a>;

impl Run {
    fn entries(&self) -> Entries<'_> {
        match self {
            Self::Text(text) => Box::new(split_entries(text)),
            Self::Slots(ids, slots) => Box::new(ids.ordered(slots, None).map(|it| ids.entry(it))),
            Self::Union(runs) => {
                let lists = runs.iter().map(|run| run.entries().map(|entry| (entry, ())));
                Box::new(merge_entries(lists).map(|(entry, ())| entry))
            }
        }
    }

    /// Itself, unless it is a union.
    fn members(&self) -> &[Self] {
        if let Self::Union(runs) = self { runs } else { std::slice::from_ref(self) }
    }

    /// Hands `write` the entries, some whole ones at a time. A sealed segment's are copied in
    /// stretches, each up to the next id of another member.
    fn write(
        &self,
        buffer: &mut Vec<u8>,
        mut write: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        if let Self::Text(text) = self {
            return write(text);
        }
        let mut fronts: Vec<_> = self.members().iter().filter_map(RunFront::of).collect();
        fronts.sort_by(|a, b| compare_entries(b.entry, a.entry));
        while let Some(RunFront { entry, rest }) = fronts.pop() {
            let next = match rest {
                RunRest::Sorted(ids, slots, slot) => {
                    let end = ids.next_from(slot, fronts.last().map(|front| front.entry));
                    ids.write_entries(slots, slot..end, buffer, &mut write)?;
                    RunFront::sorted(ids, slots, end)
                }
                RunRest::Other(entries) => {
                    write(entry)?;
                    RunFront::other(entries)
                }
            };
            if let Some(next) = next {
                let greater =
                    fronts.iter().rposition(|it| compare_entries(it.entry, next.entry).is_gt());
                fronts.insert(greater.map_or(0, |place| place + 1), next);
            }
        }
        Ok(())
    }
}

/// The next entry of a run that is being written.
struct RunFront<'a> {
    entry: &'a [u8],
    rest: RunRest<'a>,
}

enum RunRest<'a> {
    /// With the entry's slot.
    Sorted(&'a Ids, &'a BitSet, u32),
    Other(Entries<'a>),
}

impl<'a> RunFront<'a> {
    fn of(run: &'a Run) -> Option<Self> {
        match run {
            Run::Slots(ids, slots) if ids.is_sorted() => Self::sorted(ids, slots, 0),
            _ => Self::other(run.entries()),
        }
    }

    fn sorted(ids: &'a Ids, slots: &'a BitSet, first: u32) -> Option<Self> {
        let slot = slots.iter_from(first).next()?;
        Some(Self { entry: ids.entry(slot), rest: RunRest::Sorted(ids, slots, slot) })
    }

    fn other(mut entries: Entries<'a>) -> Option<Self> {
        Some(Self { entry: entries.next()?, rest: RunRest::Other(entries) })
    }
}

impl IdList {
    /// The ids of all `len` of these slots.
    pub(super) fn of_slots(ids: &Arc<Ids>, slots: &BitSet, len: usize) -> Self {
        // A few ids take less room than a bit for every slot.
        if len < slots.words().len() / 2 {
            return Self::of_entries(ids.ordered(slots, None).map(|slot| ids.entry(slot)));
        }
        ids.check();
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

    /// What it holds beside the segments' shared tables of ids.
    pub fn heap_bytes(&self) -> usize {
        let bytes = |run: &Run| match run {
            Run::Text(text) => text.capacity(),
            Run::Slots(_, slots) => slots.heap_bytes(),
            Run::Union(_) => 0,
        };
        size_of_val(&self.runs[..])
            + self.runs.iter().flat_map(Run::members).map(bytes).sum::<usize>()
    }

    /// About the length of its JSON, found without visiting the ids.
    pub fn text_bytes(&self) -> usize {
        let bytes = |run: &Run| match run {
            Run::Text(text) => text.len(),
            Run::Slots(ids, slots) => slots.len() * ids.mean_entry_bytes(),
            Run::Union(_) => 0,
        };
        2 + self.runs.iter().flat_map(Run::members).map(bytes).sum::<usize>()
    }

    pub fn iter(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.entries().map(read_entry)
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &[u8]> {
        self.runs.iter().flat_map(Run::entries)
    }

    /// Adds the ids of another segment's page to those of a page. Both are in id order.
    pub(super) fn unite(&mut self, other: Self) {
        self.len += other.len;
        let members = self.runs.drain(..).chain(other.runs).flat_map(|run| match run {
            Run::Union(runs) => runs,
            run => vec![run],
        });
        let members: Vec<_> = members.collect();
        self.runs = if members.len() > 1 { vec![Run::Union(members)] } else { members };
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
        self.runs.iter().try_for_each(|run| run.write(&mut buffer, &mut write))?;
        output.write_all(if self.len == 0 { b"[]" } else { b"]" })
    }

    /// Appends the first `count` ids of `other`.
    pub fn append(&mut self, mut other: Self, count: usize) {
        if count < other.len {
            other = Self::of_entries(other.entries().take(count));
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
            // Some segments, which take the names in stretches.
            let (mut segments, stretch) = (vec![Vec::new(); rng.usize(1..4)], rng.usize(1..200));
            let count = segments.len();
            names.chunks(stretch).for_each(|names| segments[rng.usize(..count)].extend(names));
            let (mut list, mut chosen) = (IdList::default(), Vec::new());
            for names in segments {
                let mut ids = Arc::new(Ids::default());
                names.iter().for_each(|name: &&String| Arc::make_mut(&mut ids).push(name));
                let one_in = [1, 3, 300][rng.usize(..3)];
                let slots: BitSet =
                    (0..names.len() as u32).filter(|_| rng.u32(..one_in) == 0).collect();
                list.unite(IdList::of_slots(&ids, &slots, slots.len()));
                Arc::make_mut(&mut ids).push("");
                chosen.extend(slots.iter().map(|slot| names[slot as usize]));
            }
            let expected: Vec<_> = sorted.iter().filter(|name| chosen.contains(name)).collect();
            let mut json = Vec::new();
            list.write_json(&mut json).unwrap();
            assert_eq!(json, serde_json::to_vec(&expected).unwrap(), "seed {seed}");
            assert_eq!(json, serde_json::to_vec(&list).unwrap(), "seed {seed}");
        }
    }
}
