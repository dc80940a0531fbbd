//! Memory for long work whose size shows only as it runs.
//!
//! Such work begins within the budget, and grows there while there is room. If there is none, or a
//! newcomer needs the room, it goes on oversized. If another request is doing that, it drops all that
//! it holds, and begins again when its turn to run oversized comes. So small work never waits long
//! behind large, and no work begins more than twice.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use metrics::counter;
use parking_lot::Mutex;

use crate::actors::budget::{Load, Priority, Requester};
use crate::actors::health::contain;
use crate::actors::query::ticket::{Ticket, unless};
use crate::actors::telemetry;
use crate::protocol::{Failure, Response, Status};

/// Work that has run for this long makes way for a newcomer.
const PROTECTED_FOR: Duration = Duration::from_secs(1);
/// Each lease is at least this part of the budget, which bounds the number of threads.
const SMALLEST_PART: usize = 256;

/// Grants the leases of one kind of work.
pub(super) struct Leases {
    payer: Requester,
    /// A newcomer waits for room. Whoever clears this must make some.
    is_room_wanted: AtomicBool,
}

/// One run's hold on its memory.
pub(super) struct Lease {
    ticket: Mutex<Ticket>,
    leases: Arc<Leases>,
    pub deadline: Option<Instant>,
    began: Instant,
    /// Set once the run must end. The engine watches it.
    pub ended: Arc<AtomicBool>,
}

impl Leases {
    pub fn new(payer: Requester) -> Arc<Self> {
        Arc::new(Self { payer, is_room_wanted: AtomicBool::new(false) })
    }

    /// Answers a ticket with what `work` gives on a thread, starting with `bytes` of memory.
    ///
    /// Work whose lease ends must return soon, with a small result that is true as far as it goes.
    /// That result, or else `nothing`, is the answer if the query has its `own_deadline`, and that
    /// comes while it waits. The service's default deadline counts no waiting.
    pub async fn run(
        self: Arc<Self>,
        mut ticket: Ticket,
        (bytes, own_deadline): (usize, bool),
        nothing: Response,
        work: impl Fn(&Arc<Lease>) -> Result<Response, Failure> + Clone + Send + 'static,
    ) {
        let (fixed, mut so_far, mut is_newcomer) = (ticket.charge().bytes(), nothing, true);
        let bytes = bytes.max(ticket.charge().budget().limit().bytes / SMALLEST_PART);
        loop {
            if !self.wait(&mut ticket, bytes, is_newcomer, own_deadline).await {
                let why =
                    "the time ran out while it waited for memory (setting search.budget_bytes)";
                let warnings = Some(vec![why.into()]);
                return ticket.answer(Ok(Response { status: Status::Partial, warnings, ..so_far }));
            }
            if !own_deadline {
                ticket.restart_clock();
            }
            let (deadline, leases, work) = (ticket.deadline, Arc::clone(&self), work.clone());
            let (began, ended) = (Instant::now(), Arc::default());
            let lease =
                Arc::new(Lease { ticket: Mutex::new(ticket), leases, deadline, began, ended });
            let ran = tokio::task::spawn_blocking(move || (contain(|| work(&lease)), lease)).await;
            // Dropping a lease answers its ticket with an error.
            let Ok((outcome, Some(lease))) = ran.map(|(it, lease)| (it, Arc::into_inner(lease)))
            else {
                return;
            };
            ticket = lease.ticket.into_inner();
            match outcome.flatten() {
                Ok(response) if lease.ended.load(Relaxed) && !ticket.is_cancelled() => {
                    counter!(telemetry::RERUNS).increment(1);
                    (so_far, is_newcomer) = (response, false);
                    ticket.charge().set_bytes(fixed + so_far.heap_bytes());
                }
                outcome => return ticket.answer(outcome),
            }
        }
    }

    /// False if the query was cancelled first, or its own deadline came.
    async fn wait(
        &self,
        ticket: &mut Ticket,
        bytes: usize,
        is_newcomer: bool,
        own_deadline: bool,
    ) -> bool {
        let (is_cancelled, deadline) = (ticket.watcher(), ticket.deadline.filter(|_| own_deadline));
        let gives_up = || is_cancelled() || deadline.is_some_and(|due| due <= Instant::now());
        let (charge, more) = (ticket.charge(), Load::bytes(bytes));
        charge.bill_to(self.payer);
        if !is_newcomer {
            return unless(gives_up, charge.oversize(more)).await.is_some();
        }
        let could_fit = charge.bytes() + bytes <= charge.share(Priority::Normal);
        let asks_for_room = || {
            self.is_room_wanted.fetch_or(could_fit, Relaxed);
            gives_up()
        };
        let granted = unless(asks_for_room, charge.grow(more, Priority::Normal)).await;
        self.is_room_wanted.store(false, Relaxed);
        granted.is_some()
    }
}

impl Lease {
    /// Says how many bytes the work needs now, and returns whether it may go on. Call it often.
    pub fn renew(&self, bytes: usize) -> bool {
        let mut ticket = self.ticket.lock();
        let charge = ticket.charge();
        let more = Load::bytes(bytes.saturating_sub(charge.bytes()));
        let must_make_way = !charge.is_oversized()
            && self.began.elapsed() > PROTECTED_FOR
            && self.leases.is_room_wanted.swap(false, Relaxed);
        let fits =
            !must_make_way && (more.bytes == 0 || charge.try_grow(more, Priority::Normal).is_ok());
        if charge.is_cancelled() || !(fits || charge.try_oversize(more).is_ok()) {
            self.ended.store(true, Relaxed);
        }
        !self.ended.load(Relaxed)
    }
}
