//! The topics under one prefix: their names, how they are created, and what brokers say of them.

use std::collections::HashMap;
use std::ffi::{CStr, CString};
use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError as LibraryError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{Offset, TopicPartitionList, bindings};

use super::KafkaError;
use super::connection::{Connection, REQUEST_TIMEOUT};
use super::error::Doing;
use super::reporter::Reporter;
use crate::actors::block_on;

#[derive(Clone, Debug)]
pub(super) struct Topics {
    pub queries: String,
    pub results: String,
    pub updates: String,
    pub acks: String,
    pub graphs: String,
    pub collection: String,
    pub batches: String,
    pub partials: String,
}

impl Topics {
    pub fn new(prefix: &str) -> Self {
        let name = |topic| format!("{prefix}.{topic}");
        Self {
            queries: name("queries"),
            results: name("results"),
            updates: name("updates"),
            acks: name("acks"),
            graphs: name("graphs"),
            collection: name("collection"),
            batches: name("batches"),
            partials: name("partials"),
        }
    }
}

pub(super) struct Admin(AdminClient<Reporter>);

impl Admin {
    pub fn new(connection: &Connection) -> Result<Self, KafkaError> {
        connection.admin().map(Self)
    }

    /// Creates the topics that are absent, and leaves the others as they are.
    pub fn create_topics(
        &self,
        connection: &Connection,
        inquirer: &BaseConsumer<Reporter>,
        shards: u32,
    ) -> Result<(), KafkaError> {
        let Connection { settings, topics, .. } = connection;
        let record_bytes = settings.record_bytes.to_string();
        let part_bytes = (settings.part_bytes + (128 << 10)).max(1 << 20).to_string();
        let large = ("max.message.bytes", record_bytes.as_str());
        let parts = ("max.message.bytes", part_bytes.as_str());
        let delete = ("cleanup.policy", "delete");
        let fleeting = [
            parts,
            delete,
            ("retention.ms", "300000"),
            ("retention.bytes", "268435456"),
            ("segment.ms", "300000"),
            ("segment.bytes", "134217728"),
        ];
        let spread = i32::from(settings.partitions);
        let layout: [(&str, i32, &[_]); 8] = [
            (&topics.queries, spread, &[large]),
            (&topics.results, spread, &[parts]),
            (&topics.updates, 1, &[large]),
            (&topics.acks, 1, &[parts]),
            (&topics.graphs, shards as i32, &[large, ("cleanup.policy", "compact")]),
            (&topics.collection, 1, &[delete, ("retention.ms", "-1"), ("retention.bytes", "-1")]),
            (&topics.batches, 1, &fleeting),
            (&topics.partials, spread, &fleeting),
        ];
        let replicas =
            if settings.replication_factor == 0 { -1 } else { settings.replication_factor.into() };
        // Topics that exist are not asked for, since a user may lack the right to create any.
        let mut absent = Vec::new();
        for (name, partitions, config) in layout {
            if partition_count(inquirer, name)?.is_none() {
                let topic = NewTopic::new(name, partitions, TopicReplication::Fixed(replicas));
                absent.push(NewTopic { config: config.to_vec(), ..topic });
            }
        }
        if absent.is_empty() {
            return Ok(());
        }
        let options = AdminOptions::new().operation_timeout(Some(REQUEST_TIMEOUT));
        for outcome in block_on(self.0.create_topics(&absent, &options)).doing("create topics")? {
            match outcome {
                Ok(topic) => tracing::info!(topic, "created a topic"),
                Err((_, RDKafkaErrorCode::TopicAlreadyExists)) => {}
                Err((topic, code)) => return Err(code).doing(format!("create {topic}")),
            }
        }
        // A broker hears of a new topic a moment after the controller has made it.
        absent.iter().try_for_each(|topic| await_topic(inquirer, topic.name).map(drop))
    }

    pub fn config(&self, topic: &str) -> Result<HashMap<String, String>, KafkaError> {
        let action = format!("read the configuration of {topic}");
        let options = AdminOptions::new().request_timeout(Some(REQUEST_TIMEOUT));
        let resources = [ResourceSpecifier::Topic(topic)];
        let request = self.0.describe_configs(&resources, &options);
        let mut config = HashMap::new();
        for resource in block_on(request).doing(&action)? {
            let entries = resource.doing(&action)?.entries.into_iter();
            config.extend(entries.filter_map(|entry| Some((entry.name, entry.value?))));
        }
        Ok(config)
    }
}

/// How many partitions a topic has, if it exists.
pub(super) fn partition_count(
    client: &BaseConsumer<Reporter>,
    topic: &str,
) -> Result<Option<u32>, KafkaError> {
    let action = format!("look {topic} up");
    let metadata = client.fetch_metadata(Some(topic), REQUEST_TIMEOUT).doing(&action)?;
    let Some(found) = metadata.topics().first() else { return Ok(None) };
    match found.error().map(RDKafkaErrorCode::from) {
        None => Ok(Some(found.partitions().len() as u32).filter(|count| *count > 0)),
        Some(RDKafkaErrorCode::UnknownTopicOrPartition | RDKafkaErrorCode::LeaderNotAvailable) => {
            Ok(None)
        }
        Some(code) => Err(code).doing(action),
    }
}

/// The partition count of a topic that should exist by now.
pub(super) fn await_topic(client: &BaseConsumer<Reporter>, topic: &str) -> Result<u32, KafkaError> {
    persist(|| {
        partition_count(client, topic)?.ok_or("it does not exist").doing(format!("find {topic}"))
    })
}

/// Repeats a request that may fail for a moment, as when a partition is getting its leader.
pub(super) fn persist<T, E>(mut request: impl FnMut() -> Result<T, E>) -> Result<T, E> {
    let started = Instant::now();
    loop {
        match request() {
            Err(_) if started.elapsed() < 2 * REQUEST_TIMEOUT => {
                std::thread::sleep(Duration::from_millis(50));
            }
            outcome => return outcome,
        }
    }
}

/// For each partition, the offset before which every record is committed or aborted.
pub(super) fn end_offsets(
    client: &BaseConsumer<Reporter>,
    topic: &str,
    partitions: u32,
    timeout: Duration,
) -> KafkaResult<Vec<i64>> {
    let ends = client
        .offsets_for_times(list(topic, (0..partitions).map(|p| (p, Offset::End))), timeout)?;
    let end = |element: &rdkafka::topic_partition_list::TopicPartitionListElem<'_>| {
        element.error()?;
        match element.offset() {
            Offset::Offset(offset) => Ok(offset),
            _ => Err(LibraryError::OffsetFetch(RDKafkaErrorCode::OffsetNotAvailable)),
        }
    };
    ends.elements().iter().map(end).collect()
}

pub(super) fn list(
    topic: &str,
    partitions: impl IntoIterator<Item = (u32, Offset)>,
) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in partitions {
        let added = list.add_partition_offset(topic, partition as i32, offset);
        added.expect("offsets from a broker are not negative");
    }
    list
}

/// The id that the cluster gave a topic, or `None` if there is no such topic. A topic that is
/// deleted and created again gets another. The rdkafka crate does not wrap this request.
pub(super) fn topic_id(
    client: &BaseConsumer<Reporter>,
    topic: &str,
) -> Result<Option<String>, KafkaError> {
    let action = format!("describe {topic}");
    let name = CString::new(topic).doing(&action)?;
    let handle = client.client().native_ptr();
    // SAFETY: `handle` lives as long as `client`, and librdkafka copies the name. The queue, the
    // collection and the event are made here and destroyed once, after their last use.
    let outcome = unsafe {
        let queue = bindings::rd_kafka_queue_new(handle);
        let topics = bindings::rd_kafka_TopicCollection_of_topic_names(&mut name.as_ptr(), 1);
        bindings::rd_kafka_DescribeTopics(handle, topics, std::ptr::null(), queue);
        let event = bindings::rd_kafka_queue_poll(queue, REQUEST_TIMEOUT.as_millis() as i32);
        let mut outcome = Err(RDKafkaErrorCode::OperationTimedOut);
        if !event.is_null() {
            outcome = described_id(event);
            bindings::rd_kafka_event_destroy(event);
        }
        bindings::rd_kafka_TopicCollection_destroy(topics);
        bindings::rd_kafka_queue_destroy(queue);
        outcome
    };
    match outcome {
        Err(RDKafkaErrorCode::UnknownTopicOrPartition) => Ok(None),
        outcome => outcome.map(Some).doing(action),
    }
}

/// # Safety
/// `event` must be a live result of `rd_kafka_DescribeTopics`.
unsafe fn described_id(event: *mut bindings::rd_kafka_event_t) -> Result<String, RDKafkaErrorCode> {
    let check = |code| match RDKafkaErrorCode::from(code) {
        RDKafkaErrorCode::NoError => Ok(()),
        code => Err(code),
    };
    // SAFETY: every pointer below points into the event, and the count is checked before the
    // array is read. A description without an error has an id, and a null error has code 0.
    unsafe {
        check(bindings::rd_kafka_event_error(event))?;
        let (result, mut count) = (bindings::rd_kafka_event_DescribeTopics_result(event), 0);
        let descriptions = bindings::rd_kafka_DescribeTopics_result_topics(result, &mut count);
        if count == 0 {
            return Err(RDKafkaErrorCode::UnknownTopicOrPartition);
        }
        let error = bindings::rd_kafka_TopicDescription_error(*descriptions);
        check(bindings::rd_kafka_error_code(error))?;
        let id = bindings::rd_kafka_TopicDescription_topic_id(*descriptions);
        Ok(CStr::from_ptr(bindings::rd_kafka_Uuid_base64str(id)).to_string_lossy().into_owned())
    }
}
