//! Reads a network's files into a [`Draft`].

#[cfg(test)]
mod tests;

use super::draft::Draft;
use super::source::{NetworkSource, OpenError};
use crate::formats::Input;
use crate::formats::network::{NetworkBuilder, NetworkOptions, read_network};
use crate::graph::Label;

/// The network, and warnings about its files.
pub(super) fn read(source: &NetworkSource) -> Result<(Draft, Vec<String>), OpenError> {
    read_inputs(source, Input::from_argument(&source.edges), source.types.clone().map(Input::Path))
}

/// Reads these inputs in place of the source's files.
pub(super) fn read_inputs(
    source: &NetworkSource,
    edges: Input,
    types: Option<Input>,
) -> Result<(Draft, Vec<String>), OpenError> {
    let NetworkSource { directed, format, header, strict, .. } = *source;
    let type_attribute = source.type_attribute.as_deref();
    let options = NetworkOptions { directed, format, header, type_attribute, strict };
    let mut draft = Draft::default();
    let (direction, warnings) = read_network(edges, types, options, &mut draft)?;
    draft.direction = direction;
    Ok((draft, warnings))
}

impl NetworkBuilder for Draft {
    fn vertex(&mut self, name: &str) -> u32 {
        self.vertices.intern(name)
    }

    fn vertex_names(&self) -> &[Label] {
        self.vertices.all()
    }

    fn edge(&mut self, from: u32, to: u32) {
        self.edges.push((from, to));
    }

    fn named_edge(&mut self, from: &str, to: &str) {
        self.add_edge(from, to);
    }

    fn vertex_type(&mut self, vertex: u32, name: &str) {
        self.add_type(vertex, name);
    }
}
