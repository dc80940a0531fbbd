//! Asks the brokers about topics, offsets and groups.

use std::ffi::{CStr, CString};
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError as LibraryError, KafkaResult, RDKafkaErrorCode};
use rdkafka::topic_partition_list::TopicPartitionListElem;
use rdkafka::{Offset, bindings};

use super::connection::{Connection, REQUEST_TIMEOUT, persist};
use super::reporter::{Reporter, poll};
use super::topics::partition_list;
use crate::kafka::error::{Doing, KafkaError};

/// Short, so that a question to a dead broker is soon asked of its successor.
const ATTEMPT: Duration = Duration::from_secs(2);

/// A client that fetches no records, so that no question waits behind a fetch.
pub(in crate::kafka) struct MetadataClient(BaseConsumer<Reporter>);

/// How a topic lies on the brokers.
#[derive(Clone, Copy, Debug)]
pub(in crate::kafka) struct TopicLayout {
    pub partitions: u32,
    /// Of the partition that has fewest.
    pub replicas: usize,
}

impl MetadataClient {
    pub fn new(connection: &Connection) -> Result<Self, KafkaError> {
        connection.consumer(&[], Reporter::default()).map(Self)
    }

    /// One whose ends of partitions lie past open transactions.
    pub fn uncommitted(connection: &Connection) -> Result<Self, KafkaError> {
        let own = [("isolation.level", "read_uncommitted")];
        connection.consumer(&own, Reporter::default()).map(Self)
    }

    /// Waits for a broker to answer. Wrong credentials end the wait at once.
    pub fn reach(connection: &Connection) -> Result<Self, KafkaError> {
        let (client, started) = (Self::new(connection)?, Instant::now());
        loop {
            let patience = Duration::from_secs(1).max(started.elapsed() / 4);
            let Err(error) = client.0.fetch_metadata(Some(&connection.topics.graphs), patience)
            else {
                return Ok(client);
            };
            client.serve_events();
            let trouble = client.0.context().last_trouble();
            let is_refused = trouble.as_ref().is_some_and(|trouble| trouble.is_refusal);
            if is_refused || started.elapsed() >= connection.connect_timeout() {
                let cause = trouble.map_or_else(|| error.to_string(), |trouble| trouble.reason);
                let brokers = connection.settings.brokers.clone();
                return Err(KafkaError::Unreachable { brokers, cause });
            }
        }
    }

    /// Takes the queued log lines and statistics, which pile up otherwise.
    pub fn serve_events(&self) {
        while poll(&self.0, Duration::ZERO).is_some() {}
    }

    /// Learns who leads the partitions of `topic` now.
    pub fn refresh(&self, topic: &str, timeout: Duration) {
        _ = self.0.fetch_metadata(Some(topic), timeout);
    }

    /// How many brokers are alive.
    pub fn brokers(&self, any_topic: &str) -> Result<usize, KafkaError> {
        let metadata = persist(|| self.0.fetch_metadata(Some(any_topic), ATTEMPT));
        Ok(metadata.doing("count the brokers")?.brokers().len())
    }

    /// `None` if there is no such topic.
    pub fn layout(&self, topic: &str) -> Result<Option<TopicLayout>, KafkaError> {
        let action = format!("look {topic} up");
        let metadata = persist(|| self.0.fetch_metadata(Some(topic), ATTEMPT)).doing(&action)?;
        let Some(found) = metadata.topics().first() else { return Ok(None) };
        match found.error().map(RDKafkaErrorCode::from) {
            None => {}
            Some(
                RDKafkaErrorCode::UnknownTopicOrPartition | RDKafkaErrorCode::LeaderNotAvailable,
            ) => return Ok(None),
            Some(code) => return Err(code).doing(action),
        }
        let partitions = found.partitions();
        let replicas = partitions.iter().map(|partition| partition.replicas().len()).min();
        Ok(replicas.map(|replicas| TopicLayout { partitions: partitions.len() as u32, replicas }))
    }

    /// The partition count of a topic that should exist by now.
    pub fn await_topic(&self, topic: &str) -> Result<u32, KafkaError> {
        let find = || self.layout(topic)?.ok_or("it does not exist").doing(format!("find {topic}"));
        Ok(persist(find)?.partitions)
    }

    /// For each partition, the offset before which every record is committed or aborted.
    pub fn ends(&self, topic: &str, partitions: u32) -> Result<Vec<i64>, KafkaError> {
        persist(|| self.offsets(topic, partitions, Offset::End, ATTEMPT))
            .doing(format!("find the end of {topic}"))
    }

    /// For each partition, the first offset that retention has left.
    pub fn starts(&self, topic: &str, partitions: u32) -> Result<Vec<i64>, KafkaError> {
        persist(|| self.offsets(topic, partitions, Offset::Beginning, ATTEMPT))
            .doing(format!("find the start of {topic}"))
    }

    /// For each partition, the first offset with a timestamp after this one, if there is any.
    pub fn first_after(
        &self,
        topic: &str,
        partitions: u32,
        unix_ms: i64,
    ) -> Result<Vec<Option<i64>>, KafkaError> {
        persist(|| self.list_offsets(topic, partitions, Offset::Offset(unix_ms + 1), ATTEMPT))
            .doing(format!("search {topic} by time"))
    }

    /// One attempt to find the start or the end of each partition.
    pub fn offsets(
        &self,
        topic: &str,
        partitions: u32,
        which: Offset,
        timeout: Duration,
    ) -> KafkaResult<Vec<i64>> {
        let found = self.list_offsets(topic, partitions, which, timeout)?.into_iter();
        let unknown = LibraryError::OffsetFetch(RDKafkaErrorCode::OffsetNotAvailable);
        found.collect::<Option<_>>().ok_or(unknown)
    }

    fn list_offsets(
        &self,
        topic: &str,
        partitions: u32,
        which: Offset,
        timeout: Duration,
    ) -> KafkaResult<Vec<Option<i64>>> {
        let offset = |element: &TopicPartitionListElem<'_>| {
            element.error().map(|()| element.offset().to_raw().filter(|offset| *offset >= 0))
        };
        let all = partition_list(topic, (0..partitions).map(|partition| (partition, which)));
        let found = self.0.offsets_for_times(all, timeout);
        // librdkafka would go on asking a dead leader until its cache expires, after 90 s.
        let offsets = found.and_then(|found| found.elements().iter().map(offset).collect());
        offsets.inspect_err(|_| self.refresh(topic, timeout))
    }

    /// The id that the cluster gave a topic, or `None` if there is no such topic. A topic that is
    /// deleted and created again gets another.
    pub fn topic_id(&self, topic: &str) -> Result<Option<String>, KafkaError> {
        let action = format!("describe {topic}");
        let name = CString::new(topic).doing(&action)?;
        // SAFETY: librdkafka copies the name and the collection, which is destroyed once. The event
        // is a result of this request, and every pointer read points into it. The count is checked
        // before the array is read, and a description without an error has an id.
        let outcome = unsafe {
            let send = |client, queue| {
                let all = bindings::rd_kafka_TopicCollection_of_topic_names(&mut name.as_ptr(), 1);
                bindings::rd_kafka_DescribeTopics(client, all, std::ptr::null(), queue);
                bindings::rd_kafka_TopicCollection_destroy(all);
            };
            self.request(send, |event| {
                let (result, mut count) =
                    (bindings::rd_kafka_event_DescribeTopics_result(event), 0);
                let found = bindings::rd_kafka_DescribeTopics_result_topics(result, &mut count);
                if count == 0 {
                    return Err(RDKafkaErrorCode::UnknownTopicOrPartition);
                }
                let error = bindings::rd_kafka_TopicDescription_error(*found);
                check(bindings::rd_kafka_error_code(error))?;
                let id = bindings::rd_kafka_TopicDescription_topic_id(*found);
                Ok(text(bindings::rd_kafka_Uuid_base64str(id)))
            })
        };
        match outcome {
            Err(RDKafkaErrorCode::UnknownTopicOrPartition) => Ok(None),
            outcome => outcome.map(Some).doing(action),
        }
    }

    /// The id of a topic that should exist by now.
    pub fn await_topic_id(&self, topic: &str) -> Result<String, KafkaError> {
        persist(|| self.topic_id(topic)?.ok_or("it does not exist").doing(format!("find {topic}")))
    }

    /// The host and the instance id of each member of a group. The id is empty if it has none.
    pub fn members(&self, group: &str) -> Result<Vec<(String, String)>, KafkaError> {
        let action = format!("describe the group {group}");
        let name = CString::new(group).doing(&action)?;
        // SAFETY: librdkafka copies the name. The event is a result of this request, and every
        // pointer read points into it. Counts are checked before arrays are read.
        let describe = || unsafe {
            let send = |client, queue| {
                let (names, options) = (&mut name.as_ptr(), std::ptr::null());
                bindings::rd_kafka_DescribeConsumerGroups(client, names, 1, options, queue);
            };
            self.request(send, |event| {
                let (result, mut count) =
                    (bindings::rd_kafka_event_DescribeConsumerGroups_result(event), 0);
                let found =
                    bindings::rd_kafka_DescribeConsumerGroups_result_groups(result, &mut count);
                if count == 0 {
                    return Ok(Vec::new());
                }
                let error = bindings::rd_kafka_ConsumerGroupDescription_error(*found);
                match check(bindings::rd_kafka_error_code(error)) {
                    Err(RDKafkaErrorCode::GroupIdNotFound) => return Ok(Vec::new()),
                    outcome => outcome?,
                }
                let member = |index| {
                    let member = bindings::rd_kafka_ConsumerGroupDescription_member(*found, index);
                    let instance = bindings::rd_kafka_MemberDescription_group_instance_id(member);
                    (text(bindings::rd_kafka_MemberDescription_host(member)), text(instance))
                };
                let count = bindings::rd_kafka_ConsumerGroupDescription_member_count(*found);
                Ok((0..count).map(member).collect())
            })
        };
        persist(describe).doing(action)
    }

    /// Makes an admin request that the rdkafka crate does not wrap. `send` gets the client and the
    /// queue for the result, and `read` that result, if it is no error. Neither may keep them.
    fn request<T>(
        &self,
        send: impl FnOnce(*mut bindings::rd_kafka_t, *mut bindings::rd_kafka_queue_t),
        read: impl FnOnce(*mut bindings::rd_kafka_event_t) -> Result<T, RDKafkaErrorCode>,
    ) -> Result<T, RDKafkaErrorCode> {
        let client = self.0.client().native_ptr();
        // SAFETY: `client` lives as long as `self`. The queue and the event are made here and
        // destroyed once, after their last use.
        unsafe {
            let queue = bindings::rd_kafka_queue_new(client);
            send(client, queue);
            let event = bindings::rd_kafka_queue_poll(queue, REQUEST_TIMEOUT.as_millis() as i32);
            let mut outcome = Err(RDKafkaErrorCode::OperationTimedOut);
            if !event.is_null() {
                outcome = check(bindings::rd_kafka_event_error(event)).and_then(|()| read(event));
                bindings::rd_kafka_event_destroy(event);
            }
            bindings::rd_kafka_queue_destroy(queue);
            outcome
        }
    }
}

fn check(code: bindings::rd_kafka_resp_err_t) -> Result<(), RDKafkaErrorCode> {
    match RDKafkaErrorCode::from(code) {
        RDKafkaErrorCode::NoError => Ok(()),
        code => Err(code),
    }
}

/// # Safety
///
/// `pointer` must be null or a C string.
unsafe fn text(pointer: *const std::ffi::c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: as the caller promises.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}
