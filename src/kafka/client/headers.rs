//! The headers of a record, whatever bytes they hold: rdkafka panics on a name that is not UTF-8.

use std::ffi::CStr;
use std::{ptr, slice};

use rdkafka::bindings::{rd_kafka_header_get_all, rd_kafka_message_headers};
use rdkafka::message::{BorrowedMessage, Header, OwnedHeaders};
use rdkafka::types::RDKafkaRespErr;

pub(in crate::kafka) fn one_header(key: &str, value: &[u8]) -> OwnedHeaders {
    OwnedHeaders::new_with_capacity(1).insert(Header { key, value: Some(value) })
}

/// The value of the first header of this name.
pub(in crate::kafka) fn header<'a>(record: &'a BorrowedMessage<'_>, key: &str) -> Option<&'a [u8]> {
    headers(record).find(|(name, _)| *name == key.as_bytes()).map(|(_, value)| value)
}

/// The name and the value of each.
pub(in crate::kafka) fn headers<'a>(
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
