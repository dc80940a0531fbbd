//! One stored graph: a CRC-32 of its id and body (little-endian), then the body, which is the graph
//! as clients send it in MessagePack.
//!
//! The wire form never changes, and keeps a molecule's own text, so a later release is free to
//! perceive and index it anew. The checksum is made before the bytes reach the database, so it also
//! catches damage that a rewritten page would otherwise take in under a fresh page checksum.

use crate::chem::Semantics;
use crate::formats::GraphSpec;
use crate::graph::{Contents, Graph, Limits};

/// A stored graph passed the limits of its day, and must still be read if they have been lowered.
pub(crate) const NO_LIMITS: Limits = Limits {
    graph_vertices: u32::MAX as usize,
    graph_edges: u32::MAX as usize,
    query_vertices: u32::MAX as usize,
    id_bytes: u32::MAX as usize,
    fields: u32::MAX as usize,
    field_bytes: u32::MAX as usize,
    request_bytes: u32::MAX as usize,
    nesting_depth: u32::MAX as usize,
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoredGraphError {
    #[error("its checksum is wrong")]
    Checksum,
    #[error(transparent)]
    Encoding(#[from] rmp_serde::decode::Error),
    #[error(transparent)]
    Graph(#[from] crate::formats::SpecError),
}

/// Appends the body of a record, which is the same in a data directory and on Kafka.
pub(crate) fn write_body(graph: &Graph, buffer: &mut Vec<u8>) {
    rmp_serde::encode::write_named(buffer, &GraphSpec::from_graph(graph))
        .expect("a graph has a wire form, and a vector takes every write");
}

/// With no `contents`, the body's own form says whether it is a molecule.
pub(crate) fn read_body(
    body: &[u8],
    contents: Option<Contents>,
    semantics: Semantics,
) -> Result<Graph, StoredGraphError> {
    let spec: GraphSpec = rmp_serde::from_slice(body)?;
    Ok(match semantics {
        Semantics::Current => spec.to_stored_graph(contents, &NO_LIMITS)?,
        // One that only the current meanings can read was written after an upgrade.
        earlier => spec
            .to_graph_as(earlier, contents, &NO_LIMITS)
            .or_else(|_| spec.to_graph(contents, &NO_LIMITS))?,
    })
}

pub(super) fn encode<'a>(id: &str, graph: &Graph, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    buffer.extend([0; 4]);
    write_body(graph, buffer);
    let checksum = checksum(id, &buffer[4..]);
    buffer[..4].copy_from_slice(&checksum);
    buffer
}

pub(super) fn decode(
    id: &str,
    record: &[u8],
    contents: Contents,
) -> Result<Graph, StoredGraphError> {
    let (stated, body) = record.split_first_chunk().ok_or(StoredGraphError::Checksum)?;
    if *stated != checksum(id, body) {
        return Err(StoredGraphError::Checksum);
    }
    read_body(body, Some(contents), Semantics::Current)
}

fn checksum(id: &str, body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(id.as_bytes());
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}
