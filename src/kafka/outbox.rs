//! A producer that tells each sender what became of its record.
//!
//! Its queue has no bound of its own: every sender bounds what it has under way.

use std::sync::mpsc;
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::message::OwnedHeaders;
use rdkafka::producer::{BaseRecord, DeliveryResult, Producer, ProducerContext, ThreadedProducer};
use rdkafka::{ClientContext, Message};

use super::KafkaError;
use super::connection::{Connection, REQUEST_TIMEOUT};
use super::error::Doing;
use super::reporter::{Reporter, Reporting};

#[derive(Default)]
pub(super) struct Outgoing<'a> {
    pub topic: &'a str,
    /// By default the key's murmur2 hash chooses.
    pub partition: Option<u32>,
    pub key: Option<&'a [u8]>,
    pub value: Option<&'a [u8]>,
    pub headers: Option<OwnedHeaders>,
}

/// Where the broker put a record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placed {
    pub partition: u32,
    pub offset: i64,
}

pub(super) type Delivery = Result<Placed, LibraryError>;

pub(super) struct Receipt(Box<dyn FnOnce(Delivery) + Send + Sync>);

pub(super) struct Outbox(ThreadedProducer<Courier>);

impl Outbox {
    pub fn new(connection: &Connection, own: &[(&str, &str)]) -> Result<Self, KafkaError> {
        let unbounded =
            [("queue.buffering.max.messages", "0"), ("queue.buffering.max.kbytes", "2147483647")];
        connection.producer(&[&unbounded, own].concat(), Courier::default()).map(Self)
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
            delivery_opaque: Box::new(Receipt(Box::new(then))),
        };
        if let Err((error, record)) = self.0.send(record) {
            (record.delivery_opaque.0)(Err(error));
        }
    }

    /// Writes records in order, and waits for the outcome of each.
    pub fn send_all<'a>(&self, records: impl IntoIterator<Item = Outgoing<'a>>) -> Vec<Delivery> {
        let (report, reports) = mpsc::channel();
        let mut deliveries = Vec::new();
        for (index, record) in records.into_iter().enumerate() {
            let report = report.clone();
            deliveries.push(Err(LibraryError::Canceled));
            self.send(record, move |delivery| _ = report.send((index, delivery)));
        }
        drop(report);
        reports.into_iter().for_each(|(index, delivery)| deliveries[index] = delivery);
        deliveries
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

    pub fn producer(&self) -> &impl Producer<Courier> {
        &self.0
    }

    /// Makes a transactional call that takes a timeout, and really returns soon after it.
    ///
    /// If the coordinator restarts in mid-call, librdkafka can lose the request and wait for ever.
    /// The call is then left behind on its thread. That is harmless: the producer is not used again,
    /// and its successor shuts it out.
    pub fn transact(
        &self,
        action: &'static str,
        call: impl FnOnce(&Self, Duration) -> Result<(), LibraryError> + Send + 'static,
    ) -> Result<(), KafkaError> {
        let (outbox, (report, outcome)) = (Self(self.0.clone()), mpsc::channel());
        let caller = std::thread::Builder::new().name("transaction".into());
        caller.spawn(move || report.send(call(&outbox, REQUEST_TIMEOUT))).doing(action)?;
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
pub(super) struct Courier(Reporter);

impl Reporting for Courier {
    fn reporter(&self) -> &Reporter {
        &self.0
    }
}

impl ClientContext for Courier {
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

impl ProducerContext for Courier {
    type DeliveryOpaque = Box<Receipt>;

    fn delivery(&self, result: &DeliveryResult<'_>, receipt: Box<Receipt>) {
        (receipt.0)(match result {
            Ok(record) => {
                Ok(Placed { partition: record.partition() as u32, offset: record.offset() })
            }
            Err((error, _)) => Err(error.clone()),
        });
    }
}
