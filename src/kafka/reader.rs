//! A consumer whose fatal error reaches whoever reads from it.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::message::BorrowedMessage;

use super::reporter::{Reporter, Reporting, poll};

pub(super) struct Reader<C: ConsumerContext = Reporter>(ManuallyDrop<BaseConsumer<C>>);

impl<C: ConsumerContext + Reporting> Reader<C> {
    pub fn new(consumer: BaseConsumer<C>) -> Self {
        Self(ManuallyDrop::new(consumer))
    }

    /// The next record or error. `None` if none came in time, or after a rebalance.
    pub fn poll(&self, wait: Duration) -> Option<Result<BorrowedMessage<'_>, LibraryError>> {
        poll(&self.0, wait)
    }

    /// The next record, if one comes in time. An error means that the consumer will never read
    /// again: librdkafka gets over the others by itself.
    pub fn next_record(&self, wait: Duration) -> Result<Option<BorrowedMessage<'_>>, LibraryError> {
        match self.poll(wait) {
            Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => Err(error),
            polled => Ok(polled.and_then(Result::ok)),
        }
    }
}

impl<C: ConsumerContext> Drop for Reader<C> {
    fn drop(&mut self) {
        // Destroying a consumer that has failed can hang, and its error would never be reported.
        if self.0.client().fatal_error().is_none() {
            // SAFETY: it is dropped only here, and never used afterwards.
            unsafe { ManuallyDrop::drop(&mut self.0) }
        }
    }
}

impl<C: ConsumerContext> Deref for Reader<C> {
    type Target = BaseConsumer<C>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<C: ConsumerContext> DerefMut for Reader<C> {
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
        let reader: Reader = Reader::new(consumer.unwrap());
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
