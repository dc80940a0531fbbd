//! The dictionaries that stored graphs are numbered by.

use serde::{Deserialize, Serialize};

use super::label::Word;
use super::{Atom, Dictionary, Label, LabelId};

/// All that a pattern can tell about a vertex without looking at its edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct VertexKind {
    pub label: LabelId,
    /// The default in a plain graph.
    pub atom: Atom,
}

impl Word for VertexKind {}

/// The numbers that some graphs agree on, so that a batch is compiled once for them all. They are
/// all molecules, or all plain.
#[derive(Debug, Default)]
pub(crate) struct Vocabulary {
    /// Of vertices.
    pub labels: Dictionary<Label>,
    pub edge_labels: Dictionary<Label>,
    /// Of atoms. It is empty for plain graphs.
    pub kinds: Dictionary<VertexKind>,
}

impl Vocabulary {
    /// Grows whenever a label or a kind is added.
    pub fn size(&self) -> usize {
        self.labels.count() + self.edge_labels.count() + self.kinds.count()
    }

    /// What each number in [`Coded::kinds`](super::Coded::kinds) stands for.
    pub fn vertex_kinds(&self) -> Vec<VertexKind> {
        if self.kinds.count() > 0 {
            return self.kinds.values_from(0);
        }
        let plain = |label| VertexKind { label: LabelId(label), atom: Atom::default() };
        (0..self.labels.bound() as u32).map(plain).collect()
    }

    pub fn heap_bytes(&self) -> usize {
        self.labels.heap_bytes() + self.edge_labels.heap_bytes() + self.kinds.heap_bytes()
    }
}
