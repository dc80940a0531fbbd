//! One stored graph: a CRC-32 of its id and body (little-endian), then the body, which is the graph
//! as clients send it in MessagePack.
//!
//! The wire form never changes, and keeps a molecule's own text, so a later release is free to
//! perceive and index it anew. The checksum is made before the bytes reach the database, so it also
//! catches damage that a rewritten page would otherwise take in under a fresh page checksum.

use crate::formats::GraphSpec;
use crate::graph::{Contents, Graph, Limits};

/// A stored graph passed the limits of its day, and must still be read if they have been lowered.
pub(crate) const NO_LIMITS: Limits = Limits {
    graph_vertices: u32::MAX as usize,
    graph_edges: u32::MAX as usize,
    query_vertices: u32::MAX as usize,
    id_bytes: u32::MAX as usize,
    request_bytes: u32::MAX as usize,
    nesting_depth: u32::MAX as usize,
};

#[derive(Debug, thiserror::Error)]
pub(super) enum RecordError {
    #[error("its checksum is wrong")]
    Checksum,
    #[error(transparent)]
    Encoding(#[from] rmp_serde::decode::Error),
    #[error(transparent)]
    Graph(#[from] crate::formats::SpecError),
}

pub(super) fn encode<'a>(id: &str, graph: &Graph, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    buffer.extend([0; 4]);
    rmp_serde::encode::write_named(buffer, &GraphSpec::from_graph(graph))
        .expect("a graph has a wire form, and a vector takes every write");
    let checksum = checksum(id, &buffer[4..]);
    buffer[..4].copy_from_slice(&checksum);
    buffer
}

pub(super) fn decode(id: &str, record: &[u8], contents: Contents) -> Result<Graph, RecordError> {
    let (stated, body) = record.split_first_chunk().ok_or(RecordError::Checksum)?;
    if *stated != checksum(id, body) {
        return Err(RecordError::Checksum);
    }
    Ok(rmp_serde::from_slice::<GraphSpec>(body)?.to_graph(Some(contents), &NO_LIMITS)?)
}

fn checksum(id: &str, body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(id.as_bytes());
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}
