//! A blocking client, for `kafka://` addresses on the command line.
//!
//! It reads the shared `results` and `acks` topics from their ends, and knows its own replies by a
//! header, so it needs no topic of its own.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::consumer::Consumer as _;
use rdkafka::message::{BorrowedMessage, Header};
use rdkafka::{Message, Offset};
use serde::Serialize;

use super::changelog::{Registry, decode_id, decode_value};
use super::client::{
    Connection, Consumer, MetadataClient, Outgoing, Producer, header, is_too_large, one_header,
    partition_list, scan,
};
use super::error::{Doing, KafkaError, RecordError};
use super::ingress::{CALL_HEADER, CANCEL_HEADER, REPLACED_HEADER};
use super::settings::KafkaSettings;
use crate::chem::Semantics;
use crate::graph::{Contents, Direction, Graph};
use crate::protocol::{Ack, Encoding, ErrorCode, Failure, Request, Response, Update};

/// Small enough for topics with a tight `max.message.bytes`, which a client may not be able to read.
const BATCH_BYTES: usize = 64 << 10;
const ENCODING: Encoding = Encoding::MessagePack;

pub(crate) struct Client {
    connection: Connection,
    metadata: MetadataClient,
    producer: Producer,
    results: OnceLock<Consumer>,
    acks: OnceLock<Consumer>,
    /// Calls share the readers, so they take turns.
    turn: Mutex<()>,
    pub semantics: Semantics,
    pub shards: u32,
    pub direction: Direction,
    pub contents: Option<Contents>,
}

impl Client {
    /// Fails if no node has ever run under the topic prefix.
    pub fn connect(settings: &KafkaSettings) -> Result<Self, KafkaError> {
        let connection = Connection::new(settings)?;
        let metadata = MetadataClient::reach(&connection)?;
        let facts = Registry::existing(&connection, &metadata)?.facts();
        let own = [("linger.ms", "5"), ("message.timeout.ms", "60000")];
        Ok(Self {
            producer: Producer::new(&connection, BATCH_BYTES, &own)?,
            semantics: facts.format.semantics(),
            shards: facts.shards.unwrap_or(1),
            direction: facts.direction.unwrap_or_default(),
            contents: facts.contents,
            results: Default::default(),
            acks: Default::default(),
            turn: Default::default(),
            connection,
            metadata,
        })
    }

    /// The results, in order. Once `is_interrupted` is set, it withdraws the queries and fails.
    pub fn search(
        &self,
        requests: &[Request],
        is_interrupted: &AtomicBool,
    ) -> Result<Vec<Response>, KafkaError> {
        let topics = &self.connection.topics;
        let longest = requests.iter().filter_map(|request| request.timeout_ms).max();
        let mut parts: Vec<Vec<Response>> = vec![Vec::new(); requests.len()];
        let exchange = Exchange {
            to: &topics.queries,
            from: (&topics.results, &self.results),
            work: Duration::from_millis(longest.unwrap_or(10_000)),
            is_interrupted,
        };
        let messages = requests.iter().map(|request| (None, request));
        let refused = |index: usize, failure| Response::error(requests[index].id.clone(), failure);
        self.exchange(&exchange, messages, refused, |index, value| {
            let part: Response = ENCODING.decode(value)?;
            let (parts, number) = (&mut parts[index], part.part.unwrap_or(0) as usize);
            // A query that is answered again starts again from its first part.
            parts.truncate(number);
            let is_last = parts.len() == number && number + 1 == part.parts.unwrap_or(1) as usize;
            if parts.len() == number {
                parts.push(part);
            }
            Ok(is_last.then(|| Response::join(std::mem::take(parts))))
        })
    }

    /// The acks, in order. Updates to one id are applied in order.
    pub fn update(&self, updates: &[Update]) -> Result<Vec<Ack>, KafkaError> {
        let topics = &self.connection.topics;
        let exchange = Exchange {
            to: &topics.updates,
            from: (&topics.acks, &self.acks),
            work: Duration::ZERO,
            is_interrupted: &AtomicBool::new(false),
        };
        let messages = updates.iter().map(|update| (Some(update.id.as_bytes()), update));
        let refused = |index: usize, failure| {
            Ack::new(updates[index].id.clone(), updates[index].op, Err(failure))
        };
        self.exchange(&exchange, messages, refused, |_, value| ENCODING.decode(value).map(Some))
    }

    /// The graphs of one shard by id, read from the `graphs` topic. No node need be running.
    pub fn export(
        &self,
        shard: u32,
    ) -> Result<impl Iterator<Item = Result<(String, Graph), KafkaError>>, KafkaError> {
        let topic = &self.connection.topics.graphs;
        let end = self.metadata.ends(topic, self.shards)?[shard as usize];
        let mut latest = BTreeMap::new();
        scan(&self.connection, topic, [(shard, 0..end)], |record| {
            let id = decode_id(record.key())?;
            match record.payload() {
                Some(value) => latest.insert(id, (record.offset(), value.to_vec())),
                None => latest.remove(&id),
            };
            Ok(())
        })?;
        Ok(latest.into_iter().filter_map(move |(id, (offset, value))| {
            let (topic, partition) = (topic.clone(), shard as i32);
            let graph = decode_value(&value, self.semantics).transpose()?;
            Some(graph.map(|graph| (id, graph)).map_err(|cause| KafkaError::Record {
                topic,
                partition,
                offset,
                cause,
            }))
        }))
    }

    /// Sends the messages, and feeds the replies to `receive` until it has made one `R` for each.
    fn exchange<'m, M: Serialize + 'm, R>(
        &self,
        exchange: &Exchange<'_>,
        messages: impl Iterator<Item = (Option<&'m [u8]>, &'m M)>,
        refused: impl Fn(usize, Failure) -> R,
        mut receive: impl FnMut(usize, &[u8]) -> Result<Option<R>, Failure>,
    ) -> Result<Vec<R>, KafkaError> {
        let _turn = self.turn.lock();
        let (topic, reader) = (exchange.from.0, self.reader(exchange.from)?);
        let call = fastrand::u64(..).to_be_bytes();
        let encoded: Vec<_> =
            messages.map(|(key, message)| (key, ENCODING.encode(message))).collect();
        let records = encoded.iter().zip(0u64..).map(|((key, value), index)| {
            let tag = [call, index.to_be_bytes()].concat();
            let mut headers = one_header(CALL_HEADER, &tag);
            if exchange.to == self.connection.topics.updates {
                headers = headers.insert(Header { key: REPLACED_HEADER, value: Some("") });
            }
            let headers = Some(headers);
            Outgoing { topic: exchange.to, partition: None, key: *key, value: Some(value), headers }
        });
        let mut replies = Vec::new();
        for (index, delivery) in self.producer.send_all(records).into_iter().enumerate() {
            replies.push(match delivery {
                Err(error) if is_too_large(&error) => {
                    let message = format!(
                        "it is too large for a record of {} (setting kafka.record_bytes)",
                        exchange.to
                    );
                    Some(refused(index, Failure::new(ErrorCode::LimitExceeded, message)))
                }
                delivery => delivery
                    .map(|_| None)
                    .doing(format!("tell whether {} has taken every message", exchange.to))?,
            });
        }
        let mut missing = replies.iter().filter(|reply| reply.is_none()).count();
        let (mut heard, patience) =
            (Instant::now(), self.connection.connect_timeout().saturating_add(exchange.work));
        while missing > 0 {
            if exchange.is_interrupted.load(Ordering::Relaxed) {
                self.withdraw(exchange.to, call)?;
                return Err("interrupted").doing("read replies");
            }
            if heard.elapsed() > patience {
                return Err(KafkaError::NoReply { topic: topic.to_owned(), waited: patience });
            }
            let record = reader.next_record(Duration::from_millis(100)).doing("read replies")?;
            let Some(record) = record else { continue };
            let Some(index) = index_in(&record, call) else { continue };
            if let Some(reply @ None) = replies.get_mut(index) {
                let received = receive(index, record.payload().unwrap_or_default());
                *reply = received.map_err(|cause| RecordError::damaged(cause).at(&record))?;
                missing -= usize::from(reply.is_some());
                heard = Instant::now();
            }
        }
        Ok(replies.into_iter().flatten().collect())
    }

    /// Tells the readers of every partition that nobody waits for the replies to `call`.
    fn withdraw(&self, topic: &str, call: [u8; 8]) -> Result<(), KafkaError> {
        let record = |partition| Outgoing {
            topic,
            partition: Some(partition),
            key: None,
            value: Some(b"[]"),
            headers: Some(one_header(CANCEL_HEADER, &call)),
        };
        self.producer.send_all((0..self.metadata.await_topic(topic)?).map(record));
        Ok(())
    }

    /// The reader of a topic of replies, which starts at the end when it is first needed.
    fn reader<'a>(&self, (topic, place): Replies<'a>) -> Result<&'a Consumer, KafkaError> {
        if let Some(reader) = place.get() {
            return Ok(reader);
        }
        let ends = self.metadata.ends(topic, self.metadata.await_topic(topic)?)?;
        let reader = Consumer::new(&self.connection, &[])?;
        reader.look_up(topic);
        let starts = (0..).zip(ends.into_iter().map(Offset::Offset));
        reader.assign(&partition_list(topic, starts)).doing(format!("read {topic}"))?;
        Ok(place.get_or_init(|| reader))
    }
}

type Replies<'a> = (&'a str, &'a OnceLock<Consumer>);

struct Exchange<'a> {
    to: &'a str,
    from: Replies<'a>,
    /// How long the service may rightly be silent.
    work: Duration,
    is_interrupted: &'a AtomicBool,
}

/// Which message of `call` a record answers, if any.
fn index_in(record: &BorrowedMessage<'_>, call: [u8; 8]) -> Option<usize> {
    let index = header(record, CALL_HEADER)?.strip_prefix(&call)?;
    Some(u64::from_be_bytes(index.try_into().ok()?) as usize)
}
