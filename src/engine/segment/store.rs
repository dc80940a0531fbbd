//! A segment: how it grows, how several are written as one, and how that is opened.

use std::io::{self, Write};
use std::sync::Arc;

use parking_lot::RwLock;

use super::id_text::merge_entries;
use super::{Caches, Graphs, View};
use crate::engine::codebook::{Codebook, Excerpt, FEW_WORDS};
use crate::graph::{BitSet, Coded, Coder, Direction, Graph};
use crate::index::column::{ColumnFile, ColumnWriter, Damaged};
use crate::index::{Depth, Index, MinedLists};

const HEADER: &str = "segment";
const EXCERPT: &str = "labels";

/// Searches and merges hold a segment while they read it. Only a shard's head is ever written, and
/// only by whoever may change the shard, so nobody waits for this lock.
pub(crate) type SharedSegment = Arc<RwLock<Segment>>;

pub(crate) struct Segment {
    pub graphs: Graphs,
    pub index: Index,
    pub codebook: Arc<Codebook>,
    /// The size of the vocabulary that these graphs may use: a plan must know at least as much.
    pub vocabulary_size: usize,
    /// The sum of [`Self::weight_of`] over all slots.
    pub weight: u64,
    pub caches: Caches,
    pub mined: RwLock<Option<MinedLists>>,
    pub sealed: Option<Sealed>,
}

pub(crate) struct Sealed {
    pub file: Arc<ColumnFile>,
    /// At most so many of the codebook's labels and kinds are in use here.
    pub words: usize,
}

/// For each slot of a segment that is merged, its slot in the result, unless it is dropped.
pub(crate) type NewSlots = Vec<Option<u32>>;

/// The segment and the slot of the chosen graphs whose ids come after `after`, in id order.
pub(crate) fn in_id_order<'a>(
    segments: &[(&'a Segment, &'a BitSet)],
    after: Option<&str>,
    limit: usize,
) -> Vec<(u32, u32)> {
    let lists = segments.iter().zip(0..).map(|(&(segment, chosen), number)| {
        let ids = &segment.graphs.ids;
        ids.ordered(chosen, after).map(move |slot| (ids.entry(slot), (number, slot)))
    });
    merge_entries(lists).take(limit).map(|(_, place)| place).collect()
}

impl Segment {
    pub fn new(direction: Direction, codebook: Arc<Codebook>, depth: Depth) -> Self {
        let graphs = Graphs::new(direction, Arc::clone(codebook.vocabulary()));
        let (index, (caches, mined)) = (Index::new(depth), Default::default());
        Self { graphs, index, codebook, vocabulary_size: 0, weight: 0, caches, mined, sealed: None }
    }

    /// What a file needs of the codebook that it is [opened](Self::open) with.
    pub(in crate::engine) fn excerpt(file: &ColumnFile) -> Result<Excerpt, Damaged> {
        file.value(EXCERPT)
    }

    pub fn open(file: Arc<ColumnFile>, codebook: Arc<Codebook>) -> Result<Self, Damaged> {
        let (direction, weight, words) = file.value(HEADER)?;
        Ok(Self {
            graphs: Graphs::open(&file, direction, Arc::clone(codebook.vocabulary()))?,
            index: Index::open(&file)?,
            vocabulary_size: codebook.vocabulary().size(),
            codebook,
            weight,
            caches: Caches::default(),
            mined: RwLock::default(),
            sealed: Some(Sealed { file, words }),
        })
    }

    /// Writes the chosen graphs of segments that have one codebook, and are at least this deep.
    /// Posting lists are renumbered, not rebuilt.
    pub fn write_merged(
        inputs: &[(&Self, &BitSet)],
        depth: Depth,
        output: &mut dyn Write,
    ) -> io::Result<Vec<NewSlots>> {
        let order = in_id_order(inputs, None, usize::MAX);
        let slots_of = |(input, _): &(&Self, _)| vec![None; input.graphs.slots() as usize];
        let mut new_slots: Vec<NewSlots> = inputs.iter().map(slots_of).collect();
        for (&(input, slot), new) in order.iter().zip(0..) {
            new_slots[input as usize][slot as usize] = Some(new);
        }
        let all = order.iter().map(|&(input, slot)| (inputs[input as usize].0, slot));
        let (first, mut file) = (inputs[0].0, ColumnWriter::new(output));
        let writer = &mut file;

        let used =
            (first.codebook.vocabulary().size() > FEW_WORDS).then(|| used_words(all.clone()));
        let excerpt = first.codebook.excerpt(used.as_ref());
        let weight: u64 = all.clone().map(|(segment, slot)| segment.weight_of(slot)).sum();
        writer.value(HEADER, &(first.graphs.direction(), weight, excerpt.len()));
        writer.value(EXCERPT, &excerpt);
        Graphs::write(writer, all.map(|(segment, slot)| (&segment.graphs, slot)));
        let indexes = inputs.iter().zip(&new_slots).map(|((it, _), new)| (&it.index, &new[..]));
        Index::write_merged(writer, depth, &Vec::from_iter(indexes), &order);
        file.finish().map(|()| new_slots)
    }

    /// Takes over what a segment that was merged into this one had worked out.
    pub fn inherit(&mut self, input: &Self, new_slots: &NewSlots) {
        self.graphs.inherit(&input.graphs, new_slots);
        let features = self.codebook.mined_features.read().clone();
        let lists = input.mined.read().clone().filter(|_| self.index.depth() == Depth::Full);
        if let Some((features, lists)) = features.zip(lists) {
            let own = self.mined.get_mut().get_or_insert_with(|| MinedLists::new(features));
            own.absorb(&lists, new_slots);
        }
    }

    /// Appends a graph, and returns it as it was coded. `coder` must serve this codebook alone.
    pub fn push(&mut self, id: &str, graph: &Graph, coder: &mut Coder) -> Coded {
        let (slot, vocabulary) = (self.graphs.slots(), self.codebook.vocabulary());
        let coded = coder.code(graph, self.graphs.direction(), vocabulary);
        self.vocabulary_size = vocabulary.size();
        self.graphs.push(id, graph, &coded);
        self.index.push(&coded, graph.contents());
        self.weight += self.weight_of(slot);
        coded
    }

    /// In proportion to the room that a graph takes, roughly.
    pub fn weight_of(&self, slot: u32) -> u64 {
        let (vertices, edges) = self.graphs.size(slot);
        4 + u64::from(vertices) + u64::from(edges) + self.graphs.fields(slot).len() as u64 / 8
    }

    /// Adds every `step`th graph to the codebook's sample.
    pub fn add_to_sample(&self, step: usize) {
        for slot in (0..self.graphs.slots()).step_by(step) {
            let (graph, is_half_edges) =
                (self.graphs.coded(slot), self.graphs.half_count(slot) > 0);
            self.codebook.sample.write().add(&graph, is_half_edges, self.index.depth());
        }
    }

    pub fn view<R>(
        &self,
        candidates: &BitSet,
        shard_caches: &Caches,
        look: impl FnOnce(&View<'_>) -> R,
    ) -> R {
        let (Self { graphs, index, caches, .. }, mined) = (self, self.mined.read());
        look(&View { graphs, index, mined: mined.as_ref(), caches, shard_caches, candidates })
    }

    /// Its file, if that is on a disk.
    pub fn mapped_file(&self) -> Option<&Arc<ColumnFile>> {
        self.sealed.as_ref().map(|sealed| &sealed.file).filter(|file| file.is_mapped())
    }

    /// What its graphs and their index take as columns. It costs nothing to ask.
    pub fn column_bytes(&self) -> usize {
        self.graphs.column_bytes() + self.index.bytes()
    }

    pub fn size(&self) -> SegmentSize {
        let mined = self.mined.read().as_ref().map_or(0, MinedLists::heap_bytes);
        let footer = self.sealed.as_ref().map_or(0, |sealed| sealed.file.footer_bytes());
        let (derived_on_heap, derived_in_files) = self.caches.bytes();
        SegmentSize {
            graphs: self.graphs.column_bytes() + self.graphs.unpacked_heap_bytes() + footer,
            index: self.index.bytes() + mined,
            derived: derived_on_heap + derived_in_files,
            mapped: self.mapped_file().map_or(0, |_| self.column_bytes()) + derived_in_files,
            touched: self.mapped_file().map_or(0, |file| file.touched_bytes()),
        }
    }
}

/// In bytes. `mapped` is the part of the other three that is in files.
pub(crate) struct SegmentSize {
    pub graphs: usize,
    pub index: usize,
    pub derived: usize,
    pub mapped: usize,
    /// How much of its own file has been read.
    pub touched: usize,
}

/// The labels of vertices, the labels of edges and the kinds of atom that some graphs have.
fn used_words<'a>(all: impl Iterator<Item = (&'a Segment, u32)>) -> [BitSet; 3] {
    let ([mut labels, mut edge_labels, mut kinds], mut graph): ([BitSet; 3], Coded) =
        Default::default();
    for (Segment { graphs, .. }, slot) in all {
        graphs.unpack(slot, &mut graph);
        labels.extend(graph.labels.iter().map(|label| label.0));
        edge_labels.extend(graph.plain_edges().map(|edge| edge.label.0));
        if !graphs.kinds().is_empty() {
            kinds.extend(graph.kinds.iter().copied());
        }
    }
    [labels, edge_labels, kinds]
}
