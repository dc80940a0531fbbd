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
use tokio::sync::oneshot;

use crate::actors::budget::{Load, Priority, Requester};
use crate::actors::health::contain;
use crate::actors::query::ticket::{Ticket, unless};
use crate::actors::{cpu, telemetry};
use crate::graph::Budget;
use crate::protocol::{Failure, Response, Status};

/// Work that has had this much of the processor is no longer small.
pub(super) const SMALL_WORK: Duration = Duration::from_secs(1);
/// Nor is work that has run for this long, whatever it has had.
const PROTECTED_FOR: Duration = Duration::from_secs(60);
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
    /// When it begins to make way for newcomers.
    protected_until: Mutex<Instant>,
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
            let (protected_until, ended) =
                (Mutex::new(Instant::now() + PROTECTED_FOR), Arc::default());
            let lease = Arc::new(Lease {
                ticket: Mutex::new(ticket),
                leases,
                deadline,
                protected_until,
                ended,
            });
            let ran = in_background(move || (contain(|| work(&lease)), lease)).await;
            // Dropping a lease answers its ticket with an error.
            let Some((outcome, Some(lease))) = ran.map(|(it, lease)| (it, Arc::into_inner(lease)))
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

/// Runs `work` on a thread of its own, which yields to those that answer searches. A pool would not
/// do, since a thread cannot raise its priority again.
async fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (done, outcome) = oneshot::channel();
    let run = move || {
        cpu::lower_thread_priority();
        _ = done.send(work());
    };
    std::thread::Builder::new().name("long-query".into()).spawn(run).ok()?;
    outcome.await.ok()
}

impl Lease {
    /// The run's deadline, and a flag that is set once nobody waits for it.
    pub fn budget(&self) -> Budget {
        let mut budget = Budget::until(self.deadline);
        budget.cancelled = Some(Arc::clone(self.ticket.lock().charge().cancelled()));
        budget
    }

    /// Says that the work is not small, so that it makes way for newcomers from now on.
    pub fn end_protection(&self) {
        *self.protected_until.lock() = Instant::now();
    }

    /// Says how many bytes the work needs now, and returns whether it may go on. Call it often.
    pub fn renew(&self, bytes: usize) -> bool {
        let mut ticket = self.ticket.lock();
        let charge = ticket.charge();
        let more = Load::bytes(bytes.saturating_sub(charge.bytes()));
        let must_make_way = !charge.is_oversized()
            && *self.protected_until.lock() <= Instant::now()
            && self.leases.is_room_wanted.swap(false, Relaxed);
        let fits =
            !must_make_way && (more.bytes == 0 || charge.try_grow(more, Priority::Normal).is_ok());
        if charge.is_cancelled() || !(fits || charge.try_oversize(more).is_ok()) {
            self.ended.store(true, Relaxed);
        }
        !self.ended.load(Relaxed)
    }
}
