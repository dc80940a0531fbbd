//! The door from `queries` to `results`.
//!
//! Delivery is at least once: an offset is stored for commit only when the broker has every reply
//! to that record and to all before it. The door reads only while it has credits and its replies
//! are being taken, so its memory does not grow with the backlog.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use metrics::gauge;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::{Message, Offset};

use super::crew::Stop;
use super::error::Doing;
use super::membership::{Member, Moved};
use super::node::Shared;
use super::progress::Progress;
use super::reader::Reader;
use super::reply::{Envelope, check_reply_to};
use super::topics::list;
use super::{KafkaError, telemetry};
use crate::actors::Pipeline;
use crate::protocol::{ErrorCode, Failure, Refusal, Request, Response, decode};

const MOST_QUERY_BYTES: usize = 64 << 20;
const MOST_REPLY_BYTES: usize = 64 << 20;
const MOST_REPLIES: usize = 20_000;
/// Pausing throws away what was fetched ahead, so a short wait for credits just does not poll.
const PAUSE_AFTER: Duration = Duration::from_secs(1);

/// A record of queries.
struct Origin {
    envelope: Envelope,
    /// Which assignment of its partition it was read under.
    tenure: u64,
    /// The record's size, shared out among its queries.
    bytes_each: usize,
}

/// Where one reply goes.
struct Route {
    origin: Arc<Origin>,
    reply_to: Option<String>,
    /// The query was refused as it was read, so its reply says where it lies.
    is_refused: bool,
}

enum Event {
    /// The consumer has something.
    Wake,
    Answered(Arc<Route>, Box<Response>),
    /// A record of this size has left the producer. If it failed, an error is to go in its place.
    Delivered(Arc<Origin>, usize, Option<Box<Response>>),
    /// Not even an error can be written to `results`.
    Undeliverable(Failure),
}

pub(super) struct QueryDoor {
    shared: Arc<Shared>,
    pipeline: Pipeline,
    consumer: Reader<Member>,
    moves: mpsc::Receiver<Moved>,
    events: mpsc::Sender<Event>,
    partitions: BTreeMap<u32, (u64, Progress)>,
    tenures: u64,
    /// Read, and waiting for credits.
    backlog: VecDeque<(Arc<Route>, Result<Request, Refusal>)>,
    /// Queries in the pipeline, and the bytes of those and of the backlog.
    asked: (usize, usize),
    /// Records in the producer, and their bytes.
    unsent: (usize, usize),
    polled: Instant,
    is_paused: bool,
}

pub(super) fn run(
    shared: &Arc<Shared>,
    pipeline: &Pipeline,
    stop: &Stop,
) -> Result<(), KafkaError> {
    // Until then queries would only wait for shards, and run out of time.
    while !shared.is_ready() {
        if !stop.rest(Duration::from_millis(10)) {
            return Ok(());
        }
    }
    let (events, inbox) = mpsc::channel();
    let mut door = QueryDoor::open(shared, pipeline, events)?;
    let mut has_more = false;
    while !stop.is_raised() || door.asked.0 + door.unsent.0 > 0 {
        // Credits that HTTP gives back bring no event.
        let wait = if has_more {
            0
        } else if door.backlog.is_empty() {
            50
        } else {
            5
        };
        let first = inbox.recv_timeout(Duration::from_millis(wait));
        first.into_iter().chain(inbox.try_iter()).try_for_each(|event| door.handle(event))?;
        let is_open = !stop.is_raised();
        has_more = door.read(is_open)?;
        if is_open {
            door.submit();
        }
        door.store_offsets();
    }
    // Dropping the consumer commits the stored offsets, and leaves the group.
    Ok(())
}

impl QueryDoor {
    fn open(
        shared: &Arc<Shared>,
        pipeline: &Pipeline,
        events: mpsc::Sender<Event>,
    ) -> Result<Self, KafkaError> {
        let queries = &shared.connection.topics.queries;
        let own = [
            ("group.id", queries.as_str()),
            ("enable.auto.commit", "true"),
            ("auto.commit.interval.ms", "1000"),
            // A client's open transaction must not hold up the queries behind it.
            ("isolation.level", "read_uncommitted"),
        ];
        let (member, moves) = Member::new();
        let mut consumer: Reader<Member> = Reader::new(shared.connection.consumer(&own, member)?);
        let waker = events.clone();
        consumer.set_nonempty_callback(move || _ = waker.send(Event::Wake));
        consumer.subscribe(&[queries]).doing(format!("read {queries}"))?;
        Ok(Self {
            shared: shared.clone(),
            pipeline: pipeline.clone(),
            consumer,
            moves,
            events,
            partitions: BTreeMap::new(),
            tenures: 0,
            backlog: VecDeque::new(),
            asked: (0, 0),
            unsent: (0, 0),
            polled: Instant::now(),
            is_paused: false,
        })
    }

    /// How many more queries may go into the pipeline. A quarter of the credits is left to HTTP.
    fn room(&self) -> usize {
        if self.unsent.0 >= MOST_REPLIES || self.unsent.1 >= MOST_REPLY_BYTES {
            return 0;
        }
        let share = (self.pipeline.settings().max_in_flight * 3).div_ceil(4);
        share.saturating_sub(self.asked.0).min(self.pipeline.free_credits())
    }

    /// Reads records while there is room for them. True if the consumer may have more.
    fn read(&mut self, is_open: bool) -> Result<bool, KafkaError> {
        let room = if is_open { self.room() } else { 0 };
        let wants_more = |door: &Self| door.backlog.len() < room && door.asked.1 < MOST_QUERY_BYTES;
        if !wants_more(self) {
            // A consumer that never polls is put out of its group.
            if self.polled.elapsed() >= PAUSE_AFTER {
                self.set_paused(true)?;
                while self.poll()? {}
                self.polled = Instant::now();
            }
            return Ok(false);
        }
        if self.is_paused {
            self.set_paused(false)?;
        }
        self.polled = Instant::now();
        for _ in 0..room {
            if !wants_more(self) || !self.poll()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn set_paused(&mut self, is_paused: bool) -> Result<(), KafkaError> {
        self.is_paused = is_paused;
        gauge!(telemetry::CONSUMER_PAUSED).set(u8::from(is_paused));
        let switch = if is_paused { BaseConsumer::pause } else { BaseConsumer::resume };
        self.consumer
            .assignment()
            .and_then(|all| switch(&self.consumer, &all))
            .doing("pause or resume queries")
    }

    /// Takes one record or rebalance from the consumer. False if there was none.
    fn poll(&mut self) -> Result<bool, KafkaError> {
        let record = match self.consumer.poll(Duration::ZERO) {
            Some(Ok(record)) => record,
            Some(Err(error @ LibraryError::MessageConsumptionFatal(_))) => {
                return Err(error).doing("read queries");
            }
            Some(Err(_)) => return Ok(true),
            None => return self.take_rebalance(),
        };
        let (envelope, fits) = Envelope::of(&record, self.shared.collection.result_bytes);
        let payload = record.payload().unwrap_or_default();
        let decoded =
            fits.and_then(|()| decode(payload, envelope.encoding, self.pipeline.limits()));
        let messages = decoded.map_or_else(|failure| vec![Err(failure.into())], |all| all.messages);
        let Some((tenure, progress)) = self.partitions.get_mut(&(record.partition() as u32)) else {
            return Ok(true);
        };
        progress.expect(record.offset(), messages.len());
        let bytes_each = (payload.len() + envelope.header_bytes) / messages.len().max(1);
        self.asked.1 += bytes_each * messages.len();
        let origin = Arc::new(Origin { envelope, tenure: *tenure, bytes_each });
        let results = &self.shared.connection.topics.results;
        self.backlog.extend(messages.into_iter().map(|message| route(&origin, message, results)));
        Ok(true)
    }

    fn take_rebalance(&mut self) -> Result<bool, KafkaError> {
        match self.moves.try_recv() {
            Err(_) => return Ok(false),
            Ok(Moved::Out(gone)) => {
                self.partitions.retain(|partition, _| !gone.contains(partition))
            }
            Ok(Moved::In(new)) => {
                self.tenures += 1;
                let fresh = |partition| (partition, (self.tenures, Progress::default()));
                self.partitions.extend(new.into_iter().map(fresh));
                // A partition stays paused even while another node has it.
                self.set_paused(self.is_paused)?;
            }
        }
        Ok(true)
    }

    fn submit(&mut self) {
        let count = self.room().min(self.backlog.len());
        let Some(Ok(credits)) = (count > 0).then(|| self.pipeline.try_reserve(count)) else {
            return;
        };
        let (routes, messages): (Vec<_>, Vec<_>) = self.backlog.drain(..count).unzip();
        self.asked.0 += count;
        let events = self.events.clone();
        self.pipeline.submit(credits, messages, move |position, response| {
            _ = events.send(Event::Answered(routes[position].clone(), Box::new(response)));
        });
    }

    fn handle(&mut self, event: Event) -> Result<(), KafkaError> {
        let origin = match event {
            Event::Wake => return Ok(()),
            Event::Undeliverable(cause) => return Err(cause).doing("answer queries"),
            Event::Answered(route, mut response) => {
                let origin = route.origin.clone();
                self.asked = (self.asked.0 - 1, self.asked.1 - origin.bytes_each);
                response.source = route.is_refused.then(|| origin.envelope.source.clone());
                self.reply(&origin, route.reply_to.as_deref(), &response, true);
                origin
            }
            Event::Delivered(origin, bytes, substitute) => {
                self.unsent = (self.unsent.0 - 1, self.unsent.1 - bytes);
                if let Some(error) = substitute {
                    self.reply(&origin, None, &error, false);
                }
                origin
            }
        };
        if let Some(progress) = self.progress(&origin) {
            progress.finish_one(origin.envelope.source.offset);
        }
        Ok(())
    }

    /// Writes a result. If the broker refuses it, an error goes to `results` in
    /// its place. If that is refused too, no client is to blame, and the node fails.
    fn reply(
        &mut self,
        origin: &Arc<Origin>,
        reply_to: Option<&str>,
        response: &Response,
        is_first_try: bool,
    ) {
        let (shared, envelope) = (self.shared.clone(), &origin.envelope);
        let topic = reply_to.unwrap_or(&shared.connection.topics.results);
        let overhead = envelope.header_bytes + response.id.as_ref().map_or(0, String::len);
        let room = shared.collection.result_bytes.saturating_sub(overhead).max(1_024);
        let parts = response.encode_parts(envelope.encoding, room);
        if let Some(progress) = self.progress(origin) {
            progress.expect(envelope.source.offset, parts.len());
        }
        // Even without an id, the parts of a result must share a partition.
        let key = response.id.as_deref().or((parts.len() > 1).then_some(""));
        for part in &parts {
            let bytes = part.len() + overhead;
            self.unsent = (self.unsent.0 + 1, self.unsent.1 + bytes);
            let (events, origin, id) = (self.events.clone(), origin.clone(), response.id.clone());
            let name = topic.to_owned();
            shared.outbox.send(envelope.wrap(topic, key, part), move |delivery| {
                let refusal = delivery.err().map(|error| {
                    let message = format!("the result could not be written to {name}: {error}");
                    Failure::new(ErrorCode::Unavailable, message)
                });
                _ = events.send(match refusal {
                    None => Event::Delivered(origin, bytes, None),
                    Some(failure) if is_first_try => {
                        let source = Some(origin.envelope.source.clone());
                        let error = Response { source, ..Response::error(id, failure) };
                        Event::Delivered(origin, bytes, Some(Box::new(error)))
                    }
                    Some(failure) => Event::Undeliverable(failure),
                });
            });
        }
    }

    /// `None` if the partition has gone to another node since the record was read.
    fn progress(&mut self, origin: &Origin) -> Option<&mut Progress> {
        let (tenure, progress) =
            self.partitions.get_mut(&(origin.envelope.source.partition as u32))?;
        (*tenure == origin.tenure).then_some(progress)
    }

    fn store_offsets(&self) {
        let prefixes = self
            .partitions
            .iter()
            .map(|(&number, (_, progress))| (number, progress.unbroken_prefix()));
        // A prefix of 0 is also that of a partition from which nothing has been read.
        let prefixes: BTreeMap<_, _> = prefixes.filter(|&(_, prefix)| prefix > 0).collect();
        let mut stored = self.shared.query_positions.lock();
        if prefixes != *stored {
            let offsets =
                prefixes.iter().map(|(&partition, &prefix)| (partition, Offset::Offset(prefix)));
            // This fails for a partition that is being taken away, whose records are read again.
            _ = self.consumer.store_offsets(&list(&self.shared.connection.topics.queries, offsets));
            *stored = prefixes;
        }
    }
}

fn route(
    origin: &Arc<Origin>,
    mut message: Result<Request, Refusal>,
    results: &str,
) -> (Arc<Route>, Result<Request, Refusal>) {
    let (id, mut reply_to) = match &mut message {
        Ok(request) => (&request.id, request.reply_to.take()),
        Err(refusal) => (&refusal.id, refusal.reply_to.take()),
    };
    if let Some(Err(failure)) = reply_to.as_ref().map(|topic| check_reply_to(topic, results)) {
        (message, reply_to) = (Err(Refusal { id: id.clone(), ..failure.into() }), None);
    }
    (Arc::new(Route { origin: origin.clone(), reply_to, is_refused: message.is_err() }), message)
}
