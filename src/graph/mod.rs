//! What a graph, a label, a pattern and a canonical code are.
//!
//! A graph has three forms. [`Graph`] spells its labels out and is what files and messages turn
//! into. [`Numbered`] has its labels replaced by numbers from a [`Dictionary`] and its edges in a
//! normal form, and is what mining and edit distance work on. [`Coded`] also numbers each atom's
//! properties, and is what shards store and match patterns against. Each kernel lists the edges by
//! vertex in a [`Csr`], unless it says why not, and keeps small sets of vertices in a [`Mask`].

mod atom;
mod bitset;
mod budget;
mod coded;
mod csr;
pub(crate) mod dfs_code;
mod label;
mod limits;
mod mask;
mod model;
mod numbered;
mod pattern;
mod prefetch;
mod vocabulary;

pub(crate) use atom::{Atom, AtomCount, AtomTest};
pub(crate) use bitset::{BitSet, ones};
pub(crate) use budget::{Budget, Expired, Fuel};
pub(crate) use coded::{Coded, Coder, EdgeKind};
pub(crate) use csr::{Csr, HalfEdge};
pub(crate) use label::{Dictionary, Label, LabelId};
pub(crate) use limits::{LimitExceeded, Limits};
pub(crate) use mask::Mask;
pub(crate) use model::{Chemistry, Contents, Direction, Edge, Graph, GraphError, Source};
pub(crate) use numbered::{Numbered, Renumbering};
pub(crate) use pattern::{EdgeFact, EdgeTest, Pattern, Test, VertexFact, VertexTest};
pub(crate) use prefetch::prefetch;
pub(crate) use vocabulary::{VertexKind, Vocabulary};
