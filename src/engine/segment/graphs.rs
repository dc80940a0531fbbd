//! The graphs of a segment, packed end to end and addressed by slot.
//!
//! Slots are only ever appended, so whatever a search has read stays true. A molecule takes two
//! bytes an atom and eight a bond, beside the text that it was read from.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::ids::Ids;
use super::records::Records;
use crate::graph::{
    Chemistry, Coded, Dictionary, Direction, Edge, EdgeKind, Graph, Label, LabelId, Numbered,
    Source, VertexKind,
};
use crate::matching::near::Adjacency;
use crate::matching::{HalfEdges, MOST_MASK_VERTICES, TargetGraph};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Graphs {
    direction: Direction,
    /// Shared with the results that have yet to be written.
    pub ids: Arc<Ids>,
    /// The numbers of vertices and of edges.
    sizes: Vec<(u32, u32)>,
    forms: Vec<StoredForm>,
    /// Each graph in its form, followed by its source.
    records: Records,
    /// The vocabulary's kinds, as far as these graphs need them.
    kinds: Vec<VertexKind>,
    /// The graphs that are too large for bit masks.
    #[serde(skip)]
    large: foldhash::HashMap<u32, Arc<LargeGraph>>,
}

/// With this many vertices and edges, a graph takes too long to unpack for each search.
const SHARED_SIZE: u32 = if cfg!(test) { 1 << 9 } else { 1 << 14 };

/// The forms of a large graph that all searches share.
#[derive(Debug)]
struct LargeGraph {
    target: Arc<TargetGraph>,
    /// Without and with the edges' ring flags. Made on first use, from [`SHARED_SIZE`] up.
    adjacencies: [OnceLock<Arc<Adjacency>>; 2],
}

impl LargeGraph {
    fn new(graph: &Coded) -> Arc<Self> {
        Arc::new(Self {
            target: Arc::new(TargetGraph::new(graph)),
            adjacencies: Default::default(),
        })
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum StoredForm {
    /// The layout of [`HalfEdges`], with this many half-edges.
    HalfEdges(u8),
    /// Two bytes for each vertex's kind. Then a byte for each end of an edge, and two for its kind.
    Narrow,
    /// Four bytes for each of those numbers.
    Wide,
}

/// The byte before a molecule's text. A plain graph has neither.
const SMILES: u8 = b'S';
const MOLFILE: u8 = b'M';

impl Graphs {
    pub fn new(direction: Direction) -> Self {
        Self { direction, ..Self::default() }
    }

    /// How many slots there are, those of deleted graphs included.
    pub fn slots(&self) -> u32 {
        self.sizes.len() as u32
    }

    pub fn id(&self, slot: u32) -> Cow<'_, str> {
        self.ids.get(slot)
    }

    /// The numbers of vertices and of edges, without unpacking.
    pub fn size(&self, slot: u32) -> (u32, u32) {
        self.sizes[slot as usize]
    }

    /// What the numbers in [`Coded::kinds`] stand for.
    pub fn kinds(&self) -> &[VertexKind] {
        &self.kinds
    }

    pub fn push(
        &mut self,
        id: &str,
        graph: &Coded,
        source: Option<&Source>,
        kinds: &Dictionary<VertexKind>,
    ) {
        let last_kind = graph.kinds.iter().max().map_or(0, |&kind| kind as usize);
        if last_kind >= self.kinds.len() {
            self.kinds.extend(kinds.values_from(self.kinds.len()));
        }
        if graph.kinds.len() > MOST_MASK_VERTICES {
            self.large.insert(self.slots(), LargeGraph::new(graph));
        }
        self.append(id, (graph.kinds.len() as u32, graph.edges.len() as u32), |bytes| {
            let form = pack(graph, bytes);
            if let Some(source @ (Source::Smiles(text) | Source::Molfile(text))) = source {
                bytes.push(if matches!(source, Source::Smiles(_)) { SMILES } else { MOLFILE });
                bytes.extend(text.as_bytes());
            }
            form
        });
    }

    fn append(
        &mut self,
        id: &str,
        size: (u32, u32),
        write: impl FnOnce(&mut Vec<u8>) -> StoredForm,
    ) {
        self.forms.push(self.records.push(write));
        self.sizes.push(size);
        Arc::make_mut(&mut self.ids).push(id);
    }

    /// A copy that holds only these slots, in this order.
    pub fn select(&self, slots: &[u32]) -> Self {
        let mut copy = Self { kinds: self.kinds.clone(), ..Self::new(self.direction) };
        for &slot in slots {
            if let Some(large) = self.large.get(&slot) {
                copy.large.insert(copy.slots(), Arc::clone(large));
            }
            copy.append(&self.id(slot), self.size(slot), |bytes| {
                bytes.extend(self.records.get(slot));
                self.forms[slot as usize]
            });
        }
        copy
    }

    /// How many half-edges the graph has, or 0 if it is stored in another form.
    #[inline(always)]
    pub fn half_count(&self, slot: u32) -> u8 {
        if let StoredForm::HalfEdges(count) = self.forms[slot as usize] { count } else { 0 }
    }

    /// Meaningless unless [`Self::half_count`] is above 0.
    #[inline(always)]
    pub fn halves(&self, slot: u32) -> HalfEdges<'_> {
        HalfEdges::new(self.records.onward(slot), self.half_count(slot))
    }

    /// Unpacks a graph into `graph`, whose memory is reused.
    #[inline]
    pub fn unpack(&self, slot: u32, graph: &mut Coded) {
        let (vertices, packed) = (self.size(slot).0 as usize, self.parts(slot).0);
        graph.direction = self.direction;
        graph.kinds.clear();
        graph.edges.clear();
        graph.labels.clear();
        match self.forms[slot as usize] {
            StoredForm::HalfEdges(_) => self.halves(slot).unpack(vertices, graph),
            StoredForm::Narrow => {
                let (kinds, edges) = packed.split_at(2 * vertices);
                let number = |bytes: &[u8; 2]| u32::from(u16::from_le_bytes(*bytes));
                graph.kinds.extend(kinds.as_chunks().0.iter().map(number));
                graph.edges.extend(edges.as_chunks().0.iter().map(|&[from, to, low, high]| {
                    Edge::new(from.into(), to.into(), EdgeKind(number(&[low, high])))
                }));
            }
            StoredForm::Wide => {
                let (kinds, edges) = packed.as_chunks().0.split_at(vertices);
                graph.kinds.extend(kinds.iter().copied().map(u32::from_le_bytes));
                graph.edges.extend(edges.as_chunks().0.iter().map(|edge| {
                    let [from, to, kind] = edge.map(u32::from_le_bytes);
                    Edge::new(from, to, EdgeKind(kind))
                }));
            }
        }
        graph.labels.extend(graph.kinds.iter().map(|&kind| self.kinds[kind as usize].label));
    }

    /// The packed graph, and its source.
    #[inline]
    fn parts(&self, slot: u32) -> (&[u8], &[u8]) {
        let (vertices, edges) = self.size(slot);
        let (vertices, edges) = (vertices as usize, edges as usize);
        self.records.get(slot).split_at(match self.forms[slot as usize] {
            StoredForm::HalfEdges(count) => HalfEdges::packed_len(count, vertices),
            StoredForm::Narrow => 2 * vertices + 4 * edges,
            StoredForm::Wide => 4 * vertices + 12 * edges,
        })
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
        let ready = self.large.get(&slot).map(|large| Arc::clone(&large.target));
        ready.unwrap_or_else(|| Arc::new(TargetGraph::new(&self.coded(slot))))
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

    /// Remakes what a snapshot leaves out.
    pub fn prepare_targets(&mut self) {
        let large =
            (0..self.slots()).filter(|&slot| self.size(slot).0 as usize > MOST_MASK_VERTICES);
        self.large = large.map(|slot| (slot, LargeGraph::new(&self.coded(slot)))).collect();
    }

    /// The graph as it was put, with its edges in normal form.
    pub fn spelled_out(&self, slot: u32, spell: impl Fn(LabelId) -> Label) -> Graph {
        let coded = self.coded(slot);
        let vertices = coded.labels.iter().map(|&label| spell(label)).collect();
        let edges = coded.edges.iter().map(|e| Edge::new(e.from, e.to, spell(e.label.label())));
        let graph = Graph::new(vertices, edges.collect()).expect("it was valid when it was put");

        let Some((&tag, text)) = self.parts(slot).1.split_first() else { return graph };
        let text = String::from_utf8_lossy(text).into_owned();
        let source = if tag == SMILES { Source::Smiles(text) } else { Source::Molfile(text) };
        graph.with_chemistry(Chemistry {
            atoms: coded.kinds.iter().map(|&kind| self.kinds[kind as usize].atom).collect(),
            ring_bonds: coded.edges.iter().map(|edge| edge.label.in_ring()).collect(),
            source,
        })
    }

    pub fn heap_bytes(&self) -> usize {
        let bytes = |(&slot, large): (&u32, &Arc<LargeGraph>)| {
            let made = large.adjacencies.iter().filter_map(OnceLock::get).count();
            large.target.heap_bytes() + made * Adjacency::bytes_for(self.size(slot))
        };
        let large: usize = self.large.iter().map(bytes).sum();
        let tables = size_of_val(&*self.sizes) + size_of_val(&*self.forms);
        tables + self.records.heap_bytes() + self.ids.heap_bytes() + large
    }
}

/// Appends `graph` in the first form that can hold it.
fn pack(graph: &Coded, bytes: &mut Vec<u8>) -> StoredForm {
    if let Some(count) = HalfEdges::pack(graph, bytes) {
        return StoredForm::HalfEdges(count);
    }
    let Coded { kinds, edges, .. } = graph;
    let mut all_kinds = kinds.iter().copied().chain(edges.iter().map(|edge| edge.label.0));
    if kinds.len() <= 1 << 8 && all_kinds.all(|kind| kind < 1 << 16) {
        bytes.extend(kinds.iter().flat_map(|&kind| (kind as u16).to_le_bytes()));
        bytes.extend(
            edges.iter().flat_map(|e| (e.from | e.to << 8 | e.label.0 << 16).to_le_bytes()),
        );
        return StoredForm::Narrow;
    }
    let numbers = kinds.iter().copied().chain(edges.iter().flat_map(|e| [e.from, e.to, e.label.0]));
    bytes.extend(numbers.flat_map(u32::to_le_bytes));
    StoredForm::Wide
}
