//! The records of the `graphs` topic.
//!
//! The key is the graph's id in UTF-8. The value is one byte of format version, then the graph in
//! MessagePack as a client would send it. A null value deletes the id.

use super::FORMAT_VERSION;
use super::error::RecordError;
use crate::formats::GraphSpec;
use crate::graph::{Graph, Limits};

pub(super) fn encode(graph: &Graph) -> Vec<u8> {
    let mut value = vec![FORMAT_VERSION];
    let written = rmp_serde::encode::write_named(&mut value, &GraphSpec::from_graph(graph));
    written.expect("a graph can be written to memory");
    value
}

pub(super) fn decode_id(key: Option<&[u8]>) -> Result<String, RecordError> {
    let key = key.ok_or_else(|| RecordError::damaged("it has no key"))?;
    str::from_utf8(key).map(str::to_owned).map_err(RecordError::damaged)
}

pub(super) fn decode(value: &[u8]) -> Result<Graph, RecordError> {
    let spec: GraphSpec =
        rmp_serde::from_slice(after_version(value)?).map_err(RecordError::damaged)?;
    // The graph was within the limits of the node that took it, which may not be this node's.
    let any_size = u32::MAX as usize;
    let limits = Limits { graph_vertices: any_size, graph_edges: any_size, ..Limits::default() };
    spec.to_graph(None, &limits).map_err(RecordError::damaged)
}

/// What follows the version byte of an internal record.
pub(super) fn after_version(value: &[u8]) -> Result<&[u8], RecordError> {
    match value.split_first() {
        Some((&FORMAT_VERSION, rest)) => Ok(rest),
        Some((&version, _)) => Err(RecordError::Version(version.into())),
        None => Err(RecordError::damaged("it is empty")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Edge;

    #[test]
    fn a_graph_comes_back_as_it_was() {
        let edges = vec![Edge::new(1, 0, "".into()), Edge::new(1, 1, "*".into())];
        let graph = Graph::new(vec!["é".into(), "".into(), "7".into()], edges).unwrap();
        assert_eq!(decode(&encode(&graph)), Ok(graph));
    }

    #[test]
    fn a_later_version_and_a_cut_record_are_refused() {
        let mut value = encode(&Graph::new(vec!["A".into()], Vec::new()).unwrap());
        for length in 0..value.len() {
            assert!(matches!(decode(&value[..length]), Err(RecordError::Damaged(_))));
        }
        value[0] = 2;
        assert_eq!(decode(&value), Err(RecordError::Version(2)));
    }
}
