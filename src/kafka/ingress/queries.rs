//! Answers the `queries` topic on `results`.
//!
//! Delivery is at least once: an offset is stored for commit only when the broker has every reply
//! to that record and to all before it. Queries are read only while the budget has room and
//! replies are being taken, so memory does not grow with the backlog.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use metrics::gauge;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError as LibraryError;
use rdkafka::{Message, Offset};

use super::calls::Calls;
use super::progress::Progress;
use super::reply::{Envelope, check_reply_to};
use crate::actors::Pipeline;
use crate::actors::budget::{Charge, Load, MemoryBudget, Priority, Requester};
use crate::actors::query::ChargedResponse;
use crate::kafka::client::{GroupMember, Moved, Producer, partition_list};
use crate::kafka::cluster::NodeState;
use crate::kafka::error::{Doing, KafkaError};
use crate::kafka::tasks::StopSignal;
use crate::kafka::telemetry;
use crate::protocol::{ErrorCode, Failure, Refusal, Request, Response, decode};

/// No record is read while this part of the budget is taken by queries that wait to be admitted.
const BACKLOG_PART: usize = 32;
/// A decoded query takes up to this many times the room of its record.
const DECODED_GROWTH: usize = 12;
/// So many queries may be in the pipeline whatever is done ahead of its turn for others.
const PRIORITY_QUERIES: usize = 64;
const MOST_REPLY_BYTES: usize = 64 << 20;
const MOST_REPLIES: usize = 20_000;
/// Pausing throws away what was fetched ahead, so a short wait for room just does not poll.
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
    /// The decoded record's size, shared out among its queries.
    bytes_each: usize,
    cancelled: Arc<AtomicBool>,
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
    Answered(Arc<Route>, Box<ChargedResponse>),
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
    calls: Calls,
    /// Read, and waiting for room in the budget.
    backlog: VecDeque<(Arc<Route>, Result<Request, Refusal>)>,
    backlog_charge: Charge,
    /// The budget had no room for the first of the backlog.
    is_blocked: bool,
    /// Queries in the pipeline or in `answered`.
    asked: usize,
    /// Waiting for room to be encoded. Until then a broad result is only a bit set.
    answered: VecDeque<(Arc<Route>, Box<ChargedResponse>)>,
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
            backlog_charge: pipeline
                .queries
                .budget()
                .account(Requester::Kafka, Arc::default())
                .charge(0),
            is_blocked: false,
            calls: Calls::default(),
            asked: 0,
            answered: VecDeque::new(),
            unsent: (0, 0),
            polled: Instant::now(),
            is_paused: false,
        })
    }

    fn run(&mut self, inbox: &mpsc::Receiver<Event>, stop: &StopSignal) -> Result<(), KafkaError> {
        let mut has_more = false;
        while !stop.is_raised() || self.asked + self.unsent.0 > 0 {
            // Room that others give back brings no event.
            let wait = if self.backlog.is_empty() && self.answered.is_empty() { 50 } else { 5 };
            let first = inbox.recv_timeout(Duration::from_millis(if has_more { 0 } else { wait }));
            first.into_iter().chain(inbox.try_iter()).try_for_each(|event| self.handle(event))?;
            self.write_answers()?;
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

    fn budget(&self) -> &MemoryBudget {
        self.pipeline.queries.budget()
    }

    fn is_producer_full(&self) -> bool {
        self.unsent.0 >= MOST_REPLIES || self.unsent.1 >= MOST_REPLY_BYTES
    }

    /// How many more queries may be taken up, going by their number. A quarter is left to HTTP.
    fn room(&self) -> usize {
        let share = (self.budget().limit().queries * 3).div_ceil(4);
        if self.is_producer_full() { 0 } else { share.saturating_sub(self.asked) }
    }

    /// Reads records while there is room for them. True if the consumer may have more.
    fn read(&mut self, is_open: bool) -> Result<bool, KafkaError> {
        let room = if is_open { self.room() } else { 0 };
        let most_bytes = self.budget().limit().bytes / BACKLOG_PART;
        let wants_more =
            |this: &Self| this.backlog.len() < room && this.backlog_charge.bytes() <= most_bytes;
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
                gauge!(telemetry::CONSUMER_PAUSED).set(u8::from(self.is_blocked));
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
        let decoded_bytes = DECODED_GROWTH * payload.len() + envelope.header_bytes;
        let bytes_each = size_of::<Request>() + decoded_bytes / messages.len().max(1);
        self.backlog_charge.set_bytes(self.backlog_charge.bytes() + bytes_each * messages.len());
        let cancelled = self.calls.read(&record);
        let origin = Arc::new(Origin { envelope, epoch: *epoch, bytes_each, cancelled });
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

    /// Submits as much of the backlog as the budget has room for.
    fn submit(&mut self) {
        let (queries, room) = (&self.pipeline.queries, self.room());
        let (mut routes, mut messages) = (Vec::new(), Vec::new());
        self.is_blocked = false;
        while routes.len() < room
            && !self.is_blocked
            && let Some((route, message)) = self.backlog.pop_front()
        {
            // Replies leave in any order, so each query is a request of its own.
            let account =
                queries.budget().account(Requester::Kafka, route.origin.cancelled.clone());
            let mut admission = queries.admission(&message, account.charge(0));
            let has_priority = self.asked < PRIORITY_QUERIES;
            self.is_blocked = admission.try_admit_ahead().is_err()
                && !(has_priority && admission.try_admit(admission.priority()).is_ok())
                // The backlog itself may be what fills the budget.
                && !(self.asked == 0 && admission.try_oversize().is_ok());
            if self.is_blocked {
                self.backlog.push_front((route, message));
            } else {
                self.asked += 1;
                self.backlog_charge
                    .set_bytes(self.backlog_charge.bytes() - route.origin.bytes_each);
                routes.push(route);
                messages.push((message, admission));
            }
        }
        if !messages.is_empty() {
            let events = self.events.clone();
            queries.submit(messages, move |position, result| {
                _ = events.send(Event::Answered(routes[position].clone(), Box::new(result)));
            });
        }
    }

    /// Encodes and writes results while there is room. One always goes, since that frees memory.
    fn write_answers(&mut self) -> Result<(), KafkaError> {
        while !self.is_producer_full()
            && let Some((route, mut result)) = self.answered.pop_front()
        {
            let ChargedResponse { response, charge, .. } = &mut *result;
            let needed = response.heap_bytes() + response.encoded_bytes();
            let more = Load::bytes(needed.saturating_sub(charge.bytes()));
            if charge.try_grow(more, Priority::Normal).is_err() && self.unsent.0 > 0 {
                self.answered.push_front((route, result));
                break;
            }
            let (ChargedResponse { mut response, charge, is_cancelled }, origin) =
                (*result, &route.origin);
            self.asked -= 1;
            if !is_cancelled {
                response.source = route.is_refused.then(|| origin.envelope.source.clone());
                self.reply(origin, route.reply_to.as_deref(), &response, Some(charge))?;
            } else if self.budget().is_closed() {
                // This node is stopping. The record stays unfinished, so the next one answers it.
                continue;
            }
            self.finish_one(origin);
        }
        Ok(())
    }

    fn handle(&mut self, event: Event) -> Result<(), KafkaError> {
        match event {
            Event::Wake => {}
            Event::Undeliverable(cause) => return Err(cause).doing("answer queries"),
            Event::Answered(route, result) => self.answered.push_back((route, result)),
            Event::Delivered(origin, bytes, substitute) => {
                self.unsent = (self.unsent.0 - 1, self.unsent.1 - bytes);
                if let Some(error) = substitute {
                    self.reply(&origin, None, &error, None)?;
                }
                self.finish_one(&origin);
            }
        }
        Ok(())
    }

    fn finish_one(&mut self, origin: &Origin) {
        if let Some(progress) = self.progress(origin) {
            progress.finish_one(origin.envelope.source.offset);
        }
    }

    /// Writes a result, and keeps its `charge` until the broker has it. If the broker refuses it, an error
    /// goes to `results` in its place, with no charge. If that is refused too, no client is to blame, and
    /// the node fails.
    fn reply(
        &mut self,
        origin: &Arc<Origin>,
        reply_to: Option<&str>,
        response: &Response,
        charge: Option<Charge>,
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
        let charge = charge.map(|mut charge| {
            charge.set_bytes(parts.iter().map(|part| part.len() + overhead).sum());
            Arc::new(charge)
        });
        for part in &parts {
            let bytes = part.len() + overhead;
            self.unsent = (self.unsent.0 + 1, self.unsent.1 + bytes);
            let (events, origin, id) = (self.events.clone(), origin.clone(), response.id.clone());
            let (name, charge) = (topic.to_owned(), charge.clone());
            producer.send(envelope.wrap(topic, key, part), move |delivery| {
                let refusal = delivery.err().map(|error| {
                    let message = format!("the result could not be written to {name}: {error}");
                    Failure::new(ErrorCode::Unavailable, message)
                });
                _ = events.send(match refusal {
                    None => Event::Delivered(origin, bytes, None),
                    Some(failure) if charge.is_some() => {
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
