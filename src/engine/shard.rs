//! One slice of a collection, owned by one thread.

use std::sync::Arc;

use super::Catalog;
use super::sample::Sample;
use super::segment::Segment;
use crate::graph::{Coder, Graph};
use crate::index::MinedLists;

pub(crate) struct Shard {
    pub(super) catalog: Arc<Catalog>,
    number: u32,
    pub(super) current: Segment,
    /// Segments that compaction replaced while searches were still reading them.
    retired: Vec<Segment>,
    coder: Coder,
    /// The size of the vocabulary that these graphs may use: a plan must know at least as much.
    pub(super) vocabulary_size: usize,
    /// Graphs added or removed since the mined features were last checked against this shard.
    pub(super) turnover: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ShardStats {
    pub graphs: u64,
    pub graph_bytes: u64,
    pub index_bytes: u64,
}

impl Shard {
    pub fn new(catalog: Arc<Catalog>, number: u32) -> Self {
        let segment = Segment::new(catalog.schema().direction, catalog.schema().index);
        Self::holding(segment, catalog, number)
    }

    pub(super) fn holding(current: Segment, catalog: Arc<Catalog>, number: u32) -> Self {
        let vocabulary_size = catalog.vocabulary().size();
        for slot in current.live.iter().filter(|&slot| Sample::takes(slot)) {
            catalog.sample.write().add(&current.graphs, slot, catalog.schema().index);
        }
        let (retired, coder) = Default::default();
        Self { catalog, number, current, retired, coder, vocabulary_size, turnover: 0 }
    }

    pub fn number(&self) -> u32 {
        self.number
    }

    pub fn len(&self) -> usize {
        self.current.live_count
    }

    /// Adds or replaces a graph whose contents the catalog has admitted.
    pub fn put(&mut self, id: &str, graph: &Graph) {
        self.delete(id);
        let vocabulary = self.catalog.vocabulary();
        let coded = self.coder.code(graph, self.catalog.schema().direction, vocabulary);
        self.vocabulary_size = vocabulary.size();
        let source = graph.chemistry().map(|chemistry| &chemistry.source);
        let segment = &mut self.current;
        let slot = segment.graphs.slots();
        segment.live.insert(slot);
        segment.live_count += 1;
        self.turnover += 1;
        segment.graphs.push(id, &coded, source, &vocabulary.kinds);
        segment.index.push(&coded, graph.contents());
        if Sample::takes(slot) {
            self.catalog.sample.write().add(&segment.graphs, slot, self.catalog.schema().index);
        }
    }

    /// Returns whether the graph was there.
    pub fn delete(&mut self, id: &str) -> bool {
        let Some(slot) = self.current.slot_of(id) else { return false };
        self.current.live.remove(slot);
        self.current.live_count -= 1;
        self.turnover += 1;
        true
    }

    /// Gives back the memory of deleted graphs, once there are enough. Call it after each group of
    /// updates.
    pub fn compact(&mut self) {
        if self.current.needs_compaction() {
            let compacted = self.current.compacted();
            self.retired.push(std::mem::replace(&mut self.current, compacted));
        }
        self.retired.retain(|segment| Arc::strong_count(&segment.lease) > 1);
    }

    pub fn contains(&self, id: &str) -> bool {
        self.current.slot_of(id).is_some()
    }

    pub fn get(&self, id: &str) -> Option<Graph> {
        self.current.slot_of(id).map(|slot| self.spelled_out(slot))
    }

    /// Up to `limit` graphs whose ids come after `after`, in id order.
    pub fn page(&self, after: Option<&str>, limit: usize) -> Vec<(String, Graph)> {
        let Segment { graphs, live, .. } = &self.current;
        let slots = graphs.ids.ordered(live, after).take(limit);
        slots.map(|slot| (graphs.id(slot).into_owned(), self.spelled_out(slot))).collect()
    }

    /// Takes a step for about every thousand graphs, and for each very large one.
    pub fn stats(&self) -> ShardStats {
        let mined_bytes = self.current.mined.as_ref().map_or(0, MinedLists::heap_bytes);
        ShardStats {
            graphs: self.len() as u64,
            graph_bytes: self.current.graphs.heap_bytes() as u64,
            index_bytes: (self.current.index.heap_bytes() + mined_bytes) as u64,
        }
    }

    /// The segment that gave out `lease`, unless it was another shard's.
    pub(super) fn leased(&self, lease: &Arc<()>) -> Option<&Segment> {
        let mut segments = std::iter::once(&self.current).chain(&self.retired);
        segments.find(|segment| Arc::ptr_eq(&segment.lease, lease))
    }

    fn spelled_out(&self, slot: u32) -> Graph {
        self.current.graphs.spelled_out(slot, |label| self.catalog.labels().value(label.0))
    }
}
