//! Sends requests as they fall due, and accounts for every reply.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::Error;
use crate::options::Options;
use crate::stage::Stage;
use crate::transport::{Arrival, Message, Reply, Status, Ticket, Transport};
use crate::workload::{Answer, OWN_GRAPHS, Workload};

/// Requests under way at once, before and after the stages.
const GENTLE_WINDOW: usize = 32;

pub struct Driver<'a> {
    options: &'a Options,
    workload: Workload,
    transport: Box<dyn Transport>,
    inbox: Receiver<Arrival>,
    rng: Rng,
    next_ticket: Ticket,
    sent_in_stages: u64,
    first_start: Option<Instant>,
}

/// The requests of one stage.
struct Ledger {
    start: Instant,
    first_ticket: Ticket,
    entries: Vec<Entry>,
    outstanding: u64,
}

struct Entry {
    due: Instant,
    /// Its place in the workload, unless it is an update.
    query: Option<u32>,
    answered: bool,
}

impl<'a> Driver<'a> {
    pub fn new(
        options: &'a Options,
        workload: Workload,
        transport: Box<dyn Transport>,
        inbox: Receiver<Arrival>,
    ) -> Self {
        let rng = Rng::with_seed(options.seed);
        Self {
            options,
            workload,
            transport,
            inbox,
            rng,
            next_ticket: 0,
            sent_in_stages: 0,
            first_start: None,
        }
    }

    /// Learns each query's answer while the service is at rest, and whether updates change it.
    pub fn calibrate(&mut self) -> Result<(), Error> {
        let answers = self.ask_all()?;
        for (query, answer) in self.workload.queries.iter_mut().zip(answers) {
            query.at_rest = answer;
            if let Some(known) = query.known_count.filter(|&known| answer.count != Some(known)) {
                let cause = format!(
                    "the count is {}, and --expect says {known}",
                    answer.count.unwrap_or(0)
                );
                return Err(Error::Calibration { what: format!("query {:?}", query.id), cause });
            }
        }
        if self.options.updates > 0 {
            let failed = |(_, cause)| Error::Calibration { what: "an update".into(), cause };
            self.exchange(vec![self.workload.put(0)]).map_err(failed)?;
            let answers = self.ask_all();
            self.exchange(vec![self.workload.delete(0)]).map_err(failed)?;
            for (query, answer) in self.workload.queries.iter_mut().zip(answers?) {
                query.sees_updates = answer != query.at_rest;
            }
        }
        Ok(())
    }

    /// Deletes the graphs that updates put, and says so if that fails.
    pub fn clean_up(&mut self) -> Option<String> {
        let count = if self.options.updates > 0 { OWN_GRAPHS } else { 0 };
        let (_, cause) =
            self.exchange((0..count).map(|n| self.workload.delete(n)).collect()).err()?;
        Some(format!("Graphs named {}* may be left: {cause}.", self.workload.id_prefix()))
    }

    /// The bound that a stage at this rate would pass, if there is one.
    pub fn bound_in_the_way(&self, rate: f64, end: Instant) -> Option<&'static str> {
        let requests = self.sent_in_stages as f64 + rate * self.options.seconds as f64;
        if requests > f64::from(self.options.max_requests) {
            return Some("--max-requests");
        }
        (Instant::now() + Duration::from_secs(self.options.seconds) > end)
            .then_some("--max-seconds")
    }

    pub fn run_stage(&mut self, rate: f64, end: Instant) -> Stage {
        let (start, length) = (Instant::now(), Duration::from_secs(self.options.seconds));
        let mut stage = Stage::new(rate, start - *self.first_start.get_or_insert(start), length);
        let mut ledger =
            Ledger { start, first_ticket: self.next_ticket, entries: Vec::new(), outstanding: 0 };

        let mut due = start + self.gap(rate);
        while due < start + length && self.sent_in_stages < self.options.max_requests.into() {
            // A generator that is behind sends first; replies carry their own time.
            while let Some(arrival) = self.receive(due) {
                self.account(arrival, &mut ledger, &mut stage);
            }
            stage.lateness = stage.lateness.max(due.elapsed());
            let (query, message) = self.draw();
            self.send(message);
            ledger.entries.push(Entry { due, query, answered: false });
            ledger.outstanding += 1;
            self.sent_in_stages += 1;
            due += self.gap(rate);
        }
        stage.sent = ledger.entries.len() as u64;

        let give_up = end.min(start + length + Duration::from_secs(self.options.drain_seconds));
        while ledger.outstanding > 0 {
            let silence = Instant::now() + Duration::from_secs(self.options.lost_seconds);
            let Some(arrival) = self.receive(silence.min(give_up)) else {
                *if silence <= give_up { &mut stage.lost } else { &mut stage.unanswered } =
                    ledger.outstanding;
                break;
            };
            self.account(arrival, &mut ledger, &mut stage);
        }
        while let Some(arrival) =
            self.receive(start + length).or_else(|| self.inbox.try_recv().ok())
        {
            self.account(arrival, &mut ledger, &mut stage);
        }
        stage
    }

    /// The wait for the next request of a Poisson stream.
    fn gap(&mut self, rate: f64) -> Duration {
        Duration::from_secs_f64((1.0 - self.rng.f64()).ln().abs() / rate)
    }

    fn draw(&mut self) -> (Option<u32>, Message) {
        if self.rng.u8(..100) >= self.options.updates {
            let query = self.rng.usize(..self.workload.queries.len());
            return (Some(query as u32), self.workload.queries[query].message.clone());
        }
        let (number, deletes) = (self.rng.usize(..OWN_GRAPHS), self.rng.u8(..4) == 0);
        (None, if deletes { self.workload.delete(number) } else { self.workload.put(number) })
    }

    fn send(&mut self, message: Message) {
        self.transport.send(self.next_ticket, message);
        self.next_ticket = self.next_ticket.wrapping_add(1);
    }

    fn receive(&self, until: Instant) -> Option<Arrival> {
        self.inbox.recv_timeout(until.checked_duration_since(Instant::now())?).ok()
    }

    fn account(
        &self,
        Arrival { ticket, at, reply }: Arrival,
        ledger: &mut Ledger,
        stage: &mut Stage,
    ) {
        let number = ticket.wrapping_sub(ledger.first_ticket) as usize;
        // A reply to an earlier stage: one more copy, or so late that it was counted as lost.
        let Some(entry) = ledger.entries.get_mut(number) else {
            stage.duplicates += 1;
            return;
        };
        let query = entry.query.map(|query| &self.workload.queries[query as usize]);
        if let Some(query) =
            query.filter(|query| reply.status == Status::Ok && !query.accepts(&reply))
        {
            stage.wrong += 1;
            stage.first_complaint.get_or_insert_with(|| {
                format!("query {:?} got another answer than at rest", query.id)
            });
        } else if entry.answered {
            stage.duplicates += 1;
        } else {
            match reply.status {
                Status::Ok => stage.record(query.is_none(), at - ledger.start, at - entry.due),
                Status::Partial => stage.partial += 1,
                Status::Refused => stage.refused += 1,
                Status::Error => {
                    stage.errors += 1;
                    stage.first_complaint.get_or_insert_with(|| reply.complaint());
                }
            }
        }
        ledger.outstanding -= u64::from(!std::mem::replace(&mut entry.answered, true));
    }

    fn ask_all(&mut self) -> Result<Vec<Answer>, Error> {
        let messages = self.workload.queries.iter().map(|query| query.message.clone()).collect();
        self.exchange(messages).map_err(|(number, cause)| Error::Calibration {
            what: format!("query {:?}", self.workload.queries[number].id),
            cause,
        })
    }

    /// Sends a few messages at a time. Fails with the first that gets no `ok`, and why.
    fn exchange(&mut self, messages: Vec<Message>) -> Result<Vec<Answer>, (usize, String)> {
        let mut answers = Vec::new();
        let patience = Duration::from_secs(self.options.lost_seconds);
        for window in messages.chunks(GENTLE_WINDOW) {
            let first = self.next_ticket;
            window.iter().for_each(|message| self.send(message.clone()));
            let mut replies: Vec<Option<Reply>> = vec![None; window.len()];
            let until = Instant::now() + patience;
            while replies.iter().any(Option::is_none) {
                let Some(Arrival { ticket, reply, .. }) = self.receive(until) else { break };
                if let Some(place) = replies.get_mut(ticket.wrapping_sub(first) as usize) {
                    *place = Some(reply);
                }
            }
            for reply in replies {
                match reply {
                    Some(reply) if reply.status == Status::Ok => answers.push(Answer::of(&reply)),
                    Some(reply) => return Err((answers.len(), reply.complaint())),
                    None => return Err((answers.len(), format!("no reply in {patience:?}"))),
                }
            }
        }
        Ok(answers)
    }
}

#[cfg(test)]
mod tests;
