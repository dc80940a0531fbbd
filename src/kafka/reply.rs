//! What the replies to one request record have in common.

use std::ffi::CStr;
use std::{ptr, slice};

use rdkafka::Message;
use rdkafka::bindings::{rd_kafka_header_get_all, rd_kafka_message_headers};
use rdkafka::message::{BorrowedMessage, OwnedHeaders};
use rdkafka::types::RDKafkaRespErr;

use super::outbox::Outgoing;
use super::settings::is_topic_name;
use crate::protocol::{Encoding, ErrorCode, Failure, RecordSource};

pub(super) struct Envelope {
    pub source: RecordSource,
    pub encoding: Encoding,
    /// They are copied unread: rdkafka panics on a header whose name is not UTF-8.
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

/// The names and values of a record's headers, whatever bytes they hold.
pub(super) fn headers<'a>(
    record: &'a BorrowedMessage<'_>,
) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
    const FOUND: RDKafkaRespErr = RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR;
    (0..).map_while(|index| {
        let (mut all, mut name, mut value, mut size) =
            (ptr::null_mut(), ptr::null(), ptr::null(), 0);
        // SAFETY: the record owns its headers and outlives the slices. The pointers are read only
        // after both calls have succeeded: then `name` is a C string, and `value` is null or has
        // `size` bytes.
        unsafe {
            let is_found = rd_kafka_message_headers(record.ptr(), &mut all) == FOUND
                && rd_kafka_header_get_all(all, index, &mut name, &mut value, &mut size) == FOUND;
            is_found.then(|| {
                let value =
                    if value.is_null() { &[] } else { slice::from_raw_parts(value.cast(), size) };
                (CStr::from_ptr(name).to_bytes(), value)
            })
        }
    })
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
