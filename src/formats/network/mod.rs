//! Reads one large graph and the types of its vertices. No limit on the size of a graph applies.

mod attributed;
mod detect;
mod lists;
mod options;
mod rdf;
mod reading;

use std::io::BufRead;

pub(crate) use options::{NetworkBuilder, NetworkFormat, NetworkOptions};

use super::text::{self, Text};
use super::{Input, ReadError};
use crate::graph::Direction;
use reading::Reading;

/// Enough to see past the comments, or the entities of an ontology, at the top of a file.
const START_BYTES: usize = 64 << 10;

/// Fills `network`, and returns its direction with warnings about its files.
pub(crate) fn read_network(
    edges: Input,
    types: Option<Input>,
    options: NetworkOptions,
    network: &mut dyn NetworkBuilder,
) -> Result<(Direction, Vec<String>), ReadError> {
    let type_attribute = options.type_attribute.filter(|_| types.is_none());
    let mut reading = Reading::new(NetworkOptions { type_attribute, ..options }, network);
    reading.read_file(text::open(edges)?, read_edges)?;
    if let Some(types) = types {
        reading.options = options;
        reading.read_file(text::open(types)?, lists::read_types)?;
    }
    Ok((reading.direction, reading.warnings))
}

fn read_edges(mut text: Text, reading: &mut Reading) -> Result<(), ReadError> {
    while text.pending().len() < START_BYTES && !text.has_ended() {
        text.read_more()?;
    }
    let format =
        reading.options.format.map_or_else(|| detect::format(text.pending(), text.name()), Ok);
    match format.map_err(|cause| reading.unreadable(cause))? {
        NetworkFormat::Edges => lists::read_edges(text, reading)?,
        NetworkFormat::GraphMl => attributed::read_graphml(text, reading)?,
        NetworkFormat::NTriples => rdf::read_ntriples(text, reading)?,
        NetworkFormat::Turtle => rdf::read_turtle(text, reading)?,
        NetworkFormat::RdfXml => {
            // The text is UTF-8 by now, and the parser would refuse a declaration that says otherwise.
            if text.pending().starts_with("<?xml") {
                text.consume(text.pending().find('>').map_or(0, |last| last + 1));
            }
            rdf::read_xml(text, reading)?;
        }
    }
    if reading.network.vertex_names().is_empty() {
        return Err(reading.nothing_readable("edge"));
    }
    Ok(())
}
