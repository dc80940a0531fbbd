//! The graphs of a segment, packed end to end and addressed by slot.
//!
//! Slots are only ever appended, so whatever a search has read stays true. What matching does not
//! read (a molecule's text, and fields) has columns of its own.

use std::borrow::Cow;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::forms::StoredForm;
use super::ids::Ids;
use super::large::{LargeGraph, SHARED_SIZE};
use crate::fields::Row;
use crate::graph::{
    Chemistry, Coded, Direction, Edge, Graph, LabelId, Numbered, Source, VertexKind, Vocabulary,
};
use crate::index::column::{Blobs, Column, ColumnFile, ColumnWriter, Damaged};
use crate::matching::near::Adjacency;
use crate::matching::{HALF_EDGE_PADDING, HalfEdges, MOST_MASK_VERTICES, TargetGraph};

const SIZES: &str = "sizes";
const PLACES: &str = "places";
const RECORDS: &str = "graphs";
const SOURCES: &str = "sources";
const FIELDS: &str = "fields";
const LARGE: &str = "large graphs";

/// The byte before a molecule's text.
const SMILES: u8 = b'S';
const MOLFILE: u8 = b'M';

pub(crate) struct Graphs {
    direction: Direction,
    vocabulary: Arc<Vocabulary>,
    /// Shared with the results that have yet to be written.
    pub ids: Arc<Ids>,
    /// The numbers of vertices and of edges.
    sizes: Column<[u32; 2]>,
    places: Column<RecordPlace>,
    /// Each graph in its form. [`HALF_EDGE_PADDING`] spare bytes follow the last.
    records: Column<u8>,
    sources: Blobs,
    fields: Blobs,
    /// The vocabulary's kinds of atom, as far as these graphs need them.
    kinds: Vec<VertexKind>,
    large: foldhash::HashMap<u32, Arc<LargeGraph>>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RecordPlace {
    start: u32,
    form: StoredForm,
}

impl Graphs {
    pub(super) fn new(direction: Direction, vocabulary: Arc<Vocabulary>) -> Self {
        let (ids, sizes, places, sources, fields, kinds, large) = Default::default();
        let mut records = Column::default();
        records.growing().resize(HALF_EDGE_PADDING, 0);
        Self { direction, vocabulary, ids, sizes, places, records, sources, fields, kinds, large }
    }

    pub(super) fn open(
        file: &Arc<ColumnFile>,
        direction: Direction,
        vocabulary: Arc<Vocabulary>,
    ) -> Result<Self, Damaged> {
        let large: Vec<u32> = file.value(LARGE)?;
        Ok(Self {
            direction,
            ids: Arc::new(Ids::open(file)?),
            sizes: Column::stored(file, SIZES)?,
            places: Column::stored(file, PLACES)?,
            records: Column::stored(file, RECORDS)?,
            sources: Blobs::stored(file, SOURCES)?,
            fields: Blobs::stored(file, FIELDS)?,
            kinds: vocabulary.kinds.values_from(0),
            large: large.into_iter().map(|slot| (slot, Arc::default())).collect(),
            vocabulary,
        })
    }

    /// Writes these graphs, which are of one vocabulary and in id order.
    pub(super) fn write<'a>(
        writer: &mut ColumnWriter,
        all: impl ExactSizeIterator<Item = (&'a Self, u32)> + Clone,
    ) {
        let mut places = Vec::with_capacity(all.len());
        writer.section(RECORDS, |writer| {
            for (graphs, slot) in all.clone() {
                places.push(RecordPlace { start: writer.offset(), ..graphs.place(slot) });
                writer.append(graphs.record(slot));
            }
            writer.append(&[0_u8; HALF_EDGE_PADDING]);
        });
        writer.section(PLACES, |writer| writer.append(&places));
        writer.column(SIZES, all.clone().map(|(graphs, slot)| *graphs.sizes.at(slot as usize)));
        Ids::write(writer, all.clone().map(|(graphs, slot)| graphs.ids.entry(slot)));
        Blobs::write(writer, SOURCES, all.clone().map(|(graphs, slot)| graphs.sources.get(slot)));
        Blobs::write(writer, FIELDS, all.clone().map(|(graphs, slot)| graphs.fields(slot)));
        let large = all.zip(0_u32..).filter(|((graphs, slot), _)| graphs.large.contains_key(slot));
        writer.value(LARGE, &Vec::from_iter(large.map(|(_, slot)| slot)));
    }

    /// Takes over the unpacked large graphs of a segment that was merged into this one.
    pub(super) fn inherit(&mut self, input: &Self, renumbering: &[Option<u32>]) {
        let kept =
            input.large.iter().filter_map(|(&slot, it)| Some((renumbering[slot as usize]?, it)));
        self.large.extend(kept.map(|(slot, large)| (slot, Arc::clone(large))));
    }

    /// Gives the next slot to `graph`, which `coded` is in this vocabulary.
    pub(super) fn push(&mut self, id: &str, graph: &Graph, coded: &Coded) {
        let slot = self.slots();
        if let Some(Chemistry { source, .. }) = graph.chemistry() {
            let (tag, text) = match source {
                Source::Smiles(text) => (SMILES, text),
                Source::Molfile(text) => (MOLFILE, text),
            };
            self.sources.push(slot, &[&[tag], text.as_bytes()]);
            if coded.kinds.iter().any(|&kind| kind as usize >= self.kinds.len()) {
                self.kinds = self.vocabulary.kinds.values_from(0);
            }
        }
        self.fields.push(slot, &[graph.fields().as_bytes()]);
        if coded.kinds.len() > MOST_MASK_VERTICES {
            let target = Arc::new(TargetGraph::new(coded)).into();
            self.large.insert(slot, Arc::new(LargeGraph { target, ..LargeGraph::default() }));
        }
        let records = self.records.growing();
        records.truncate(records.len() - HALF_EDGE_PADDING);
        let start = records.len().try_into().expect("segments are far smaller than 4 GB");
        self.places.growing().push(RecordPlace { start, form: StoredForm::pack(coded, records) });
        records.resize(records.len() + HALF_EDGE_PADDING, 0);
        self.sizes.growing().push([coded.kinds.len() as u32, coded.edges.len() as u32]);
        Arc::make_mut(&mut self.ids).push(id);
    }

    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// How many slots there are, those of deleted graphs included.
    pub fn slots(&self) -> u32 {
        self.sizes.len() as u32
    }

    pub fn id(&self, slot: u32) -> Cow<'_, str> {
        self.ids.get(slot)
    }

    /// The numbers of vertices and of edges, without unpacking.
    #[inline]
    pub fn size(&self, slot: u32) -> (u32, u32) {
        (*self.sizes.at(slot as usize)).into()
    }

    /// What the numbers in [`Coded::kinds`] stand for in molecules. It is empty for plain graphs.
    pub fn kinds(&self) -> &[VertexKind] {
        &self.kinds
    }

    pub fn has_fields(&self) -> bool {
        self.fields.bytes() > 0
    }

    /// The fields of a graph, as a [`Row`] reads them.
    #[inline]
    pub fn fields(&self, slot: u32) -> &[u8] {
        self.fields.get(slot)
    }

    /// The text that a molecule was read from.
    pub fn source(&self, slot: u32) -> Option<Source> {
        let (&tag, text) = self.sources.get(slot).split_first()?;
        let text = String::from_utf8_lossy(text).into_owned();
        Some(if tag == SMILES { Source::Smiles(text) } else { Source::Molfile(text) })
    }

    #[inline(always)]
    fn place(&self, slot: u32) -> RecordPlace {
        *self.places.at(slot as usize)
    }

    #[inline]
    fn record(&self, slot: u32) -> &[u8] {
        let (RecordPlace { start, form }, (vertices, edges)) = (self.place(slot), self.size(slot));
        let start = start as usize;
        self.records.slice(start..start + form.packed_len(vertices as usize, edges as usize))
    }

    /// How many half-edges the graph has, or 0 if it is stored in another form.
    #[inline(always)]
    pub fn half_count(&self, slot: u32) -> u8 {
        self.place(slot).form.half_count()
    }

    /// Meaningless unless [`Self::half_count`] is above 0.
    #[inline(always)]
    pub fn halves(&self, slot: u32) -> HalfEdges<'_> {
        let RecordPlace { start, form } = self.place(slot);
        let bytes = self.records.slice(start as usize..start as usize + HALF_EDGE_PADDING);
        HalfEdges::new(bytes, form.half_count())
    }

    /// Unpacks a graph into `graph`, whose memory is reused.
    #[inline]
    pub fn unpack(&self, slot: u32, graph: &mut Coded) {
        let (vertices, form) = (self.size(slot).0 as usize, self.place(slot).form);
        graph.direction = self.direction;
        graph.kinds.clear();
        graph.edges.clear();
        graph.labels.clear();
        match form.half_count() {
            0 => form.unpack(self.record(slot), vertices, graph),
            _ => self.halves(slot).unpack(vertices, graph),
        }
        match &self.kinds[..] {
            [] => graph.labels.extend(graph.kinds.iter().copied().map(LabelId)),
            kinds => {
                graph.labels.extend(graph.kinds.iter().map(|&kind| kinds[kind as usize].label))
            }
        }
    }

    pub fn coded(&self, slot: u32) -> Coded {
        let mut graph = Coded::default();
        self.unpack(slot, &mut graph);
        graph
    }

    pub fn numbered(&self, slot: u32) -> Numbered {
        self.coded(slot).numbered()
    }

    /// The graph as the general matcher takes it.
    pub fn target(&self, slot: u32) -> Arc<TargetGraph> {
        let new = || Arc::new(TargetGraph::new(&self.coded(slot)));
        self.large.get(&slot).map_or_else(new, |large| Arc::clone(large.target.get_or_init(new)))
    }

    /// Puts the graph into `adjacency` as the kernels of near matches take it, or shares it if it is
    /// very large. With `rings`, its edge labels are [`EdgeKind`]s. `coded` is working memory.
    #[inline]
    pub fn adjacency(
        &self,
        slot: u32,
        rings: bool,
        coded: &mut Coded,
        adjacency: &mut Arc<Adjacency>,
    ) {
        let load = |coded: &mut Coded, adjacency: &mut Adjacency| {
            self.unpack(slot, coded);
            adjacency.load_coded(coded, |kind| if rings { LabelId(kind.0) } else { kind.label() });
        };
        let new = || {
            let mut adjacency = Adjacency::default();
            load(&mut Coded::default(), &mut adjacency);
            Arc::new(adjacency)
        };
        if let Some(large) = self.shared(slot) {
            *adjacency = Arc::clone(large.adjacencies[usize::from(rings)].get_or_init(new));
        } else if let Some(own) = Arc::get_mut(adjacency) {
            load(coded, own);
        } else {
            *adjacency = new();
        }
    }

    /// The memory of its own that a search needs for [`Self::adjacency`].
    #[inline]
    pub fn unpacked_bytes(&self, slot: u32) -> usize {
        if self.shared(slot).is_some() { 0 } else { 3 * Adjacency::bytes_for(self.size(slot)) / 2 }
    }

    /// The memory of its own that a search needs for [`Self::target`].
    pub fn target_bytes(&self, slot: u32, target: &TargetGraph) -> usize {
        if self.large.contains_key(&slot) { 0 } else { target.heap_bytes() }
    }

    #[inline]
    fn shared(&self, slot: u32) -> Option<&LargeGraph> {
        let (vertices, edges) = self.size(slot);
        (vertices + edges >= SHARED_SIZE).then(|| self.large.get(&slot).map(|large| &**large))?
    }

    /// The graph as it was put, with its edges in normal form.
    pub fn spelled_out(&self, slot: u32) -> Graph {
        let (coded, Vocabulary { labels, edge_labels, .. }) = (self.coded(slot), &*self.vocabulary);
        let vertices = coded.labels.iter().map(|label| labels.value(label.0)).collect();
        let edges =
            coded.plain_edges().map(|e| Edge::new(e.from, e.to, edge_labels.value(e.label.0)));
        let graph = Graph::new(vertices, edges.collect()).expect("it was valid when it was put");
        let graph = graph.with_fields(Row::new(self.fields(slot)).into());
        let Some(source) = self.source(slot) else { return graph };
        graph.with_chemistry(Chemistry {
            atoms: coded.kinds.iter().map(|&kind| self.kinds[kind as usize].atom).collect(),
            ring_bonds: coded.edges.iter().map(|edge| edge.label.in_ring()).collect(),
            source,
        })
    }

    /// What its columns take, on the heap or in a file.
    pub(super) fn column_bytes(&self) -> usize {
        let tables = self.sizes.bytes() + self.places.bytes() + self.ids.bytes();
        let records = self.records.bytes() - HALF_EDGE_PADDING;
        tables + records + self.sources.bytes() + self.fields.bytes()
    }

    /// What it keeps on the heap beside its columns.
    pub(super) fn unpacked_heap_bytes(&self) -> usize {
        let large = self.large.iter().map(|(&slot, large)| large.heap_bytes(|| self.size(slot)));
        large.sum::<usize>() + size_of_val(&*self.kinds)
    }
}
