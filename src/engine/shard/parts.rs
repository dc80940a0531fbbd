//! The segments of one shard, and the updates and look-ups that span them.

use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::engine::Catalog;
use crate::engine::codebook::NewGraph;
use crate::engine::segment::id_text::write_entry;
use crate::engine::segment::{Caches, Segment, SharedSegment, in_id_order};
use crate::graph::{BitSet, Coded, Coder, Graph};

/// What the heads of all shards take when they are full, within the bounds for one.
const BYTES_OF_ALL_HEADS: usize = 128 << 20;
const HEAD_BYTES: (usize, usize) = (2 << 20, 16 << 20);
/// An id that comes out of order is inserted into a sorted list, which must stay cheap to shift.
const MOST_HEAD_SLOTS: usize = 1 << 16;

/// Graphs of this weight are coded and indexed anew in a few milliseconds.
const MOST_MOVED_WEIGHT: u64 = if cfg!(test) { 64 } else { 1 << 13 };

/// One slice of a collection, owned by one thread.
pub(crate) struct Shard {
    pub(in crate::engine) catalog: Arc<Catalog>,
    number: u32,
    /// Each has a live graph, and an id is live in one at most.
    pub(in crate::engine) parts: Vec<Part>,
    /// Present while the last part is a head that still takes graphs.
    pub(super) head: Option<Coder>,
    /// Its address also tells this shard from another copy with its number.
    pub(in crate::engine) caches: Arc<Caches>,
    /// Graphs added or removed since the mined features were last checked against this shard.
    pub(in crate::engine) turnover: usize,
    /// Graphs added or removed since a merge last took all segments as they stood.
    pub(super) changes: usize,
    pub(super) position: Option<Position>,
    /// Where its latest snapshot stands, and the checksums of that one's segments.
    pub(super) saved: Option<(Position, Vec<u64>)>,
    condition: Mutex<Condition>,
}

/// A segment, and which of its graphs are still in the shard.
#[derive(Clone)]
pub(crate) struct Part {
    pub segment: SharedSegment,
    pub live: BitSet,
    pub(super) live_count: usize,
    pub(super) live_weight: u64,
}

/// A place in the log of one shard.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Position {
    /// Names the log, so that an offset is never taken for the same number in another one, such
    /// as a topic that was created again.
    pub history: String,
    /// The shard holds every change before this offset.
    pub offset: u64,
    /// If the log forgets deletes after a while: when the shard last had all that it held.
    pub current_at: Option<SystemTime>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Condition {
    #[default]
    Whole,
    /// A page was found wrong. The shard must not answer, and waits to be rebuilt.
    Damaged,
    /// It will never answer again, for this reason.
    Lost(String),
}

/// In bytes, but for the counts. `mapped_bytes` is the part of the three before it that is in files.
///
/// It travels between nodes. The first release sends only `graphs`, `graph_bytes` and `index_bytes`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ShardStats {
    pub graphs: u64,
    pub segments: u64,
    pub graph_bytes: u64,
    pub index_bytes: u64,
    pub derived_bytes: u64,
    pub mapped_bytes: u64,
    /// How much of its segments' files has been read since each was mapped.
    pub touched_bytes: u64,
}

impl Part {
    pub(super) fn all_live(segment: Segment) -> Self {
        let (slots, live_weight) = (segment.graphs.slots(), segment.weight);
        let segment = Arc::new(segment.into());
        Self { segment, live: BitSet::below(slots), live_count: slots as usize, live_weight }
    }

    /// Appends a live graph to a head. Returns its slot, and the graph as it was coded.
    fn push(&mut self, id: &str, graph: &Graph, coder: &mut Coder) -> (u32, Coded) {
        let mut segment = self.segment.write();
        let (slot, coded) = (segment.graphs.slots(), segment.push(id, graph, coder));
        self.live.insert(slot);
        self.live_count += 1;
        self.live_weight += segment.weight_of(slot);
        (slot, coded)
    }

    /// Codes and indexes anew the live graphs of `other`, and appends them in id order.
    pub(super) fn push_all(&mut self, other: &Self, coder: &mut Coder) {
        let graphs = &other.segment.read().graphs;
        for slot in graphs.ids.ordered(&other.live, None) {
            self.push(&graphs.id(slot), &graphs.spelled_out(slot), coder);
        }
    }

    pub(super) fn checksum_on_disk(&self) -> Option<u64> {
        self.segment.read().mapped_file().map(|file| file.checksum())
    }

    pub(super) fn remove(&mut self, slot: u32) {
        self.live.remove(slot);
        self.live_count -= 1;
        self.live_weight -= self.segment.read().weight_of(slot);
    }
}

impl Shard {
    pub fn new(catalog: Arc<Catalog>, number: u32) -> Self {
        let (parts, head, caches, position, saved, condition) = Default::default();
        let (turnover, changes) = (0, 0);
        Self { catalog, number, parts, head, caches, turnover, changes, position, saved, condition }
    }

    pub fn number(&self) -> u32 {
        self.number
    }

    pub fn len(&self) -> usize {
        self.parts.iter().map(|part| part.live_count).sum()
    }

    /// Adds or replaces a graph whose contents the catalog has admitted.
    pub fn put(&mut self, id: &str, graph: &Graph) {
        let mut coder = self.open_head();
        let replaced = self.find(id);
        let head = self.parts.last_mut().expect("the head is open");
        let words = head.segment.read().vocabulary_size;
        let (slot, coded) = head.push(id, graph, &mut coder);
        let segment = self.parts[self.parts.len() - 1].segment.read();
        let (contents, is_half_edges) = (graph.contents(), segment.graphs.half_count(slot) > 0);
        let has_new_words = segment.vocabulary_size > words;
        let put = NewGraph { coded: &coded, contents, is_half_edges, has_new_words };
        self.catalog.codebooks().observe(&segment.codebook, put);
        self.head = (!self.is_full(&segment)).then_some(coder);
        drop(segment);
        self.turnover += 1;
        self.changes += 1;
        replaced.inspect(|&place| self.remove(place));
    }

    /// Makes the last part a head that suits new graphs, and takes its coder. The few graphs of a
    /// head that no longer suits move to the next, which spares a merge and a plan.
    fn open_head(&mut self) -> Coder {
        let suits = self.parts.last().is_some_and(|head| {
            let Segment { codebook, index, .. } = &*head.segment.read();
            !codebook.is_retired() && codebook.depth() == index.depth()
        });
        let small = match self.head.take() {
            Some(coder) if suits => return coder,
            Some(_) => self.parts.pop_if(|head| head.live_weight <= MOST_MOVED_WEIGHT),
            None => None,
        };
        let (codebook, mut coder) = (self.catalog.codebooks().current_or_new(), Coder::default());
        let (direction, depth) = (self.catalog.schema().direction, codebook.depth());
        let mut head = Part::all_live(Segment::new(direction, codebook, depth));
        small.inspect(|small| head.push_all(small, &mut coder));
        self.parts.push(head);
        coder
    }

    pub(super) fn is_full(&self, head: &Segment) -> bool {
        let bytes = BYTES_OF_ALL_HEADS / self.catalog.schema().shards as usize;
        // Small heads give the tests' few graphs several segments.
        let slots = if cfg!(test) { 12.max(self.len() / 4) } else { MOST_HEAD_SLOTS };
        head.graphs.slots() as usize >= slots
            || head.column_bytes() >= bytes.clamp(HEAD_BYTES.0, HEAD_BYTES.1)
    }

    /// Returns whether the graph was there.
    pub fn delete(&mut self, id: &str) -> bool {
        let Some(place) = self.find(id) else { return false };
        self.remove(place);
        self.changes += 1;
        true
    }

    fn remove(&mut self, (part, slot): (usize, u32)) {
        self.parts[part].remove(slot);
        self.turnover += 1;
        if self.parts[part].live_count == 0 {
            self.parts.remove(part);
            self.head.take_if(|_| part == self.parts.len());
        }
    }

    /// The part and the slot of a live graph.
    fn find(&self, id: &str) -> Option<(usize, u32)> {
        let mut entry = Vec::with_capacity(id.len() + 3);
        write_entry(id, &mut entry);
        self.parts.iter().enumerate().rev().find_map(|(number, Part { segment, live, .. })| {
            let slot = segment.read().graphs.ids.newest(&entry)?;
            live.contains(slot).then_some((number, slot))
        })
    }

    pub fn contains(&self, id: &str) -> bool {
        self.find(id).is_some()
    }

    pub fn get(&self, id: &str) -> Option<Graph> {
        self.find(id).map(|(part, slot)| self.parts[part].segment.read().graphs.spelled_out(slot))
    }

    /// Up to `limit` graphs whose ids come after `after`, in id order.
    pub fn page(&self, after: Option<&str>, limit: usize) -> Vec<(String, Graph)> {
        let spell = |(part, slot): (u32, u32)| {
            let graphs = &self.parts[part as usize].segment.read().graphs;
            (graphs.id(slot).into_owned(), graphs.spelled_out(slot))
        };
        self.ordered(after, limit).into_iter().map(spell).collect()
    }

    /// The part and the slot of each graph of a [`page`](Self::page).
    pub(in crate::engine) fn ordered(&self, after: Option<&str>, limit: usize) -> Vec<(u32, u32)> {
        let segments: Vec<_> = self.parts.iter().map(|part| part.segment.read()).collect();
        let live = segments.iter().zip(&self.parts).map(|(segment, part)| (&**segment, &part.live));
        in_id_order(&Vec::from_iter(live), after, limit)
    }

    /// Says how far in its log the shard now is. Without that, no snapshot of it is saved.
    pub fn set_position(&mut self, position: Option<Position>) {
        // A shard that has just been restored from its log is worth a snapshot.
        if position.is_some() && self.position.is_none() && self.saved.is_none() {
            self.changes = self.changes.max(self.len());
        }
        self.position = position;
    }

    /// The checksums of the segments on a disk that it or its latest snapshot needs.
    pub fn files(&self) -> Vec<u64> {
        let saved = self.saved.iter().flat_map(|(_, files)| files).copied();
        self.parts.iter().filter_map(Part::checksum_on_disk).chain(saved).collect()
    }

    #[cfg(test)]
    pub fn has_snapshot(&self) -> bool {
        self.saved.is_some()
    }

    pub fn condition(&self) -> Condition {
        self.condition.lock().clone()
    }

    /// A shard never becomes whole again. Returns whether it was until now.
    pub fn degrade(&self, condition: Condition) -> bool {
        let mut own = self.condition.lock();
        let was_whole = *own == Condition::Whole;
        if !matches!(*own, Condition::Lost(_)) {
            *own = condition;
        }
        was_whole
    }

    /// Takes a step for each segment, and for each large graph.
    pub fn stats(&self) -> ShardStats {
        let (graphs, segments) = (self.len() as u64, self.parts.len() as u64);
        let mut stats = ShardStats { graphs, segments, ..ShardStats::default() };
        for Part { segment, live, .. } in &self.parts {
            let size = segment.read().size();
            stats.graph_bytes += (size.graphs + live.heap_bytes()) as u64;
            stats.index_bytes += size.index as u64;
            stats.derived_bytes += size.derived as u64;
            stats.mapped_bytes += size.mapped as u64;
            stats.touched_bytes += size.touched as u64;
        }
        stats
    }
}
