//! What the replies to one request record have in common.

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, OwnedHeaders};

use crate::kafka::client::{Outgoing, headers};
use crate::kafka::settings::is_topic_name;
use crate::protocol::{Encoding, ErrorCode, Failure, RecordSource};

pub(super) struct Envelope {
    pub source: RecordSource,
    pub encoding: Encoding,
    headers: Option<OwnedHeaders>,
    pub header_bytes: usize,
}

impl Envelope {
    /// Each reply repeats the headers, so they may take only a tenth of its `reply_bytes`. Larger
    /// ones are left out, and refuse the record.
    pub fn of(record: &BorrowedMessage<'_>, reply_bytes: usize) -> (Self, Result<(), Failure>) {
        let source = RecordSource {
            topic: record.topic().to_owned(),
            partition: record.partition(),
            offset: record.offset(),
        };
        let encoding = Encoding::detect(record.payload().unwrap_or_default());
        let bare = Self { source, encoding, headers: None, header_bytes: 0 };
        let header_bytes = header_bytes(record);
        let limit = reply_bytes / 10;
        if header_bytes > limit {
            let message = format!(
                "{header_bytes} bytes of headers is past the limit of {limit} \
                 (a tenth of the setting kafka.part_bytes)"
            );
            return (bare, Err(Failure::new(ErrorCode::LimitExceeded, message)));
        }
        (
            Self {
                headers: record.headers().map(|headers| headers.detach()),
                header_bytes,
                ..bare
            },
            Ok(()),
        )
    }

    pub fn wrap<'a>(&self, topic: &'a str, id: Option<&'a str>, value: &'a [u8]) -> Outgoing<'a> {
        let (key, headers) = (id.map(str::as_bytes), self.headers.clone());
        Outgoing { topic, partition: None, key, value: Some(value), headers }
    }
}

/// An upper bound on what the headers add to a record.
fn header_bytes(record: &BorrowedMessage<'_>) -> usize {
    const LENGTH_PREFIXES: usize = 6;
    headers(record).map(|(name, value)| name.len() + value.len() + LENGTH_PREFIXES).sum()
}

/// Clients may not have the service write to any topic that they like.
pub(super) fn check_reply_to(topic: &str, results: &str) -> Result<(), Failure> {
    if topic.starts_with(results) && is_topic_name(topic) {
        return Ok(());
    }
    Err(Failure::invalid_request(format_args!(
        "reply_to must be the name of a topic that starts with {results}"
    )))
}
