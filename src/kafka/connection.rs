//! Makes librdkafka clients.
//!
//! A client's properties come in three layers: defaults chosen for latency, the user's own, and
//! last those that the guarantees rest on. No value of a property ever enters an error.

use std::ffi::CString;
use std::time::{Duration, Instant};

use rdkafka::admin::AdminClient;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::producer::{Producer, ProducerContext, ThreadedProducer};
use rdkafka::types::RDKafkaConfRes;
use rdkafka::{ClientConfig, ClientContext};

use super::error::Doing;
use super::lifeline::STATISTICS;
use super::reader::Reader;
use super::reporter::{Reporter, Reporting, serve_events};
use super::topics::Topics;
use super::{KafkaError, KafkaSettings};

/// How long one request to a broker may take.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);

const DEFAULTS: &[(&str, &str)] = &[
    ("client.id", "graphsieve"),
    ("socket.nagle.disable", "true"),
    ("socket.keepalive.enable", "true"),
    ("reconnect.backoff.max.ms", "1000"),
    ("retry.backoff.ms", "20"),
    ("linger.ms", "1"),
    // A partition that is assigned or resumed waits for the fetch that is under way.
    ("fetch.wait.max.ms", "200"),
    ("fetch.queue.backoff.ms", "10"),
    ("fetch.error.backoff.ms", "100"),
    ("queued.max.messages.kbytes", "8192"),
    // How long a reply waits for a `reply_to` topic that does not exist.
    ("topic.metadata.propagation.max.ms", "5000"),
    ("topic.metadata.refresh.interval.ms", "30000"),
];

const REQUIRED: &[(&str, &str)] = &[
    ("enable.idempotence", "true"),
    ("acks", "all"),
    // A record that timed out may have been written all the same, so none ever times out.
    ("message.timeout.ms", "0"),
    ("partitioner", "murmur2_random"),
    ("isolation.level", "read_committed"),
    ("group.protocol", "classic"),
    ("partition.assignment.strategy", "cooperative-sticky"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "false"),
    ("auto.offset.reset", "earliest"),
];

/// These name one client, and a node has several.
const IDENTITIES: &[&str] = &["group.id", "group.instance.id", "transactional.id"];

#[derive(Clone)]
pub(super) struct Connection {
    pub settings: KafkaSettings,
    pub topics: Topics,
    config: ClientConfig,
}

impl Connection {
    pub fn new(settings: &KafkaSettings) -> Result<Self, KafkaError> {
        settings.check()?;
        let mut config = ClientConfig::new();
        config.set_log_level(RDKafkaLogLevel::Debug);
        for (name, value) in DEFAULTS {
            config.set(*name, *value);
        }
        let session = settings.session_timeout_ms;
        config
            .set("bootstrap.servers", &settings.brokers)
            .set("session.timeout.ms", session.to_string())
            // The others learn of a node that came or went from their next heartbeat.
            .set("heartbeat.interval.ms", (session / 4).min(500).to_string())
            .set("message.max.bytes", settings.record_bytes.to_string())
            .set("batch.size", settings.part_bytes.to_string());
        for (name, value) in settings.properties.iter() {
            if IDENTITIES.contains(&name) || REQUIRED.iter().any(|(fixed, _)| name == *fixed) {
                tracing::warn!(property = name, "ignoring a Kafka property that graphsieve sets");
                continue;
            }
            check_property(name, value)?;
            config.set(name, value);
        }
        for (name, value) in REQUIRED {
            config.set(*name, *value);
        }
        Ok(Self { settings: settings.clone(), topics: Topics::new(&settings.topic_prefix), config })
    }

    fn create<T, C>(&self, own: &[(&str, &str)], context: C) -> Result<T, KafkaError>
    where
        T: FromClientConfigAndContext<C>,
        C: ClientContext,
    {
        let mut config = self.config.clone();
        for (name, value) in own {
            config.set(*name, *value);
        }
        config.create_with_context(context).doing("create a Kafka client")
    }

    /// It must be polled now and then, or its reports pile up.
    pub fn consumer<C: ConsumerContext + Reporting>(
        &self,
        own: &[(&str, &str)],
        context: C,
    ) -> Result<BaseConsumer<C>, KafkaError> {
        let consumer: BaseConsumer<C> = self.create(&[own, &[STATISTICS]].concat(), context)?;
        Reporter::watch(consumer.client(), self.servers());
        Ok(consumer)
    }

    pub fn producer<C: ProducerContext + Reporting + 'static>(
        &self,
        own: &[(&str, &str)],
        context: C,
    ) -> Result<ThreadedProducer<C>, KafkaError> {
        let producer: ThreadedProducer<C> = self.create(&[own, &[STATISTICS]].concat(), context)?;
        Reporter::watch(producer.client(), self.servers());
        Ok(producer)
    }

    pub fn admin(&self) -> Result<AdminClient<Reporter>, KafkaError> {
        self.create(&[], Reporter::default())
    }

    fn servers(&self) -> CString {
        // No client can be created from a list that holds a NUL.
        self.config
            .get("bootstrap.servers")
            .and_then(|list| CString::new(list).ok())
            .unwrap_or_default()
    }

    /// A consumer that is told its partitions, and neither joins a group nor commits.
    pub fn reader(&self, own: &[(&str, &str)]) -> Result<Reader, KafkaError> {
        // librdkafka assigns nothing without the name of a group.
        let group = format!("{}.readers", self.settings.topic_prefix);
        self.consumer(&[&[("group.id", group.as_str())], own].concat(), Reporter::default())
            .map(Reader::new)
    }

    /// A client for questions about topics. It fetches nothing, so no question waits behind a fetch.
    pub fn inquirer(&self) -> Result<BaseConsumer<Reporter>, KafkaError> {
        self.consumer(&[], Reporter::default())
    }

    pub fn connect_timeout(&self) -> Duration {
        Duration::from_millis(self.settings.connect_timeout_ms.into())
    }

    /// Waits for a broker to answer. Wrong credentials end the wait at once.
    pub fn reach(&self) -> Result<BaseConsumer<Reporter>, KafkaError> {
        let (client, started) = (self.inquirer()?, Instant::now());
        loop {
            let patience = Duration::from_secs(1).max(started.elapsed() / 4);
            let Err(error) = client.fetch_metadata(Some(&self.topics.graphs), patience) else {
                return Ok(client);
            };
            serve_events(&client);
            let trouble = client.context().last_trouble();
            let refused = trouble.as_ref().is_some_and(|trouble| trouble.is_refusal);
            if refused || started.elapsed() >= self.connect_timeout() {
                let cause = trouble.map_or_else(|| error.to_string(), |trouble| trouble.reason);
                return Err(KafkaError::Unreachable {
                    brokers: self.settings.brokers.clone(),
                    cause,
                });
            }
        }
    }
}

fn check_property(name: &str, value: &str) -> Result<(), KafkaError> {
    let cause = match ClientConfig::new().set(name, value).create_native_config() {
        Ok(_) => return Ok(()),
        Err(LibraryError::ClientConfig(RDKafkaConfRes::RD_KAFKA_CONF_UNKNOWN, ..)) => {
            "there is no such property"
        }
        Err(_) => "its value is invalid, or not supported by this build",
    };
    Err(KafkaError::Property { name: name.to_owned(), cause })
}

/// Looks a topic up before it is assigned. Otherwise librdkafka asks for the first offset before it
/// knows the leader, and tries again only after half a second or more.
pub(super) fn introduce(reader: &BaseConsumer<Reporter>, topic: &str) {
    _ = reader.fetch_metadata(Some(topic), Duration::from_secs(1));
}

/// Drops a client on a thread of its own, since that takes 100 ms. It cannot be closed more quickly
/// beforehand: rdkafka would close it again, and log an error.
pub(super) fn discard(client: impl Send + 'static) {
    // If there is no thread to be had, the client is dropped here.
    _ = std::thread::Builder::new().name("discard".into()).spawn(move || drop(client));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_property_is_named_without_its_value() {
        for name in ["sasl.pasword", "security.protocol"] {
            let message = check_property(name, "hunter2").unwrap_err().to_string();
            assert!(message.contains(name) && !message.contains("hunter2"), "{message}");
        }
    }
}
