//! Reads a network's files into a [`Draft`].

#[cfg(test)]
mod tests;

use super::draft::Draft;
use super::source::{NetworkSource, OpenError};
use crate::formats::Input;
use crate::formats::network::{NetworkOptions, read_network};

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
