//! Reads a partition from its start to an offset.

use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::KafkaError;
use super::connection::{Connection, discard, introduce};
use super::error::Doing;
use super::topics::list;

/// Visits, in order, at least the committed records before `end`.
pub(super) fn scan(
    connection: &Connection,
    topic: &str,
    partition: u32,
    end: i64,
    mut visit: impl FnMut(&BorrowedMessage<'_>) -> Result<(), KafkaError>,
) -> Result<(), KafkaError> {
    if end == 0 {
        return Ok(());
    }
    let action = format!("read {topic}");
    let reader =
        connection.reader(&[("enable.partition.eof", "true"), ("fetch.wait.max.ms", "10")])?;
    introduce(&reader, topic);
    reader.assign(&list(topic, [(partition, Offset::Beginning)])).doing(&action)?;
    let (mut last_record, mut position) = (Instant::now(), 0);
    while position < end {
        match reader.poll(Duration::from_millis(100)) {
            Some(Ok(record)) => {
                visit(&record)?;
                (last_record, position) = (Instant::now(), record.offset() + 1);
            }
            // The last offsets may be transaction markers, or compacted away.
            Some(Err(LibraryError::PartitionEOF(_))) => break,
            Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => {
                return Err(error).doing(action);
            }
            _ if last_record.elapsed() < connection.connect_timeout() => {}
            _ => return Err("the broker stopped answering").doing(action),
        }
    }
    discard(reader);
    Ok(())
}
