//! The results of one request, in order and one at a time.
//!
//! Queries are admitted only as results are taken, so a client that reads slowly is only answered
//! slowly. Dropping the results cancels the queries that are still running.

use std::collections::VecDeque;

use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};

use super::coordinator::{Admission, QueryCoordinator};
use super::ticket::ChargedResponse;
use crate::actors::budget::{Account, Priority};
use crate::protocol::{Failure, Refusal, Request};

type Arrival = (usize, Box<ChargedResponse>);

pub(crate) struct OrderedResults {
    queries: QueryCoordinator,
    account: Account,
    unadmitted: VecDeque<Result<Request, Refusal>>,
    /// A slot for each query that has been submitted and whose result has not been taken.
    slots: VecDeque<Option<Box<ChargedResponse>>>,
    taken: usize,
    sender: UnboundedSender<Arrival>,
    arrivals: UnboundedReceiver<Arrival>,
}

impl OrderedResults {
    pub fn new(queries: &QueryCoordinator, account: Account) -> Self {
        let (sender, arrivals) = mpsc::unbounded_channel();
        let (unadmitted, slots) = Default::default();
        Self { queries: queries.clone(), account, unadmitted, slots, taken: 0, sender, arrivals }
    }

    /// Adds queries, which are admitted when their results are asked for.
    pub fn extend(&mut self, messages: Vec<Result<Request, Refusal>>) {
        self.unadmitted.extend(messages);
    }

    /// Whether every result has been taken.
    pub fn is_empty(&self) -> bool {
        self.unadmitted.is_empty() && self.slots.is_empty()
    }

    /// Submits the first queries, or refuses if not even one can be admitted at once.
    pub fn try_begin(&mut self) -> Result<(), Failure> {
        let Some(mut first) = self.admission(self.taken) else { return Ok(()) };
        let priority = if self.unadmitted.len() == 1 { first.priority() } else { Priority::Normal };
        first.try_admit(priority).map_err(|shortage| self.queries.budget().refusal(shortage))?;
        self.submit(first);
        Ok(())
    }

    /// The next result. Call it only when the one before has been written, or is small. Dropping the
    /// future loses nothing.
    pub async fn next(&mut self) -> Option<ChargedResponse> {
        self.account.advance_to(self.taken);
        if self.slots.is_empty() {
            let mut first = self.admission(self.taken)?;
            first.admit(Priority::Normal).await;
            self.submit(first);
        }
        while self.slots[0].is_none() {
            let (position, result) = self.arrivals.recv().await?;
            self.slots[position - self.taken] = Some(result);
        }
        self.taken += 1;
        Some(*self.slots.pop_front()??)
    }

    fn admission(&self, position: usize) -> Option<Admission> {
        Some(self.queries.admission(self.unadmitted.front()?, self.account.charge(position)))
    }

    /// Submits the next query, with as many of those after it as there is room for.
    fn submit(&mut self, first: Admission) {
        let (mut admitted, mut next) = (Vec::new(), Some(first));
        while let Some(admission) = next
            && let Some(message) = self.unadmitted.pop_front()
        {
            admitted.push((message, admission));
            next = self.admission(self.taken + admitted.len());
            next.take_if(|next| next.try_admit_ahead().is_err());
        }
        self.slots.resize_with(admitted.len(), || None);
        let (sender, start) = (self.sender.clone(), self.taken);
        self.queries.submit(admitted, move |position, result| {
            _ = sender.send((start + position, Box::new(result)));
        });
    }
}

impl Drop for OrderedResults {
    fn drop(&mut self) {
        self.account.cancel();
    }
}
