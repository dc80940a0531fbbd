//! The promise that a query is answered exactly once.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use metrics::{counter, gauge, histogram};

use crate::actors::credits::Credits;
use crate::actors::{health, telemetry};
use crate::protocol::{Failure, QueryKind, Response};

/// What the queries of one call to `submit` share.
pub(super) struct Submission {
    reply: Box<dyn Fn(usize, Response) + Send + Sync>,
    received: Instant,
    answered: Arc<AtomicU64>,
}

impl Submission {
    pub fn new(
        reply: impl Fn(usize, Response) + Send + Sync + 'static,
        answered: Arc<AtomicU64>,
    ) -> Arc<Self> {
        Arc::new(Self { reply: Box::new(reply), received: Instant::now(), answered })
    }
}

/// Travels with a query. If it is dropped unanswered, the client gets an error.
pub(super) struct Ticket {
    pub deadline: Option<Instant>,
    submission: Arc<Submission>,
    position: usize,
    id: Option<String>,
    /// Absent for a message that could not be read.
    pub kind: Option<QueryKind>,
    credit: Option<Credits>,
    response: Option<Response>,
}

impl Ticket {
    pub fn new(
        submission: &Arc<Submission>,
        position: usize,
        id: Option<String>,
        kind: Option<QueryKind>,
        credit: Option<Credits>,
    ) -> Self {
        gauge!(telemetry::IN_FLIGHT).increment(1);
        let submission = Arc::clone(submission);
        Self { deadline: None, submission, position, id, kind, credit, response: None }
    }

    pub fn received(&self) -> Instant {
        self.submission.received
    }

    /// Sends the result, under the query's id.
    pub fn answer(mut self, outcome: Result<Response, Failure>) {
        self.response = Some(outcome.unwrap_or_else(|failure| Response::error(None, failure)));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let response = self.response.take();
        let response = response.unwrap_or_else(|| Response::error(None, health::stopped()));
        let kind = self.kind.map_or("unknown", QueryKind::name);
        gauge!(telemetry::IN_FLIGHT).decrement(1);
        counter!(telemetry::REQUESTS, "kind" => kind, "status" => response.status.name())
            .increment(1);
        histogram!(telemetry::REQUEST_DURATION, "kind" => kind).record(self.received().elapsed());
        self.submission.answered.fetch_add(1, Ordering::Relaxed);
        // A client that has its result may count on the credit being free.
        self.credit = None;
        (self.submission.reply)(self.position, Response { id: self.id.take(), ..response });
    }
}
