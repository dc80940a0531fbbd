//! A consumer whose fatal error reaches whoever reads from it.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext};
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;

use super::connection::Connection;
use super::reporter::{Reporter, Reporting, poll};
use crate::kafka::error::KafkaError;

pub(in crate::kafka) struct Consumer<C: ConsumerContext = Reporter>(ManuallyDrop<BaseConsumer<C>>);

/// Whether librdkafka has passed over a batch that it could not read, and goes on after it.
pub(in crate::kafka) fn is_corruption(error: &LibraryError) -> bool {
    use RDKafkaErrorCode::{BadCompression, BadMessage, InvalidMessage, NotImplemented};
    let code = error.rdkafka_error_code();
    matches!(code, Some(BadMessage | BadCompression | InvalidMessage | NotImplemented))
}

impl Consumer {
    /// One that is told its partitions, and neither joins a group nor commits.
    pub fn new(connection: &Connection, own: &[(&str, &str)]) -> Result<Self, KafkaError> {
        // librdkafka assigns nothing without the name of a group.
        let group = format!("{}.readers", connection.settings.topic_prefix);
        let own = [&[("group.id", group.as_str())], own].concat();
        connection.consumer(&own, Reporter::default()).map(Self::wrap)
    }
}

impl<C: ConsumerContext + Reporting> Consumer<C> {
    pub(super) fn wrap(consumer: BaseConsumer<C>) -> Self {
        Self(ManuallyDrop::new(consumer))
    }

    /// Looks a topic up before it is assigned. Otherwise librdkafka asks for the first offset before
    /// it knows the leader, and tries again only after half a second or more.
    pub fn look_up(&self, topic: &str) {
        _ = self.0.fetch_metadata(Some(topic), Duration::from_secs(1));
    }

    /// The next record or error. `None` if none came in time, or after a rebalance.
    pub fn poll(&self, wait: Duration) -> Option<Result<BorrowedMessage<'_>, LibraryError>> {
        poll(&self.0, wait)
    }

    /// The next record, if one comes in time, for a reader that can do without a damaged one. An
    /// error means that the consumer will never read again.
    pub fn next_record(&self, wait: Duration) -> Result<Option<BorrowedMessage<'_>>, LibraryError> {
        match self.poll(wait) {
            Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => Err(error),
            polled => Ok(polled.and_then(Result::ok)),
        }
    }

    /// The offset of the end of a partition that was just polled. On a broker that has only just
    /// become the leader, it may lie before an end that another broker gave earlier.
    pub fn end_met(&self) -> i64 {
        self.0.context().reporter().last_end.load(Ordering::Relaxed)
    }

    /// librdkafka's words for the error that was just polled.
    pub fn reason(&self) -> String {
        self.0.context().reporter().last_trouble().map(|trouble| trouble.reason).unwrap_or_default()
    }
}

impl<C: ConsumerContext> Drop for Consumer<C> {
    fn drop(&mut self) {
        // Destroying a consumer that has failed can hang, and its error would never be reported.
        if self.0.client().fatal_error().is_none() {
            // SAFETY: it is dropped only here, and never used afterwards.
            unsafe { ManuallyDrop::drop(&mut self.0) }
        }
    }
}

impl<C: ConsumerContext> Deref for Consumer<C> {
    type Target = BaseConsumer<C>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<C: ConsumerContext> DerefMut for Consumer<C> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use rdkafka::ClientConfig;
    use rdkafka::bindings::rd_kafka_test_fatal_error;
    use rdkafka::types::RDKafkaRespErr::RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID as FENCED;

    use super::*;

    fn read_until_it_fails() -> Option<LibraryError> {
        let consumer =
            ClientConfig::new().set("group.id", "g").create_with_context(Reporter::default());
        let reader: Consumer = Consumer::wrap(consumer.unwrap());
        let read = || reader.next_record(Duration::from_millis(50)).map(|read| read.is_some());
        assert_eq!(read(), Ok(false));
        // SAFETY: the handle is alive, and the reason is a C string.
        unsafe {
            rd_kafka_test_fatal_error(reader.client().native_ptr(), FENCED, c"test".as_ptr())
        };
        (0..100).find_map(|_| read().err())
    }

    #[test]
    fn a_fatal_error_is_returned_past_the_drop() {
        let (report, outcome) = mpsc::channel();
        std::thread::spawn(move || report.send(read_until_it_fails()));
        let error = outcome.recv_timeout(Duration::from_secs(60)).unwrap();
        assert!(matches!(error, Some(LibraryError::MessageConsumptionFatal(_))), "{error:?}");
    }
}
