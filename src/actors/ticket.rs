//! The promise that a query is answered exactly once.

use std::sync::Arc;
use std::time::Instant;

use metrics::{counter, gauge, histogram};

use super::{Credits, health, telemetry};
use crate::protocol::{Failure, QueryKind, Response};

/// What the queries of one call to `submit` share.
pub(super) struct Submission {
    reply: Box<dyn Fn(usize, Response) + Send + Sync>,
    received: Instant,
}

impl Submission {
    pub fn new(reply: impl Fn(usize, Response) + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self { reply: Box::new(reply), received: Instant::now() })
    }
}

/// Travels with a query. If it is dropped unanswered, the client gets an error.
pub(super) struct Ticket {
    submission: Arc<Submission>,
    position: usize,
    id: Option<String>,
    /// Absent for a message that could not be read.
    kind: Option<QueryKind>,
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
        Self { submission: Arc::clone(submission), position, id, kind, credit, response: None }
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
        // A client that has its result may count on the credit being free.
        self.credit = None;
        (self.submission.reply)(self.position, Response { id: self.id.take(), ..response });
    }
}
