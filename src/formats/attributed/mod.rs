//! Formats whose vertices have names and attributes. Each parser gives an [`AttributedGraph`], from
//! which a collection takes labels and a network takes types.

mod bracketed;
mod dot;
mod gml;
mod graph;
pub(super) mod graphml;
mod keys;
mod labels;
pub(super) mod node_link;

pub(super) use bracketed::Bracketed;
pub(super) use dot::DOT;
pub(super) use gml::GML;
pub(super) use graph::{Attribute, AttributedGraph, Part, Scope};
pub(super) use labels::{labelled, scope_of_labels};
