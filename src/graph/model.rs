//! A graph as its user gave it.

use serde::{Deserialize, Serialize};

use super::{Atom, Label};
use crate::fields::Fields;

/// Whether the edges of a collection have a direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Direction {
    #[default]
    Undirected,
    Directed,
}

impl Direction {
    pub fn from_flag(directed: bool) -> Self {
        if directed { Self::Directed } else { Self::Undirected }
    }

    pub fn is_directed(self) -> bool {
        self == Self::Directed
    }
}

/// What a collection holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Contents {
    Graphs,
    Molecules,
}

/// An edge between two vertex numbers, carrying a label or a test of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Edge<L> {
    pub from: u32,
    pub to: u32,
    pub label: L,
}

impl<L> Edge<L> {
    pub fn new(from: u32, to: u32, label: L) -> Self {
        Self { from, to, label }
    }

    /// The same edge with its lower end first, unless its direction matters.
    pub fn oriented(self, direction: Direction) -> Self {
        if direction.is_directed() || self.from <= self.to {
            return self;
        }
        Self { from: self.to, to: self.from, label: self.label }
    }
}

/// A labelled graph whose edges all end at vertices that exist.
///
/// Direction belongs to the collection, so edges stay as given, repeats included.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Graph {
    vertices: Vec<Label>,
    edges: Vec<Edge<Label>>,
    chemistry: Option<Chemistry>,
    fields: Fields,
}

/// What a molecule has beyond its elements and bonds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Chemistry {
    /// One for each vertex.
    pub atoms: Vec<Atom>,
    /// One for each edge: whether the bond lies in a ring.
    pub ring_bonds: Vec<bool>,
    pub source: Source,
}

/// The text that a molecule was read from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Smiles(String),
    Molfile(String),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum GraphError {
    #[error("edge {edge} names vertex {vertex}, but there are {vertices}")]
    NoSuchVertex { edge: usize, vertex: u32, vertices: usize },
}

impl Graph {
    pub fn new(vertices: Vec<Label>, edges: Vec<Edge<Label>>) -> Result<Self, GraphError> {
        check_ends(vertices.len(), &edges)?;
        Ok(Self { vertices, edges, chemistry: None, fields: Fields::default() })
    }

    #[cfg(test)]
    pub fn unlabelled(vertices: u32, edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let edges = edges.into_iter().map(|(from, to)| Edge::new(from, to, Label::default()));
        Self::new(vec![Label::default(); vertices as usize], edges.collect()).unwrap()
    }

    /// Makes this graph a molecule. It must have no loop, and one bond at most between two atoms.
    pub fn with_chemistry(self, chemistry: Chemistry) -> Self {
        assert_eq!(chemistry.atoms.len(), self.vertices.len());
        assert_eq!(chemistry.ring_bonds.len(), self.edges.len());
        Self { chemistry: Some(chemistry), ..self }
    }

    pub fn with_fields(self, fields: Fields) -> Self {
        Self { fields, ..self }
    }

    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    pub fn vertices(&self) -> &[Label] {
        &self.vertices
    }

    pub fn edges(&self) -> &[Edge<Label>] {
        &self.edges
    }

    pub fn chemistry(&self) -> Option<&Chemistry> {
        self.chemistry.as_ref()
    }

    pub fn contents(&self) -> Contents {
        if self.chemistry.is_some() { Contents::Molecules } else { Contents::Graphs }
    }
}

pub(super) fn check_ends<L>(vertices: usize, edges: &[Edge<L>]) -> Result<(), GraphError> {
    for (edge, ends) in edges.iter().enumerate() {
        let vertex = ends.from.max(ends.to);
        if vertex as usize >= vertices {
            return Err(GraphError::NoSuchVertex { edge, vertex, vertices });
        }
    }
    Ok(())
}
