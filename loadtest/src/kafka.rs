//! Requests over Kafka. Each carries its ticket in a header, which the service copies to the reply.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::thread::JoinHandle;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::message::{BorrowedMessage, Header, Headers, OwnedHeaders};
use rdkafka::producer::{BaseRecord, DeliveryResult, ProducerContext, ThreadedProducer};
use rdkafka::{ClientConfig, ClientContext, Message as _, Offset, TopicPartitionList};

use crate::Error;
use crate::options::Options;
use crate::transport::{Arrival, Message, Reply, Ticket, Transport};

const METADATA_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Kafka {
    producer: ThreadedProducer<Deliveries>,
    arrivals: Sender<Arrival>,
    queries: String,
    updates: String,
    /// Names this run, so that replies to other clients are passed over.
    header: String,
    stop: Arc<AtomicBool>,
    listener: Option<JoinHandle<()>>,
}

impl Kafka {
    pub fn start(
        brokers: &str,
        options: &Options,
        arrivals: Sender<Arrival>,
    ) -> Result<Self, Error> {
        let header = format!("loadtest-{:08x}", fastrand::u32(..));
        let topic = |name| format!("{}.{name}", options.topic_prefix);
        let config = |defaults: &[(&str, &str)]| {
            let mut config = ClientConfig::new();
            let given =
                options.properties.iter().map(|(key, value)| (key.as_str(), value.as_str()));
            let common = [("socket.nagle.disable", "true"), ("allow.auto.create.topics", "false")];
            for (key, value) in defaults.iter().copied().chain(common).chain(given) {
                config.set(key, value);
            }
            config.set("bootstrap.servers", brokers).set("allow.auto.create.topics", "false");
            config
        };
        let consumer: BaseConsumer = config(&[
            ("group.id", &header),
            ("enable.auto.commit", "false"),
            ("fetch.queue.backoff.ms", "10"),
        ])
        .create()?;
        consumer.assign(&ends_of(&consumer, &[topic("results"), topic("acks")])?)?;

        // Idempotence keeps the generator's own retries from showing as duplicates. Without
        // stickiness, queries spread evenly over the partitions and so over the nodes.
        let producer = config(&[
            ("enable.idempotence", "true"),
            ("linger.ms", "2"),
            ("sticky.partitioning.linger.ms", "2"),
        ])
        .create_with_context(Deliveries(arrivals.clone()))?;

        let stop = Arc::<AtomicBool>::default();
        let listener = std::thread::spawn({
            let (header, arrivals, stop) = (header.clone(), arrivals.clone(), stop.clone());
            move || listen(&consumer, &header, &arrivals, &stop)
        });
        let (queries, updates) = (topic("queries"), topic("updates"));
        Ok(Self { producer, arrivals, queries, updates, header, stop, listener: Some(listener) })
    }
}

impl Transport for Kafka {
    fn send(&mut self, ticket: Ticket, message: Message) {
        let header = Header { key: &self.header, value: Some(&ticket.to_be_bytes()) };
        let topic = if message.updates.is_some() { &self.updates } else { &self.queries };
        let mut record = BaseRecord::<str, [u8], _>::with_opaque_to(topic, ticket as usize)
            .payload(&message.body)
            .headers(OwnedHeaders::new().insert(header));
        record.key = message.updates.as_deref();
        if let Err((error, _)) = self.producer.send(record) {
            let _ = self.arrivals.send(Arrival::now(ticket, Reply::failure(error)));
        }
    }
}

impl Drop for Kafka {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        let _ = self.listener.take().map(JoinHandle::join);
    }
}

/// Reports the requests that the broker did not take.
struct Deliveries(Sender<Arrival>);

impl ClientContext for Deliveries {}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = usize;

    fn delivery(&self, result: &DeliveryResult<'_>, ticket: usize) {
        if let Err((error, _)) = result {
            let _ = self.0.send(Arrival::now(ticket as Ticket, Reply::failure(error)));
        }
    }
}

/// Offsets are fixed now: "the end" would be looked up later, and could skip the first replies.
fn ends_of(consumer: &BaseConsumer, topics: &[String]) -> Result<TopicPartitionList, Error> {
    let mut ends = TopicPartitionList::new();
    for topic in topics {
        let metadata = consumer.fetch_metadata(Some(topic), METADATA_TIMEOUT)?;
        let partitions = metadata.topics().first().map_or(&[][..], |topic| topic.partitions());
        if partitions.is_empty() {
            return Err(Error::NoTopic(topic.clone()));
        }
        for partition in partitions {
            let (_, end) = consumer.fetch_watermarks(topic, partition.id(), METADATA_TIMEOUT)?;
            ends.add_partition_offset(topic, partition.id(), Offset::Offset(end))?;
        }
    }
    Ok(ends)
}

fn listen(consumer: &BaseConsumer, header: &str, arrivals: &Sender<Arrival>, stop: &AtomicBool) {
    let mut parts = Parts::default();
    while !stop.load(Ordering::Relaxed) {
        // The client retries after an error, and replies that never come are reported as lost.
        let Some(Ok(record)) = consumer.poll(Duration::from_millis(100)) else { continue };
        let Some(ticket) = ticket_of(&record, header) else { continue };
        if let Some(reply) = parts.add(ticket, Reply::decode(record.payload().unwrap_or_default()))
        {
            let _ = arrivals.send(Arrival::now(ticket, reply));
        }
    }
}

fn ticket_of(record: &BorrowedMessage<'_>, name: &str) -> Option<Ticket> {
    let header = record.headers()?.iter().find(|header| header.key == name)?;
    header.value?.try_into().ok().map(Ticket::from_be_bytes)
}

/// Results that came in several records, until they are whole.
#[derive(Default)]
struct Parts(HashMap<Ticket, BTreeMap<usize, Reply>>);

impl Parts {
    fn add(&mut self, ticket: Ticket, reply: Reply) -> Option<Reply> {
        let (Some(part), Some(parts)) = (reply.part, reply.parts) else { return Some(reply) };
        let received = self.0.entry(ticket).or_default();
        received.insert(part, reply);
        if received.len() < parts {
            return None;
        }
        self.0.remove(&ticket)?.into_values().reduce(|mut whole, part| {
            whole.ids.extend(part.ids);
            whole.distances.extend(part.distances);
            whole
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_in_parts_arrives_once_it_is_whole() {
        let part = |part, id: &str| Reply {
            part: Some(part),
            parts: Some(2),
            ids: vec![id.into()],
            ..Reply::default()
        };
        let mut parts = Parts::default();
        assert!(parts.add(7, part(1, "b")).is_none());
        assert!(parts.add(7, part(1, "b")).is_none());
        assert!(parts.add(8, part(0, "x")).is_none());
        assert_eq!(parts.add(7, part(0, "a")).unwrap().ids, ["a", "b"]);
    }
}
