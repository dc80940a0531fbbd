//! The records of the `graphs` topic.
//!
//! The key is the graph's id in UTF-8. The value is the byte 1, then the graph in MessagePack as a
//! client would send it. A null value deletes the id.
//!
//! Bookkeeping records have keys of their own, and say what they have to say in a header. In the
//! first format their value is null, so that the first release takes them for deletes, and the
//! broker drops them as it does any tombstone. Later the value is the format's number, and they stay.

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use crate::actors::Change;
use crate::chem::Semantics;
use crate::engine::shard_of;
use crate::formats::GraphSpec;
use crate::graph::Graph;
use crate::kafka::client::{Outgoing, header, one_header};
use crate::kafka::error::RecordError;
use crate::kafka::version::FormatVersion;
use crate::protocol::{ErrorCode, Failure};
use crate::store::NO_LIMITS;
use crate::store::record::{read_body, write_body};

const GRAPH: u8 = 1;
const BOOKKEEPING: &str = "\0graphsieve/";

/// Where in the `updates` topic a change came from. The order is that in which they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::kafka) struct Source {
    /// A hash of the topic's id, since offsets start again in a topic that is created again.
    pub topic: u64,
    pub partition: u32,
    pub offset: i64,
    /// Its place in an array of updates.
    pub index: u32,
}

impl Source {
    const HEADER: &str = "source";

    pub fn of(record: &BorrowedMessage<'_>) -> Option<Self> {
        let (topic, partition, offset, index) =
            rmp_serde::from_slice(header(record, Self::HEADER)?).ok()?;
        Some(Self { topic, partition, offset, index })
    }
}

/// A record that is ready to be written.
pub(in crate::kafka) struct Entry {
    pub id: String,
    value: Option<Vec<u8>>,
    header: Option<(&'static str, Vec<u8>)>,
}

impl Entry {
    pub fn new(
        Change { id, graph }: Change,
        most_bytes: usize,
        format: FormatVersion,
    ) -> Result<Self, Failure> {
        graph.iter().try_for_each(|graph| check_readable(graph, format))?;
        if id.starts_with(BOOKKEEPING) {
            let rule = format_args!("ids that start with {BOOKKEEPING:?} are reserved");
            return Err(Failure::invalid_request(rule));
        }
        let entry = Self { id, value: graph.as_ref().map(encode), header: None };
        if entry.bytes() > most_bytes {
            let message = format!(
                "{} bytes in a stored graph is past the limit of {most_bytes} \
                 (setting kafka.record_bytes, and max.message.bytes of the graphs topic)",
                entry.bytes()
            );
            return Err(Failure::new(ErrorCode::LimitExceeded, message));
        }
        Ok(entry)
    }

    /// A record that changes no graph. Compaction keeps the last of each name in each shard.
    pub fn bookkeeping(name: &str, shard: u32, shards: u32, format: FormatVersion) -> Self {
        let mut ids = (0u64..).map(|salt| format!("{BOOKKEEPING}{name}/{salt}"));
        let id = ids.find(|id| shard_of(id, shards) == shard).expect("the salts do not end");
        Self { id, value: (format > FormatVersion::FIRST).then(|| vec![format.0]), header: None }
    }

    pub fn with_header(self, name: &'static str, value: Vec<u8>) -> Self {
        Self { header: Some((name, value)), ..self }
    }

    pub fn with_source(self, Source { topic, partition, offset, index }: Source) -> Self {
        let value = rmp_serde::to_vec(&(topic, partition, offset, index));
        self.with_header(Source::HEADER, value.expect("numbers can be written to memory"))
    }

    pub fn bytes(&self) -> usize {
        self.id.len() + self.value.as_ref().map_or(0, Vec::len)
    }

    /// The producer's murmur2 partitioner sends it to the partition of its shard.
    pub fn to<'a>(&'a self, topic: &'a str) -> Outgoing<'a> {
        let (key, value) = (Some(self.id.as_bytes()), self.value.as_deref());
        let headers = self.header.as_ref().map(|(name, value)| one_header(name, value));
        Outgoing { topic, partition: None, key, value, headers }
    }
}

pub(in crate::kafka) fn is_bookkeeping(record: &BorrowedMessage<'_>) -> bool {
    record.key().is_some_and(|key| key.starts_with(BOOKKEEPING.as_bytes()))
}

/// A node of the release that made the format would stop at a record that it cannot read.
fn check_readable(graph: &Graph, format: FormatVersion) -> Result<(), Failure> {
    if format == FormatVersion::FIRST && GraphSpec::needs_fields(graph) {
        let message = "older nodes could not read its fields; run `graphsieve upgrade` first";
        return Err(Failure::new(ErrorCode::InvalidGraph, message));
    }
    if format == FormatVersion::LATEST || !GraphSpec::source_depends_on_semantics(graph) {
        return Ok(());
    }
    let read = GraphSpec::from_graph(graph).to_graph_as(format.semantics(), None, &NO_LIMITS);
    read.map(drop).map_err(|cause| {
        let message =
            format_args!("older nodes could not read it ({cause}); run `graphsieve upgrade` first");
        Failure::new(ErrorCode::InvalidGraph, message)
    })
}

fn encode(graph: &Graph) -> Vec<u8> {
    let mut value = vec![GRAPH];
    write_body(graph, &mut value);
    value
}

pub(in crate::kafka) fn decode_id(key: Option<&[u8]>) -> Result<String, RecordError> {
    let key = key.ok_or_else(|| RecordError::damaged("it has no key"))?;
    str::from_utf8(key).map(str::to_owned).map_err(RecordError::damaged)
}

/// The graph that a value holds. A bookkeeping record has none, like a delete.
pub(in crate::kafka) fn decode_value(
    value: &[u8],
    semantics: Semantics,
) -> Result<Option<Graph>, RecordError> {
    match value {
        [GRAPH, body @ ..] => {
            read_body(body, None, semantics).map(Some).map_err(RecordError::damaged)
        }
        [version, ..] if *version > FormatVersion::LATEST.0 => {
            Err(RecordError::Version((*version).into()))
        }
        [version] if *version > FormatVersion::FIRST.0 => Ok(None),
        _ => Err(RecordError::damaged("it holds no graph")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Edge;

    fn decode_value(value: &[u8]) -> Result<Option<Graph>, RecordError> {
        super::decode_value(value, Semantics::Current)
    }

    #[test]
    fn a_graph_comes_back_as_it_was() {
        let edges = vec![Edge::new(1, 0, "".into()), Edge::new(1, 1, "*".into())];
        let graph = Graph::new(vec!["é".into(), "".into(), "7".into()], edges).unwrap();
        assert_eq!(decode_value(&encode(&graph)), Ok(Some(graph)));
    }

    #[test]
    fn a_later_version_and_a_cut_record_are_refused() {
        let mut value = encode(&Graph::new(vec!["A".into()], Vec::new()).unwrap());
        for length in 0..value.len() {
            assert!(matches!(decode_value(&value[..length]), Err(RecordError::Damaged(_))));
        }
        value[0] = 3;
        assert_eq!(decode_value(&value), Err(RecordError::Version(3)));
    }

    #[test]
    fn bookkeeping_lies_in_its_shard_and_is_a_delete_to_the_first_release() {
        for shard in 0..24 {
            let entry = Entry::bookkeeping("name", shard, 24, FormatVersion::FIRST);
            assert_eq!((shard_of(&entry.id, 24), entry.value), (shard, None));
        }
        let lasting = Entry::bookkeeping("name", 0, 1, FormatVersion::LATEST).value.unwrap();
        assert_eq!(decode_value(&lasting), Ok(None));
    }
}
