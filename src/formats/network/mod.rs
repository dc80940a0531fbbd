//! Reads one large graph and the types of its vertices. No limit on the size of a graph applies.

mod attributed;
mod detect;
mod lists;
mod options;
mod rdf;
mod reading;
mod triples;

use std::io::BufRead;

pub(crate) use options::{NetworkBuilder, NetworkFormat, NetworkOptions};

use super::attributed::{DOT, GML};
use super::input::{self, ByteStream};
use super::text::{self, Text};
use super::{Input, ReadError, ReadOptions};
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
    let edges = choose(edges, &["edge", "link", "interaction"], &mut reading)?;
    reading.read_file(edges, read_edges)?;
    if let Some(types) = types {
        reading.options = options;
        let types = choose(types, &["type", "node", "vert"], &mut reading)?;
        reading.read_file(types, lists::read_types)?;
    }
    Ok((reading.direction, reading.warnings))
}

/// The text of `input`. Of several files or sheets, it is the one whose name has one of `words`, or
/// else the first sheet.
fn choose(input: Input, words: &[&str], reading: &mut Reading) -> Result<Text, ReadError> {
    let name = input.name();
    let mut files = input::files(ByteStream::open(input)?)?;
    if files.len() == 1 {
        return Text::new(files.remove(0), None);
    }
    let fits = |&at: &usize| {
        let own_name = files[at].name.rsplit('/').next().unwrap_or_default().to_lowercase();
        words.iter().any(|word| own_name.contains(word))
    };
    let chosen = match (0..files.len()).filter(fits).collect::<Vec<_>>()[..] {
        [only] => only,
        _ if files[0].is_table => 0,
        _ => return Err(input::several_files(&name, &files)),
    };
    let (count, file) = (files.len(), files.swap_remove(chosen));
    reading
        .warnings
        .push(format!("{name}: of its {count} files or sheets, only {} is read", file.name));
    text::open_stream(file)
}

fn read_edges(mut text: Text, reading: &mut Reading) -> Result<(), ReadError> {
    text.read_sample(START_BYTES, ReadOptions::default().record_bytes(), |_| false)?;
    let format =
        reading.options.format.map_or_else(|| detect::format(text.pending(), text.name()), Ok);
    match format.map_err(|cause| reading.unreadable(cause))? {
        NetworkFormat::Edges => lists::read_edges(text, false, reading)?,
        NetworkFormat::Sif => lists::read_edges(text, true, reading)?,
        NetworkFormat::Json => attributed::read_node_link(text, reading)?,
        NetworkFormat::Dot => attributed::read_bracketed(text, &DOT, &[], reading)?,
        // A node's id is a mere number, so networkx and igraph name vertices by these.
        NetworkFormat::Gml => attributed::read_bracketed(text, &GML, &["label", "name"], reading)?,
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
