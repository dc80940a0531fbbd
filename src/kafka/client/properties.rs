//! The properties of librdkafka's clients.
//!
//! They come in three layers: defaults chosen for latency and quick failover, the user's own, and
//! last those that the guarantees rest on. No value of a property ever enters an error.

use rdkafka::ClientConfig;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::types::RDKafkaConfRes;

use crate::kafka::error::KafkaError;
use crate::kafka::settings::KafkaSettings;

pub(super) const AUTO_CREATE: &str = "allow.auto.create.topics";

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
    // A frozen broker keeps its connections open. Giving up on it before Kafka does, which takes
    // 9 s, lets a client find the new leaders as soon as there are any.
    ("socket.timeout.ms", "7000"),
];

const REQUIRED: &[(&str, &str)] = &[
    ("enable.idempotence", "true"),
    ("acks", "all"),
    // A record that timed out may have been written all the same, so none ever times out.
    ("message.timeout.ms", "0"),
    ("partitioner", "murmur2_random"),
    ("isolation.level", "read_committed"),
    ("check.crcs", "true"),
    ("group.protocol", "classic"),
    ("partition.assignment.strategy", "cooperative-sticky"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "false"),
    ("auto.offset.reset", "earliest"),
];

/// Set for one client at a time, and a node has several.
const PER_CLIENT: &[&str] =
    &["group.id", "group.instance.id", "transactional.id", "transaction.timeout.ms"];

/// librdkafka's other names for properties that are set here. If both names were given, either
/// might win.
const ALIASES: &[(&str, &str)] = &[
    ("metadata.broker.list", "bootstrap.servers"),
    ("queue.buffering.max.ms", "linger.ms"),
    ("request.required.acks", "acks"),
    ("delivery.timeout.ms", "message.timeout.ms"),
    ("auto.commit.enable", "enable.auto.commit"),
];

/// The properties that all clients of a node share.
pub(super) fn common(settings: &KafkaSettings) -> Result<ClientConfig, KafkaError> {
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
    for (property, value) in settings.properties.iter() {
        let name = usual_name(property);
        if PER_CLIENT.contains(&name) || REQUIRED.iter().any(|(fixed, _)| name == *fixed) {
            tracing::warn!(property, "ignoring a Kafka property that graphsieve sets");
            continue;
        }
        check(property, value)?;
        config.set(name, value);
    }
    for (name, value) in REQUIRED {
        config.set(*name, *value);
    }
    Ok(config)
}

fn usual_name(property: &str) -> &str {
    // librdkafka also takes a topic's properties under this prefix.
    let bare = property.strip_prefix("topic.").filter(|rest| !rest.starts_with("metadata."));
    let name = bare.filter(|rest| *rest != "blacklist").unwrap_or(property);
    ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, usual)| usual)
}

fn check(name: &str, value: &str) -> Result<(), KafkaError> {
    let needs_curl = name.starts_with("sasl.oauthbearer.") && !cfg!(feature = "oidc");
    let cause = match ClientConfig::new().set(name, value).create_native_config() {
        Ok(_) => return Ok(()),
        Err(LibraryError::ClientConfig(RDKafkaConfRes::RD_KAFKA_CONF_UNKNOWN, ..)) => {
            "there is no such property"
        }
        Err(_) if needs_curl => "its value is invalid, or it needs a build with `--features oidc`",
        Err(_) => "its value is invalid, or not supported by this build",
    };
    Err(KafkaError::Property { name: name.to_owned(), cause })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_property_is_named_without_its_value() {
        for name in ["sasl.pasword", "security.protocol"] {
            let message = check(name, "hunter2").unwrap_err().to_string();
            assert!(message.contains(name) && !message.contains("hunter2"), "{message}");
        }
    }

    #[test]
    fn no_other_name_gets_past_a_required_property() {
        let text = "brokers = 'b'\n[properties]\nrequest.required.acks = 0\ntopic.acks = 0\n\
                    delivery.timeout.ms = 5\nqueue.buffering.max.ms = 9\ncheck.crcs = false";
        let config = common(&toml::from_str(text).unwrap()).unwrap();
        let native = config.create_native_config().unwrap();
        let values = ["acks", "message.timeout.ms", "linger.ms", "check.crcs"];
        assert_eq!(values.map(|name| native.get(name).unwrap()), ["-1", "0", "9", "true"]);
        assert_eq!(["topic.acks", "delivery.timeout.ms"].map(|name| config.get(name)), [None; 2]);
    }
}
