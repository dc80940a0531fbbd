//! Makes librdkafka clients.
//!
//! A client's properties come in three layers: defaults chosen for latency, the user's own, and
//! last those that the guarantees rest on. No value of a property ever enters an error.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::types::RDKafkaConfRes;
use rdkafka::{ClientConfig, ClientContext};

use super::error::Doing;
use super::reader::Reader;
use super::topics::Topics;
use super::{KafkaError, KafkaSettings, telemetry};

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

    pub fn create<T, C>(&self, own: &[(&str, &str)], context: C) -> Result<T, KafkaError>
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

    /// A consumer that is told its partitions, and neither joins a group nor commits.
    pub fn reader(&self, own: &[(&str, &str)]) -> Result<Reader, KafkaError> {
        // librdkafka assigns nothing without the name of a group.
        let group = format!("{}.readers", self.settings.topic_prefix);
        self.create(&[&[("group.id", group.as_str())], own].concat(), Reporter::default())
            .map(Reader::new)
    }

    /// A client for questions about topics. It fetches nothing, so no question waits behind a fetch.
    pub fn inquirer(&self) -> Result<BaseConsumer<Reporter>, KafkaError> {
        self.create(&[], Reporter::default())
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
            let trouble = client.context().last_trouble.lock().clone();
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

/// Hands the queued log lines and errors of a client that reads no records to its [`Reporter`].
pub(super) fn serve_events(client: &BaseConsumer<Reporter>) {
    // A poll without a timeout serves one event, and does not say whether there are more.
    for _ in 0..32 {
        client.poll(Duration::ZERO);
    }
}

#[derive(Clone)]
struct Trouble {
    reason: String,
    is_refusal: bool,
    logged_at: Instant,
}

/// Logs what librdkafka reports. It retries by itself, so an outage is logged only now and then.
#[derive(Default)]
pub(super) struct Reporter {
    last_trouble: Mutex<Option<Trouble>>,
}

impl ClientContext for Reporter {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        // FAIL lines come again as errors, and CONFWARN lists the other kind of client's properties.
        // METADATAUPDATE comes at every retry while a partition has no leader. A new writer is told
        // to retry while the broker gets ready, and fails if that lasts.
        let is_noise = matches!(facility, "FAIL" | "CONFWARN" | "METADATAUPDATE")
            || message.contains("Failed to acquire transactional PID");
        if is_noise || level as i32 > RDKafkaLogLevel::Warning as i32 {
            tracing::debug!(facility, "{message}");
        } else {
            tracing::warn!(facility, "{message}");
        }
    }

    fn error(&self, error: LibraryError, reason: &str) {
        let code = error.rdkafka_error_code();
        if matches!(code, Some(RDKafkaErrorCode::PartitionEOF | RDKafkaErrorCode::AllBrokersDown)) {
            return;
        }
        metrics::counter!(telemetry::ERRORS).increment(1);
        let mut last = self.last_trouble.lock();
        let recently = last.as_ref().map(|trouble| trouble.logged_at);
        let logged_at = recently.filter(|at| at.elapsed().as_secs() < 30).unwrap_or_else(|| {
            tracing::warn!("Kafka: {reason}");
            Instant::now()
        });
        let is_refusal = code == Some(RDKafkaErrorCode::Authentication)
            || reason.contains("certificate verify failed");
        *last = Some(Trouble { reason: reason.to_owned(), is_refusal, logged_at });
    }
}

impl ConsumerContext for Reporter {}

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
