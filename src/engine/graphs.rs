//! The graphs of a segment, packed end to end and addressed by slot.
//!
//! Slots are only ever appended, so whatever a search has read stays true. A typical molecule
//! takes two bytes an atom and four a bond.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::ids::Ids;
use crate::graph::{
    Chemistry, Coded, Dictionary, Direction, Edge, EdgeKind, Graph, Label, LabelId, Numbered,
    Source, VertexKind,
};
use crate::matching::{BOARD_VERTICES, Target};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Graphs {
    direction: Direction,
    pub(super) ids: Ids,
    entries: Vec<Entry>,
    words: Vec<u32>,
    /// The vocabulary's kinds, as far as these graphs need them.
    kinds: Vec<VertexKind>,
    /// Graphs too large for bit masks are kept ready for the general matcher.
    #[serde(skip)]
    targets: foldhash::HashMap<u32, Arc<Target>>,
}

/// A graph's words are its vertices, its edges, and then the text that it was read from.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Entry {
    start: usize,
    vertices: u32,
    edges: u32,
    text_bytes: u32,
    text: Text,
    /// Two vertices or one edge to a word, rather than a word for each number.
    narrow: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Text {
    None,
    Smiles,
    Molfile,
}

impl Entry {
    fn edges_start(&self) -> usize {
        self.start + if self.narrow { self.vertices.div_ceil(2) } else { self.vertices } as usize
    }

    fn text_start(&self) -> usize {
        self.edges_start() + self.edges as usize * if self.narrow { 1 } else { 3 }
    }

    fn end(&self) -> usize {
        self.text_start() + self.text_bytes.div_ceil(4) as usize
    }
}

impl Graphs {
    pub(super) fn new(direction: Direction) -> Self {
        Self { direction, ..Self::default() }
    }

    /// How many slots there are, those of deleted graphs included.
    pub fn slots(&self) -> u32 {
        self.entries.len() as u32
    }

    pub fn id(&self, slot: u32) -> Cow<'_, str> {
        self.ids.get(slot)
    }

    /// The numbers of vertices and of edges, without unpacking.
    pub fn size(&self, slot: u32) -> (u32, u32) {
        let entry = &self.entries[slot as usize];
        (entry.vertices, entry.edges)
    }

    /// What the numbers in [`Coded::kinds`] stand for.
    pub fn kinds(&self) -> &[VertexKind] {
        &self.kinds
    }

    pub(super) fn push(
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
        let narrow = graph.kinds.len() <= 1 << 8
            && last_kind < 1 << 16
            && graph.edges.iter().all(|edge| edge.label.0 < 1 << 16);
        let (text, bytes) = match source {
            None => (Text::None, &[][..]),
            Some(Source::Smiles(text)) => (Text::Smiles, text.as_bytes()),
            Some(Source::Molfile(text)) => (Text::Molfile, text.as_bytes()),
        };
        let (vertices, edges) = (graph.kinds.len() as u32, graph.edges.len() as u32);
        let text_bytes = bytes.len() as u32;
        let entry = Entry { start: self.words.len(), vertices, edges, text_bytes, text, narrow };

        let words = &mut self.words;
        if narrow {
            words.extend(graph.kinds.chunks(2).map(|pair| pair[0] | pair[pair.len() - 1] << 16));
            words.extend(graph.edges.iter().map(|e| e.from | e.to << 8 | e.label.0 << 16));
        } else {
            words.extend(&graph.kinds);
            words.extend(graph.edges.iter().flat_map(|e| [e.from, e.to, e.label.0]));
        }
        words.resize(entry.end(), 0);
        bytemuck::cast_slice_mut(&mut words[entry.text_start()..])[..bytes.len()]
            .copy_from_slice(bytes);

        if graph.kinds.len() > BOARD_VERTICES {
            self.targets.insert(self.slots(), Arc::new(Target::new(graph)));
        }
        self.entries.push(entry);
        self.ids.push(id);
    }

    /// A copy that holds only these slots, in this order.
    pub(super) fn select(&self, slots: &[u32]) -> Self {
        let mut copy = Self { kinds: self.kinds.clone(), ..Self::new(self.direction) };
        for &slot in slots {
            let entry = self.entries[slot as usize];
            if let Some(target) = self.targets.get(&slot) {
                copy.targets.insert(copy.slots(), Arc::clone(target));
            }
            copy.entries.push(Entry { start: copy.words.len(), ..entry });
            copy.words.extend(&self.words[entry.start..entry.end()]);
            copy.ids.push(&self.id(slot));
        }
        copy
    }

    /// Unpacks a graph into `graph`, whose memory is reused.
    #[inline]
    pub fn unpack(&self, slot: u32, graph: &mut Coded) {
        let entry = &self.entries[slot as usize];
        let vertices = &self.words[entry.start..entry.edges_start()];
        let edges = &self.words[entry.edges_start()..entry.text_start()];
        graph.direction = self.direction;
        graph.kinds.clear();
        graph.edges.clear();
        graph.labels.clear();
        if entry.narrow {
            let edge = |word: &u32| Edge::new(word & 0xff, word >> 8 & 0xff, EdgeKind(word >> 16));
            graph.kinds.extend(vertices.iter().flat_map(|word| [word & 0xffff, word >> 16]));
            graph.kinds.truncate(entry.vertices as usize);
            graph.edges.extend(edges.iter().map(edge));
        } else {
            let edge = |&[from, to, kind]: &[u32; 3]| Edge::new(from, to, EdgeKind(kind));
            graph.kinds.extend(vertices);
            graph.edges.extend(edges.as_chunks().0.iter().map(edge));
        }
        graph.labels.extend(graph.kinds.iter().map(|&kind| self.kinds[kind as usize].label));
    }

    pub fn coded(&self, slot: u32) -> Coded {
        let mut graph = Coded::default();
        self.unpack(slot, &mut graph);
        graph
    }

    pub fn numbered(&self, slot: u32) -> Numbered {
        let Coded { direction, labels, edges, .. } = self.coded(slot);
        let edges = edges.into_iter().map(|e| Edge::new(e.from, e.to, e.label.label())).collect();
        Numbered { direction, vertices: labels, edges }
    }

    /// The graph as the general matcher takes it.
    pub fn target(&self, slot: u32) -> Arc<Target> {
        let ready = self.targets.get(&slot).cloned();
        ready.unwrap_or_else(|| Arc::new(Target::new(&self.coded(slot))))
    }

    /// Remakes what a snapshot leaves out.
    pub(super) fn prepare_targets(&mut self) {
        let large = (0..self.slots()).filter(|&slot| self.size(slot).0 as usize > BOARD_VERTICES);
        self.targets = large.map(|slot| (slot, self.target(slot))).collect();
    }

    /// The graph as it was put, with its edges in normal form.
    pub(super) fn spelled_out(&self, slot: u32, spell: impl Fn(LabelId) -> Label) -> Graph {
        let coded = self.coded(slot);
        let vertices = coded.labels.iter().map(|&label| spell(label)).collect();
        let edges = coded.edges.iter().map(|e| Edge::new(e.from, e.to, spell(e.label.label())));
        let graph = Graph::new(vertices, edges.collect()).expect("it was valid when it was put");

        let entry = &self.entries[slot as usize];
        let text = bytemuck::cast_slice(&self.words[entry.text_start()..entry.end()]);
        let text = String::from_utf8_lossy(&text[..entry.text_bytes as usize]).into_owned();
        let source = match entry.text {
            Text::None => return graph,
            Text::Smiles => Source::Smiles(text),
            Text::Molfile => Source::Molfile(text),
        };
        graph.with_chemistry(Chemistry {
            atoms: coded.kinds.iter().map(|&kind| self.kinds[kind as usize].atom).collect(),
            ring_bonds: coded.edges.iter().map(|edge| edge.label.in_ring()).collect(),
            source,
        })
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let targets: usize = self.targets.values().map(|target| target.heap_bytes()).sum();
        size_of_val(&*self.entries) + size_of_val(&*self.words) + self.ids.heap_bytes() + targets
    }
}
