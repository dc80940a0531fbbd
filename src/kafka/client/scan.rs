//! Reads a stretch of one partition.

use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::connection::{Connection, discard};
use super::consumer::{Consumer, is_corruption};
use super::topics::partition_list;
use crate::kafka::error::{Doing, KafkaError, RecordError};

/// Visits at least the committed records of these stretches, those of a partition in order. One
/// that ends at `i64::MAX` goes to wherever the partition ends.
pub(in crate::kafka) fn scan(
    connection: &Connection,
    topic: &str,
    stretches: impl IntoIterator<Item = (u32, Range<i64>)>,
    mut visit: impl FnMut(&BorrowedMessage<'_>) -> Result<(), RecordError>,
) -> Result<(), KafkaError> {
    let mut stretches = stretches.into_iter().filter(|(_, offsets)| !offsets.is_empty()).peekable();
    if stretches.peek().is_none() {
        return Ok(());
    }
    let action = format!("read {topic}");
    let own = [("enable.partition.eof", "true"), ("fetch.wait.max.ms", "10")];
    let consumer = Consumer::new(connection, &own)?;
    consumer.look_up(topic);
    // One partition at a time, since an error does not say which partition it is about.
    for (partition, mut offsets) in stretches {
        let start =
            if offsets.start == 0 { Offset::Beginning } else { Offset::Offset(offsets.start) };
        consumer.assign(&partition_list(topic, [(partition, start)])).doing(&action)?;
        let mut last_record = Instant::now();
        while !offsets.is_empty() {
            match consumer.poll(Duration::from_millis(100)) {
                Some(Ok(record)) if record.partition() as u32 == partition => {
                    visit(&record).map_err(|cause| cause.at(&record))?;
                    (last_record, offsets.start) = (Instant::now(), record.offset() + 1);
                }
                // The last offsets may be transaction markers, or compacted away.
                Some(Err(LibraryError::PartitionEOF(ended)))
                    if ended as u32 == partition
                        && (consumer.end_met() >= offsets.end || offsets.end == i64::MAX) =>
                {
                    break;
                }
                Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => {
                    return Err(error).doing(action);
                }
                Some(Err(error)) if is_corruption(&error) => {
                    return Err(KafkaError::Record {
                        topic: topic.to_owned(),
                        partition: partition as i32,
                        offset: offsets.start,
                        cause: RecordError::damaged(consumer.reason()),
                    });
                }
                _ if last_record.elapsed() < connection.connect_timeout() => {}
                _ => return Err("the broker stopped answering").doing(action),
            }
        }
    }
    discard(consumer);
    Ok(())
}
