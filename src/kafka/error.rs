//! What can go wrong between graphsieve and Kafka.

use std::time::Duration;

use super::version::FormatVersion;

#[derive(Debug, thiserror::Error)]
pub(crate) enum KafkaError {
    #[error("the setting kafka.{setting} {rule}")]
    Setting { setting: &'static str, rule: &'static str },
    #[error("librdkafka refuses the property {name} in kafka.properties: {cause}")]
    Property { name: String, cause: &'static str },
    #[error("cannot reach Kafka at {brokers}: {cause}")]
    Unreachable { brokers: String, cause: String },
    #[error("cannot {action}: {cause}")]
    Request { action: String, cause: String },
    #[error(
        "there is no collection under the topic prefix {0}: start `graphsieve serve` there first"
    )]
    NoCollection(String),
    #[error("the collection in {topic} has {setting} = {recorded}, but this node has {wanted}")]
    Disagrees { topic: String, setting: &'static str, recorded: String, wanted: String },
    #[error("{topic} has cleanup.policy = {policy}, which loses graphs: it must be compact")]
    NotCompacted { topic: String, policy: String },
    #[error(
        "cannot create {topic}: {cause}; have it created with {partitions} partitions and {config}"
    )]
    CannotCreate { topic: String, cause: String, partitions: i32, config: String },
    #[error(
        "the records of {topic} are gone, and with them whether the graphs are directed; give that \
         topic retention.ms=-1, then start with --directed or --molecules if either was used, or \
         else write {{\"version\":1,\"shards\":{shards},\"direction\":\"undirected\",\"loads_forgotten\":true}} \
         to it"
    )]
    SettingsLost { topic: String, shards: u32 },
    #[error(
        "{count} older nodes are still running, at {hosts}; replace or stop them, let their \
         sessions end, and run `graphsieve upgrade` again"
    )]
    OlderNodes { count: usize, hosts: String },
    #[error("{topic} refuses a batch as too large; the smallest record in it has {bytes} bytes")]
    TooLarge { topic: String, bytes: usize },
    #[error("{0} was replaced while this node was running")]
    Replaced(String),
    #[error("cannot read {topic}, partition {partition}, offset {offset}: {cause}")]
    Record { topic: String, partition: i32, offset: i64, cause: RecordError },
    #[error("no reply came on {topic} for {} s: is `graphsieve serve` running there?", waited.as_secs())]
    NoReply { topic: String, waited: Duration },
    #[error("cannot {0}: the call to Kafka never returned")]
    Hung(&'static str),
    #[error("the Kafka thread `{0}` panicked")]
    Panicked(&'static str),
}

/// Why a record of one of graphsieve's own topics cannot be read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum RecordError {
    #[error("it has format version {0}, and this release reads up to version {max}", max = FormatVersion::LATEST)]
    Version(u64),
    #[error("it is damaged ({0})")]
    Damaged(String),
}

impl RecordError {
    pub(super) fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string())
    }

    pub(super) fn at(self, record: &impl rdkafka::Message) -> KafkaError {
        let (topic, partition) = (record.topic().to_owned(), record.partition());
        KafkaError::Record { topic, partition, offset: record.offset(), cause: self }
    }
}

/// Says what was being done when a call failed.
pub(super) trait Doing<T> {
    fn doing(self, action: impl Into<String>) -> Result<T, KafkaError>;
}

impl<T, E: std::fmt::Display> Doing<T> for Result<T, E> {
    fn doing(self, action: impl Into<String>) -> Result<T, KafkaError> {
        self.map_err(|cause| KafkaError::Request {
            action: action.into(),
            cause: cause.to_string(),
        })
    }
}
