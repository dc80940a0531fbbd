//! The queries between being asked and being written, which puts their results in order.
//!
//! Queries that run together share their threads, so one may miss its deadline only because of
//! the others. One that comes back `partial` while others ran is therefore asked again, alone.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

use super::queries::QueryMessage;
use crate::cli::CliError;
use crate::cli::database::Database;
use crate::protocol::{Response, Status};

pub(super) struct Window<'a> {
    database: &'a Database,
    slots: VecDeque<WindowSlot>,
    /// How many queries came before the first slot.
    passed: usize,
    unanswered: usize,
    /// When the last result to leave the window had arrived.
    last_answered: Option<Instant>,
    sender: Sender<Arrival>,
    arrivals: Receiver<Arrival>,
}

struct WindowSlot {
    message: QueryMessage,
    asked: Instant,
    answer: Option<(Response, Instant)>,
    is_second_try: bool,
}

/// A query's number, its result, and when that came.
type Arrival = (usize, Response, Instant);

impl<'a> Window<'a> {
    pub fn new(database: &'a Database) -> Self {
        let (sender, arrivals) = mpsc::channel();
        let slots = VecDeque::new();
        Self { database, slots, passed: 0, unanswered: 0, last_answered: None, sender, arrivals }
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Whether some query is to be asked again alone, so that no new one should start.
    pub fn is_retrying(&self) -> bool {
        self.slots.iter().any(|slot| slot.is_second_try || slot.is_partial())
    }

    pub fn ask(&mut self, batch: Vec<QueryMessage>) -> Result<(), CliError> {
        let (first, asked) = (self.passed + self.slots.len(), Instant::now());
        self.send(first, batch.clone())?;
        let slot = |message| WindowSlot { message, asked, answer: None, is_second_try: false };
        self.slots.extend(batch.into_iter().map(slot));
        Ok(())
    }

    /// Waits for at least one more result.
    pub fn wait(&mut self) {
        if self.unanswered == 0 {
            return;
        }
        for (number, response, when) in
            self.arrivals.recv().into_iter().chain(self.arrivals.try_iter())
        {
            self.slots[number - self.passed].answer = Some((response, when));
            self.unanswered -= 1;
        }
    }

    /// The next result in order, if it is there and final.
    pub fn pop(&mut self) -> Result<Option<Response>, CliError> {
        let Some(first) = self.slots.front() else { return Ok(None) };
        if first.is_partial() && !first.is_second_try {
            if self.unanswered > 0 {
                return Ok(None);
            }
            if self.was_first_crowded() {
                let first = &mut self.slots[0];
                (first.answer, first.is_second_try) = (None, true);
                let message = first.message.clone();
                return self.send(self.passed, vec![message]).map(|()| None);
            }
        }
        let Some((response, when)) = self.slots[0].answer.take() else { return Ok(None) };
        self.slots.pop_front();
        self.passed += 1;
        self.last_answered = self.last_answered.max(Some(when));
        Ok(Some(response))
    }

    /// Whether others were at work for more than a quarter of the time that the first query had.
    fn was_first_crowded(&self) -> bool {
        let mut answered = self.slots.iter().filter_map(|slot| Some(slot.answer.as_ref()?.1));
        let (asked, Some(ended)) = (self.slots[0].asked, answered.next()) else { return false };
        answered.chain(self.last_answered).any(|other| other > asked + (ended - asked) / 4)
    }

    fn send(&mut self, first: usize, batch: Vec<QueryMessage>) -> Result<(), CliError> {
        let sender = self.sender.clone();
        self.unanswered += batch.len();
        self.database.submit(batch, move |position, response| {
            _ = sender.send((first + position, response, Instant::now()));
        })
    }
}

impl WindowSlot {
    fn is_partial(&self) -> bool {
        self.answer.as_ref().is_some_and(|(response, _)| response.status == Status::Partial)
    }
}
