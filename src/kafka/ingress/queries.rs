//! Answers the `queries` topic on `results`.
//!
//! Delivery is at least once: an offset is stored for commit only when the broker has every reply
//! to that record and to all before it. Queries are read only while there are credits and replies
//! are being taken, so memory does not grow with the backlog.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use metrics::gauge;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::{Message, Offset};

use super::progress::Progress;
use super::reply::{Envelope, check_reply_to};
use crate::actors::Pipeline;
use crate::kafka::client::{GroupMember, Moved, Producer, partition_list};
use crate::kafka::cluster::NodeState;
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::tasks::StopSignal;
use crate::kafka::telemetry;
use crate::protocol::{ErrorCode, Failure, Refusal, Request, Response, decode};

const MOST_QUERY_BYTES: usize = 64 << 20;
const MOST_REPLY_BYTES: usize = 64 << 20;
const MOST_REPLIES: usize = 20_000;
/// Pausing throws away what was fetched ahead, so a short wait for credits just does not poll.
const PAUSE_AFTER: Duration = Duration::from_secs(1);
/// How long the group may be kept waiting for a partition. No partition is read meanwhile.
const HAND_OVER_TIMEOUT: Duration = Duration::from_secs(1);
/// A first assignment that is empty is followed by the real one within this time, unless there are
/// more nodes than partitions.
const SECOND_ROUND: Duration = Duration::from_secs(3);

/// A record of queries.
struct Origin {
    envelope: Envelope,
    /// Which assignment of its partition it was read under.
    epoch: u64,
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

struct QueryIngress {
    state: Arc<NodeState>,
    pipeline: Pipeline,
    consumer: GroupMember,
    /// The only producer that may have a broker create a topic. It is made when first needed.
    reply_to_producer: Option<Producer>,
    events: mpsc::Sender<Event>,
    partitions: BTreeMap<u32, (u64, Progress)>,
    epochs: u64,
    first_assigned_at: Option<Instant>,
    /// Partitions that the group waits for, and since when.
    wanted: Option<(Vec<u32>, Instant)>,
    /// Read, and waiting for credits.
    backlog: VecDeque<(Arc<Route>, Result<Request, Refusal>)>,
    /// Queries in the pipeline, and the bytes of those and of the backlog.
    asked: (usize, usize),
    /// Records in the producer, and their bytes.
    unsent: (usize, usize),
    polled: Instant,
    is_paused: bool,
}

pub(in crate::kafka) fn answer_queries(
    state: &Arc<NodeState>,
    pipeline: &Pipeline,
    stop: &StopSignal,
) -> Result<(), KafkaError> {
    while stop.rest(Duration::from_millis(10)) {
        // Until then queries would only wait for shards, and run out of time.
        if state.can_answer() {
            let (events, inbox) = mpsc::channel();
            let mut ingress = QueryIngress::open(state, pipeline, events)?;
            let outcome = ingress.run(&inbox, stop);
            if !ingress.consumer.is_fenced() {
                // Dropping the member commits the stored offsets, and leaves the group.
                return outcome;
            }
        }
    }
    Ok(())
}

impl QueryIngress {
    fn open(
        state: &Arc<NodeState>,
        pipeline: &Pipeline,
        events: mpsc::Sender<Event>,
    ) -> Result<Self, KafkaError> {
        let (connection, queries) =
            (&state.changelog.connection, &state.changelog.connection.topics.queries);
        let own = [
            ("enable.auto.commit", "true"),
            ("auto.commit.interval.ms", "1000"),
            // A client's open transaction must not hold up the queries behind it.
            ("isolation.level", "read_uncommitted"),
        ];
        let mut consumer = GroupMember::join(connection, queries, queries, &own)?;
        let waker = events.clone();
        consumer.set_nonempty_callback(move || _ = waker.send(Event::Wake));
        Ok(Self {
            state: state.clone(),
            pipeline: pipeline.clone(),
            consumer,
            reply_to_producer: None,
            events,
            partitions: BTreeMap::new(),
            epochs: 0,
            first_assigned_at: None,
            wanted: None,
            backlog: VecDeque::new(),
            asked: (0, 0),
            unsent: (0, 0),
            polled: Instant::now(),
            is_paused: false,
        })
    }

    fn run(&mut self, inbox: &mpsc::Receiver<Event>, stop: &StopSignal) -> Result<(), KafkaError> {
        let mut has_more = false;
        while !stop.is_raised() || self.asked.0 + self.unsent.0 > 0 {
            // Credits that HTTP gives back bring no event.
            let wait = if self.backlog.is_empty() { 50 } else { 5 };
            let first = inbox.recv_timeout(Duration::from_millis(if has_more { 0 } else { wait }));
            first.into_iter().chain(inbox.try_iter()).try_for_each(|event| self.handle(event))?;
            let is_open = !stop.is_raised();
            has_more = self.read(is_open)?;
            if is_open {
                self.submit();
            }
            self.store_offsets();
            self.hand_over()?;
            let has_waited = self.first_assigned_at.is_some_and(|at| at.elapsed() > SECOND_ROUND);
            if has_waited || !self.partitions.is_empty() {
                self.state.reads_queries.store(true, Ordering::Relaxed);
            }
        }
        Ok(())
    }

    /// How many more queries may go into the pipeline. A quarter of the credits is left to HTTP.
    fn room(&self) -> usize {
        if self.unsent.0 >= MOST_REPLIES || self.unsent.1 >= MOST_REPLY_BYTES {
            return 0;
        }
        let share = (self.pipeline.shards.settings().max_in_flight * 3).div_ceil(4);
        share.saturating_sub(self.asked.0).min(self.pipeline.queries.credits().free())
    }

    /// Reads records while there is room for them. True if the consumer may have more.
    fn read(&mut self, is_open: bool) -> Result<bool, KafkaError> {
        let room = if is_open { self.room() } else { 0 };
        let wants_more = |this: &Self| this.backlog.len() < room && this.asked.1 < MOST_QUERY_BYTES;
        if !wants_more(self) {
            gauge!(telemetry::CONSUMER_PAUSED).set(u8::from(is_open));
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
            if !wants_more(self) {
                return Ok(false);
            }
            if !self.poll()? {
                // Under a backlog the topic is read in bursts, and counts as paused all through.
                gauge!(telemetry::CONSUMER_PAUSED).set(0);
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn set_paused(&mut self, is_paused: bool) -> Result<(), KafkaError> {
        self.is_paused = is_paused;
        self.consumer.set_paused(is_paused)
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
        let (envelope, fits) = Envelope::of(&record, self.state.changelog.topics.result_bytes);
        let payload = record.payload().unwrap_or_default();
        let decoded = fits.and_then(|()| {
            decode(payload, envelope.encoding, &self.pipeline.shards.settings().limits)
        });
        let messages = decoded.map_or_else(|failure| vec![Err(failure.into())], |all| all.messages);
        let Some((epoch, progress)) = self.partitions.get_mut(&(record.partition() as u32)) else {
            return Ok(true);
        };
        progress.expect(record.offset(), messages.len());
        let bytes_each = (payload.len() + envelope.header_bytes) / messages.len().max(1);
        self.asked.1 += bytes_each * messages.len();
        let origin = Arc::new(Origin { envelope, epoch: *epoch, bytes_each });
        let results = &self.state.changelog.connection.topics.results;
        self.backlog.extend(messages.into_iter().map(|message| route(&origin, message, results)));
        Ok(true)
    }

    fn take_rebalance(&mut self) -> Result<bool, KafkaError> {
        match self.consumer.next_move() {
            None => return Ok(false),
            Some(Moved::Wanted(partitions)) => self.wanted = Some((partitions, Instant::now())),
            Some(Moved::Out(gone)) => self.partitions.retain(|number, _| !gone.contains(number)),
            Some(Moved::In(new)) => {
                self.epochs += 1;
                self.first_assigned_at.get_or_insert_with(Instant::now);
                let fresh = |partition| (partition, (self.epochs, Progress::default()));
                self.partitions.extend(new.into_iter().map(fresh));
                // A partition stays paused even while another node has it.
                self.set_paused(self.is_paused)?;
            }
        }
        Ok(true)
    }

    /// Gives the group the partitions that it wants, once their queries are answered, so that the
    /// next node does not answer them again.
    fn hand_over(&mut self) -> Result<(), KafkaError> {
        let is_finished =
            |number| self.partitions.get(number).is_none_or(|(_, it)| it.is_finished());
        let Some((wanted, since)) = &self.wanted else { return Ok(()) };
        if wanted.iter().all(is_finished) || since.elapsed() > HAND_OVER_TIMEOUT {
            self.consumer.release(wanted)?;
            self.partitions.retain(|number, _| !wanted.contains(number));
            self.wanted = None;
        }
        Ok(())
    }

    fn submit(&mut self) {
        let count = self.room().min(self.backlog.len());
        let Some(Ok(credits)) =
            (count > 0).then(|| self.pipeline.queries.credits().try_reserve(count))
        else {
            return;
        };
        let (routes, messages): (Vec<_>, Vec<_>) = self.backlog.drain(..count).unzip();
        self.asked.0 += count;
        let events = self.events.clone();
        self.pipeline.queries.submit(credits, messages, move |position, response| {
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
                self.reply(&origin, route.reply_to.as_deref(), &response, true)?;
                origin
            }
            Event::Delivered(origin, bytes, substitute) => {
                self.unsent = (self.unsent.0 - 1, self.unsent.1 - bytes);
                if let Some(error) = substitute {
                    self.reply(&origin, None, &error, false)?;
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
    ) -> Result<(), KafkaError> {
        let (changelog, envelope) = (self.state.changelog.clone(), &origin.envelope);
        let topic = reply_to.unwrap_or(&changelog.connection.topics.results);
        let overhead = envelope.header_bytes + response.id.as_ref().map_or(0, String::len);
        let room = changelog.topics.result_bytes.saturating_sub(overhead).max(1_024);
        let parts = response.encode_parts(envelope.encoding, room);
        if let Some(progress) = self.progress(origin) {
            progress.expect(envelope.source.offset, parts.len());
        }
        let is_clients_topic = topic != changelog.connection.topics.results;
        if is_clients_topic && self.reply_to_producer.is_none() {
            let (connection, batch_bytes) = (&changelog.connection, changelog.topics.batch_bytes);
            self.reply_to_producer =
                Some(Producer::new(connection, batch_bytes, &[connection.auto_creation()])?);
        }
        let producer = self.reply_to_producer.as_ref().filter(|_| is_clients_topic);
        let producer = producer.unwrap_or(&changelog.producer);
        producer.check()?;
        // Even without an id, the parts of a result must share a partition.
        let key = response.id.as_deref().or((parts.len() > 1).then_some(""));
        for part in &parts {
            let bytes = part.len() + overhead;
            self.unsent = (self.unsent.0 + 1, self.unsent.1 + bytes);
            let (events, origin, id) = (self.events.clone(), origin.clone(), response.id.clone());
            let name = topic.to_owned();
            producer.send(envelope.wrap(topic, key, part), move |delivery| {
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
        Ok(())
    }

    /// `None` if the partition has gone to another node since the record was read.
    fn progress(&mut self, origin: &Origin) -> Option<&mut Progress> {
        let (epoch, progress) =
            self.partitions.get_mut(&(origin.envelope.source.partition as u32))?;
        (*epoch == origin.epoch).then_some(progress)
    }

    fn store_offsets(&self) {
        let prefixes = self
            .partitions
            .iter()
            .map(|(&number, (_, progress))| (number, progress.unbroken_prefix()));
        // A prefix of 0 is also that of a partition from which nothing has been read.
        let prefixes: BTreeMap<_, _> = prefixes.filter(|&(_, prefix)| prefix > 0).collect();
        let mut stored = self.state.query_positions.lock();
        if prefixes != *stored {
            let offsets =
                prefixes.iter().map(|(&partition, &prefix)| (partition, Offset::Offset(prefix)));
            // This fails for a partition that is being taken away, whose records are read again.
            _ = self.consumer.store_offsets(&partition_list(
                &self.state.changelog.connection.topics.queries,
                offsets,
            ));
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
