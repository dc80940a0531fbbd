//! A producer that tells each sender what became of its record.
//!
//! Its queue has no bound of its own: every sender bounds what it has under way.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::message::OwnedHeaders;
use rdkafka::producer::{
    BaseRecord, DeliveryResult, Producer as _, ProducerContext, PurgeConfig, ThreadedProducer,
};
use rdkafka::{ClientContext, Message};

use super::connection::{Connection, REQUEST_TIMEOUT};
use super::reporter::{Reporter, Reporting};
use crate::kafka::error::{Doing, KafkaError};

#[derive(Default)]
pub(in crate::kafka) struct Outgoing<'a> {
    pub topic: &'a str,
    /// By default the key's murmur2 hash chooses.
    pub partition: Option<u32>,
    pub key: Option<&'a [u8]>,
    pub value: Option<&'a [u8]>,
    pub headers: Option<OwnedHeaders>,
}

/// Where the broker put a record.
#[derive(Clone, Copy, Debug)]
pub(in crate::kafka) struct Placed {
    pub partition: u32,
    pub offset: i64,
}

pub(in crate::kafka) type Delivery = Result<Placed, LibraryError>;

pub(in crate::kafka) struct DeliveryCallback(Box<dyn FnOnce(Delivery) + Send + Sync>);

pub(in crate::kafka) struct Producer(ThreadedProducer<DeliveryListener>);

pub(in crate::kafka) fn is_too_large(error: &LibraryError) -> bool {
    error.rdkafka_error_code() == Some(RDKafkaErrorCode::MessageSizeTooLarge)
}

impl Producer {
    /// `batch_bytes` must suit every topic that it writes to: librdkafka never splits a batch that
    /// a broker finds too large.
    pub fn new(
        connection: &Connection,
        batch_bytes: usize,
        own: &[(&str, &str)],
    ) -> Result<Self, KafkaError> {
        let configured = connection.property("batch.size").and_then(|text| text.parse().ok());
        let batch_bytes = batch_bytes.clamp(1, configured.unwrap_or(usize::MAX)).to_string();
        let common = [
            ("batch.size", batch_bytes.as_str()),
            ("queue.buffering.max.messages", "0"),
            ("queue.buffering.max.kbytes", "2147483647"),
        ];
        connection.producer(&[&common, own].concat(), DeliveryListener::default()).map(Self)
    }

    /// Queues a record. `then` is called exactly once, and must not block.
    pub fn send(&self, record: Outgoing<'_>, then: impl FnOnce(Delivery) + Send + Sync + 'static) {
        let record = BaseRecord {
            topic: record.topic,
            partition: record.partition.map(|partition| partition as i32),
            key: record.key,
            payload: record.value,
            timestamp: None,
            headers: record.headers,
            delivery_opaque: Box::new(DeliveryCallback(Box::new(then))),
        };
        if let Err((error, record)) = self.0.send(record) {
            (record.delivery_opaque.0)(Err(error));
        }
    }

    /// Writes records in order, and waits for the outcome of each.
    pub fn send_all<'a>(&self, records: impl IntoIterator<Item = Outgoing<'a>>) -> Vec<Delivery> {
        self.send_all_unless(records, || false)
    }

    /// Like [`send_all`](Self::send_all), but gives up whatever is under way once `gives_up` says
    /// so. Those records may have been written all the same, and the producer is of no more use.
    pub fn send_all_unless<'a>(
        &self,
        records: impl IntoIterator<Item = Outgoing<'a>>,
        gives_up: impl Fn() -> bool,
    ) -> Vec<Delivery> {
        let (report, reports) = mpsc::channel();
        let mut deliveries = Vec::new();
        for (index, record) in records.into_iter().enumerate() {
            let report = report.clone();
            deliveries.push(Err(LibraryError::Canceled));
            if !gives_up() {
                self.send(record, move |delivery| _ = report.send((index, delivery)));
            }
        }
        drop(report);
        loop {
            match reports.recv_timeout(Duration::from_millis(10)) {
                Ok((index, delivery)) => deliveries[index] = delivery,
                Err(RecvTimeoutError::Disconnected) => return deliveries,
                Err(RecvTimeoutError::Timeout) if gives_up() => {
                    self.0.purge(PurgeConfig::default().queue().inflight());
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Fails if the producer can never write again.
    pub fn check(&self) -> Result<(), KafkaError> {
        self.0
            .client()
            .fatal_error()
            .map_or(Ok(()), |(_, cause)| Err(cause).doing("write to Kafka"))
    }

    pub fn under_way(&self) -> usize {
        self.0.in_flight_count() as usize
    }

    pub fn native(&self) -> &impl rdkafka::producer::Producer<DeliveryListener> {
        &self.0
    }

    /// Makes a transactional call that takes a timeout, and really returns soon after it.
    ///
    /// If the coordinator restarts in mid-call, librdkafka can lose the request and wait for ever.
    /// The call is then left behind on its thread. That is harmless: the producer is not used again,
    /// and its successor fences it.
    pub fn transact(
        &self,
        action: &'static str,
        call: impl FnOnce(&Self, Duration) -> Result<(), LibraryError> + Send + 'static,
    ) -> Result<(), KafkaError> {
        let (producer, (report, outcome)) = (Self(self.0.clone()), mpsc::channel());
        let caller = std::thread::Builder::new().name("transaction".into());
        caller.spawn(move || report.send(call(&producer, REQUEST_TIMEOUT))).doing(action)?;
        let outcome = outcome.recv_timeout(REQUEST_TIMEOUT + Duration::from_secs(1));
        outcome.map_err(|_| KafkaError::Hung(action))?.doing(action)
    }

    /// Commits the open transaction, whose records have all been delivered.
    pub fn commit(&self, timeout: Duration) -> Result<(), LibraryError> {
        // If the last delivery report has not been freed yet, rdkafka would sleep for 100 ms.
        for _ in 0..100 {
            if self.under_way() == 0 {
                break;
            }
            std::thread::sleep(Duration::from_micros(200));
        }
        self.0.commit_transaction(timeout)
    }
}

#[derive(Default)]
pub(in crate::kafka) struct DeliveryListener(Reporter);

impl Reporting for DeliveryListener {
    fn reporter(&self) -> &Reporter {
        &self.0
    }
}

impl ClientContext for DeliveryListener {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.0.log(level, facility, message);
    }

    fn stats_raw(&self, statistics: &[u8]) {
        self.0.stats_raw(statistics);
    }

    fn error(&self, error: LibraryError, reason: &str) {
        self.0.error(error, reason);
    }
}

impl ProducerContext for DeliveryListener {
    type DeliveryOpaque = Box<DeliveryCallback>;

    fn delivery(&self, result: &DeliveryResult<'_>, callback: Box<DeliveryCallback>) {
        (callback.0)(match result {
            Ok(record) => {
                Ok(Placed { partition: record.partition() as u32, offset: record.offset() })
            }
            Err((error, _)) => Err(error.clone()),
        });
    }
}
