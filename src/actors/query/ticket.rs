//! The promise that a query is answered exactly once.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use metrics::{counter, gauge, histogram};

use super::cost::Cost;
use crate::actors::budget::Charge;
use crate::actors::job::deadline_after;
use crate::actors::{health, telemetry};
use crate::protocol::{ErrorCode, Failure, QueryKind, Response};

/// How often a query that waits looks whether it has been cancelled.
const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// A result, with the charge for its memory.
pub(crate) struct ChargedResponse {
    pub response: Response,
    pub charge: Charge,
    /// Nobody waits for it, or the service is stopping. The response is an error that says so.
    pub is_cancelled: bool,
}

/// What the queries of one call to `submit` share.
pub(super) struct Submission {
    pub reply: Box<dyn Fn(usize, ChargedResponse) + Send + Sync>,
    pub received: Instant,
    pub answered: Arc<AtomicU64>,
}

/// Travels with a query. If it is dropped unanswered, the client gets an error.
pub(super) struct Ticket {
    pub deadline: Option<Instant>,
    timeout: Option<Duration>,
    pub cost: Cost,
    submission: Arc<Submission>,
    position: usize,
    pub id: Option<String>,
    /// Absent for a message that could not be read.
    pub kind: Option<QueryKind>,
    /// Present until the ticket is dropped.
    charge: Option<Charge>,
    response: Option<Response>,
}

impl Ticket {
    pub fn new(submission: &Arc<Submission>, position: usize, charge: Charge, cost: Cost) -> Self {
        gauge!(telemetry::IN_FLIGHT).increment(1);
        let (deadline, timeout, id, kind, response) = Default::default();
        let (submission, charge) = (Arc::clone(submission), Some(charge));
        Self { deadline, timeout, cost, submission, position, id, kind, charge, response }
    }

    pub fn received(&self) -> Instant {
        self.submission.received
    }

    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        (self.timeout, self.deadline) = (timeout, deadline_after(self.received(), timeout));
    }

    /// Gives it all its time again, after it has waited for memory.
    pub fn restart_clock(&mut self) {
        self.deadline = deadline_after(Instant::now(), self.timeout);
    }

    pub fn charge(&mut self) -> &mut Charge {
        self.charge.as_mut().expect("only dropping the ticket takes its charge")
    }

    pub fn is_cancelled(&self) -> bool {
        self.charge.as_ref().is_some_and(Charge::is_cancelled)
    }

    /// Says whether the query is cancelled, without borrowing the ticket.
    pub fn watcher(&mut self) -> impl Fn() -> bool + Send + Sync + use<> {
        let charge = self.charge();
        let (flag, budget) = (Arc::clone(charge.cancelled()), charge.budget().clone());
        move || flag.load(Ordering::Relaxed) || budget.is_closed()
    }

    /// Sends the result, under the query's id.
    pub fn answer(mut self, outcome: Result<Response, Failure>) {
        self.response = Some(outcome.unwrap_or_else(|failure| Response::error(None, failure)));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let (is_cancelled, Some(mut charge)) = (self.is_cancelled(), self.charge.take()) else {
            return;
        };
        let response = self.response.take().filter(|_| !is_cancelled).unwrap_or_else(|| {
            let stopping = || Failure::new(ErrorCode::Unavailable, "the service is stopping");
            Response::error(None, if is_cancelled { stopping() } else { health::stopped() })
        });
        let response = Response { id: self.id.take(), ..response };
        let kind = self.kind.map_or("unknown", QueryKind::name);
        gauge!(telemetry::IN_FLIGHT).decrement(1);
        if is_cancelled {
            counter!(telemetry::CANCELLATIONS).increment(1);
        } else {
            counter!(telemetry::REQUESTS, "kind" => kind, "status" => response.status.name())
                .increment(1);
            histogram!(telemetry::REQUEST_DURATION, "kind" => kind)
                .record(self.received().elapsed());
            self.submission.answered.fetch_add(1, Ordering::Relaxed);
        }
        // It keeps what it has of the room to encode it. Whoever writes it claims the rest.
        let held = response.heap_bytes();
        charge.finish(charge.bytes().clamp(held, held + response.encoded_bytes()));
        (self.submission.reply)(self.position, ChargedResponse { response, charge, is_cancelled });
    }
}

/// Waits for `future` unless `gives_up` says so first. It needs tokio's timer.
pub(super) async fn unless<T>(
    mut gives_up: impl FnMut() -> bool,
    future: impl Future<Output = T>,
) -> Option<T> {
    let mut future = pin!(future);
    loop {
        match tokio::time::timeout(WATCH_INTERVAL, future.as_mut()).await {
            Ok(output) => return Some(output),
            Err(_) if gives_up() => return None,
            Err(_) => {}
        }
    }
}
