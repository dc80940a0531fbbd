//! A consumer in a group.
//!
//! Members are static, with an instance id that lasts as long as the process. When the coordinator
//! fails over, a member's session has often run out. A dynamic member would then come back as
//! another one, and the group would wait a whole session for its former self.

use std::ffi::CStr;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, mpsc};
use std::time::{Duration, Instant};

use rdkafka::bindings::{rd_kafka_mem_free, rd_kafka_memberid};
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext};
use rdkafka::error::{KafkaError as LibraryError, RDKafkaErrorCode};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, Offset, TopicPartitionList};

use super::connection::Connection;
use super::consumer::Consumer;
use super::reporter::{Reporter, Reporting};
use super::topics::partition_list;
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::version::FormatVersion;

const INSTANCE_PREFIX: &str = "graphsieve-format-";
/// How long a member waits for a rebalance to end so that it can leave. After that its session
/// must run out.
const LEAVE_TIMEOUT: Duration = Duration::from_secs(10);

/// It names the latest format that this node reads, which is how an upgrade finds older nodes.
static INSTANCE: LazyLock<String> = LazyLock::new(|| {
    format!("{INSTANCE_PREFIX}{}-{:016x}", FormatVersion::LATEST, fastrand::u64(..))
});

/// Whether the member with this instance id reads the format. The first release sets no id.
pub(in crate::kafka) fn speaks(instance: &str, format: FormatVersion) -> bool {
    let latest = || instance.strip_prefix(INSTANCE_PREFIX)?.split('-').next()?.parse().ok();
    latest().map_or(FormatVersion::FIRST, FormatVersion) >= format
}

/// A difference to a member's partitions.
pub(in crate::kafka) enum Moved {
    In(Vec<u32>),
    /// The group waits for these until the member calls [`GroupMember::release`].
    Wanted(Vec<u32>),
    Out(Vec<u32>),
}

pub(in crate::kafka) struct GroupMember {
    consumer: Consumer<RebalanceListener>,
    moves: mpsc::Receiver<Moved>,
    topic: String,
}

impl GroupMember {
    pub fn join(
        connection: &Connection,
        group: &str,
        topic: &str,
        own: &[(&str, &str)],
    ) -> Result<Self, KafkaError> {
        let (sender, moves) = mpsc::channel();
        let listener = RebalanceListener {
            reporter: Reporter::default(),
            moves: sender,
            is_leaving: AtomicBool::new(false),
        };
        let identity = [("group.id", group), ("group.instance.id", INSTANCE.as_str())];
        let consumer = Consumer::wrap(connection.consumer(&[&identity, own].concat(), listener)?);
        consumer.subscribe(&[topic]).doing(format!("join {group}"))?;
        Ok(Self { consumer, moves, topic: topic.to_owned() })
    }

    /// The next difference that a poll has brought.
    pub fn next_move(&self) -> Option<Moved> {
        self.moves.try_recv().ok()
    }

    /// Gives up partitions that the group wants, and commits the offsets stored for them.
    pub fn release(&self, partitions: &[u32]) -> Result<(), KafkaError> {
        let all = partitions.iter().map(|&partition| (partition, Offset::Invalid));
        let released = self.consumer.incremental_unassign(&partition_list(&self.topic, all));
        released.doing(format!("give up partitions of {}", self.topic))
    }

    pub fn set_paused(&self, is_paused: bool) -> Result<(), KafkaError> {
        let switch = if is_paused { BaseConsumer::pause } else { BaseConsumer::resume };
        let switched = self.consumer.assignment().and_then(|all| switch(&self.consumer, &all));
        switched.doing(format!("pause or resume {}", self.topic))
    }

    /// Whether the coordinator took a repeated join for another process. Joining again cures that.
    pub fn is_fenced(&self) -> bool {
        let error = self.consumer.client().fatal_error();
        error.is_some_and(|(code, _)| code == RDKafkaErrorCode::FencedInstanceId)
    }

    fn is_in_group(&self) -> bool {
        let client = self.consumer.client().native_ptr();
        // SAFETY: the client is alive. The id is null, or a C string that is ours to free.
        unsafe {
            let id = rd_kafka_memberid(client);
            let is_member = !id.is_null() && !CStr::from_ptr(id).is_empty();
            rd_kafka_mem_free(client, id.cast());
            is_member
        }
    }
}

/// Leaves the group, which a static member that is only closed would not.
impl Drop for GroupMember {
    fn drop(&mut self) {
        if self.consumer.client().fatal_error().is_some() {
            return;
        }
        self.consumer.context().is_leaving.store(true, Ordering::Relaxed);
        while let Some(moved) = self.next_move() {
            if let Moved::Wanted(partitions) = moved {
                _ = self.release(&partitions);
            }
        }
        self.consumer.unsubscribe();
        let started = Instant::now();
        while self.is_in_group() && started.elapsed() < LEAVE_TIMEOUT {
            self.consumer.poll(Duration::from_millis(5));
        }
    }
}

impl Deref for GroupMember {
    type Target = Consumer<RebalanceListener>;

    fn deref(&self) -> &Self::Target {
        &self.consumer
    }
}

impl DerefMut for GroupMember {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.consumer
    }
}

/// Turns rebalances, which happen inside `poll`, into messages.
pub(in crate::kafka) struct RebalanceListener {
    reporter: Reporter,
    moves: mpsc::Sender<Moved>,
    is_leaving: AtomicBool,
}

impl Reporting for RebalanceListener {
    fn reporter(&self) -> &Reporter {
        &self.reporter
    }
}

impl ClientContext for RebalanceListener {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.reporter.log(level, facility, message);
    }

    fn stats_raw(&self, statistics: &[u8]) {
        self.reporter.stats_raw(statistics);
    }

    fn error(&self, error: LibraryError, reason: &str) {
        self.reporter.error(error, reason);
    }
}

impl ConsumerContext for RebalanceListener {
    fn rebalance(
        &self,
        consumer: &BaseConsumer<Self>,
        event: RDKafkaRespErr,
        list: &mut TopicPartitionList,
    ) {
        let partitions = list.elements().iter().map(|element| element.partition() as u32).collect();
        // These calls fail only in a consumer that is closing or has a fatal error.
        let moved = if event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS {
            _ = consumer.incremental_assign(list);
            Moved::In(partitions)
        } else if self.is_leaving.load(Ordering::Relaxed) || consumer.assignment_lost() {
            _ = consumer.incremental_unassign(list);
            Moved::Out(partitions)
        } else {
            Moved::Wanted(partitions)
        };
        _ = self.moves.send(moved);
    }
}
