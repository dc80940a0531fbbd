//! The handles on the budget: all of it, one request's account, and one charge.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

use metrics::{counter, gauge};
use parking_lot::Mutex;

use super::ledger::{Claim, Holding, Ledger, Load, Place, Priority, Requester, Shortage, Waiter};
use crate::actors::telemetry;
use crate::protocol::{ErrorCode, Failure};

#[derive(Clone)]
pub(crate) struct MemoryBudget(Arc<SharedBudget>);

struct SharedBudget {
    limit: Load,
    ledger: Mutex<Ledger>,
    arrivals: AtomicU64,
    is_closed: AtomicBool,
}

impl MemoryBudget {
    /// A number of bytes that is never reached, and leaves room for arithmetic.
    pub const UNLIMITED: usize = usize::MAX >> 8;
    /// A need up to this size has the priority [`High`](Priority::High).
    pub const SMALL_BYTES: usize = 256 << 10;

    pub fn new(bytes: usize, queries: usize) -> Self {
        let limit = Load { bytes: bytes.min(Self::UNLIMITED), queries: queries.clamp(1, 1 << 24) };
        let (arrivals, is_closed) = Default::default();
        let ledger = Mutex::new(Ledger::new(limit));
        Self(Arc::new(SharedBudget { limit, ledger, arrivals, is_closed }))
    }

    /// An account for one request. Setting `cancelled` ends all that is charged to it.
    pub fn account(&self, requester: Requester, cancelled: Arc<AtomicBool>) -> Account {
        Account { budget: self.clone(), requester, next: Arc::default(), cancelled }
    }

    pub fn limit(&self) -> Load {
        self.0.limit
    }

    /// What is held within the budget.
    pub fn used(&self) -> Load {
        self.0.ledger.lock().used
    }

    #[cfg(test)]
    pub fn peak_bytes(&self) -> usize {
        self.0.ledger.lock().peak_bytes
    }

    #[cfg(test)]
    pub fn waiters(&self) -> usize {
        self.0.ledger.lock().waiters.len()
    }

    /// Cancels every request, now and from now on.
    pub fn close(&self) {
        self.0.is_closed.store(true, Relaxed);
    }

    pub fn is_closed(&self) -> bool {
        self.0.is_closed.load(Relaxed)
    }

    /// What to tell a client that is turned away. It is counted as an overload.
    pub fn refusal(&self, shortage: Shortage) -> Failure {
        counter!(telemetry::OVERLOADS).increment(1);
        let (limit, what, setting) = match shortage {
            Shortage::Bytes => (self.0.limit.bytes, "bytes", "budget_bytes"),
            Shortage::Queries => (self.0.limit.queries, "queries", "max_in_flight"),
        };
        let message = format!(
            "this request's share of the limit of {limit} {what} in flight is spent \
             (setting search.{setting}); try again shortly"
        );
        Failure::new(ErrorCode::Overloaded, message)
    }

    /// Sets the budget's gauges.
    pub fn record(&self) {
        let ledger = self.0.ledger.lock();
        gauge!(telemetry::BUDGET).set(self.0.limit.bytes as f64);
        gauge!(telemetry::BUDGET_USED).set(ledger.used.bytes as f64);
        gauge!(telemetry::BUDGET_PEAK).set(ledger.peak_bytes as f64);
        gauge!(telemetry::BUDGET_OVERSIZED).set(ledger.oversized_bytes() as f64);
        gauge!(telemetry::BUDGET_WAITING).set(ledger.waiters.len() as f64);
    }
}

/// One request, whose results leave in the order of their positions.
#[derive(Clone)]
pub(crate) struct Account {
    budget: MemoryBudget,
    requester: Requester,
    next: Arc<AtomicUsize>,
    cancelled: Arc<AtomicBool>,
}

impl Account {
    /// An empty charge for the result at `position`. The request's own bytes go with the first.
    pub fn charge(&self, position: usize) -> Charge {
        let holding = Holding {
            place: Place { next: Arc::clone(&self.next), position },
            load: Load::default(),
            requester: self.requester,
            payer: self.requester,
            is_oversized: false,
        };
        Charge { budget: self.budget.clone(), cancelled: Arc::clone(&self.cancelled), holding }
    }

    /// Says that the results before `position` have left.
    pub fn advance_to(&self, position: usize) {
        if self.next.swap(position, Relaxed) != position {
            self.budget.0.ledger.lock().wake();
        }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }
}

/// A part of the budget, which returns when this is dropped.
pub(crate) struct Charge {
    budget: MemoryBudget,
    cancelled: Arc<AtomicBool>,
    holding: Holding,
}

impl Charge {
    pub fn bytes(&self) -> usize {
        self.holding.load.bytes
    }

    pub fn is_oversized(&self) -> bool {
        self.holding.is_oversized
    }

    pub fn budget(&self) -> &MemoryBudget {
        &self.budget
    }

    /// The flag that the engine watches.
    pub fn cancelled(&self) -> &Arc<AtomicBool> {
        &self.cancelled
    }

    /// Also passes the closing of the budget on to the flag.
    pub fn is_cancelled(&self) -> bool {
        if self.budget.is_closed() {
            self.cancelled.store(true, Relaxed);
        }
        self.cancelled.load(Relaxed)
    }

    /// How many more bytes it could take now.
    pub fn room(&self, priority: Priority) -> usize {
        self.budget.0.ledger.lock().room(&self.holding, priority).bytes
    }

    /// How many bytes it could take if nothing else were in flight.
    pub fn share(&self, priority: Priority) -> usize {
        self.budget.0.ledger.lock().share(self.holding.payer, priority)
    }

    /// Takes more of the budget, if there is room at this priority.
    pub fn try_grow(&mut self, more: Load, priority: Priority) -> Result<(), Shortage> {
        let mut ledger = self.budget.0.ledger.lock();
        ledger.check(&self.holding, more, priority)?;
        grant(&mut ledger, &mut self.holding, more, false);
        Ok(())
    }

    /// Takes more and moves out of the budget, if no other request runs oversized or waits to.
    pub fn try_oversize(&mut self, more: Load) -> Result<(), Shortage> {
        let mut ledger = self.budget.0.ledger.lock();
        ledger.may_oversize(&self.holding, more, u64::MAX).then_some(()).ok_or(Shortage::Bytes)?;
        grant(&mut ledger, &mut self.holding, more, true);
        Ok(())
    }

    /// Like [`try_grow`](Self::try_grow), but what could never fit may run oversized.
    pub fn try_admit(&mut self, more: Load, priority: Priority) -> Result<(), Shortage> {
        match self.try_grow(more, priority) {
            Err(Shortage::Bytes) if self.bytes() + more.bytes > self.share(priority) => {
                self.try_oversize(more)
            }
            outcome => outcome,
        }
    }

    /// Waits until there is room at this priority, or it may run oversized.
    pub async fn grow(&mut self, more: Load, priority: Priority) {
        self.claim(Claim { more, priority: Some(priority) }).await;
    }

    /// Waits until it holds at least so many bytes.
    pub async fn grow_to(&mut self, bytes: usize) {
        if bytes > self.bytes() {
            let is_small = bytes <= MemoryBudget::SMALL_BYTES;
            let priority = if is_small { Priority::High } else { Priority::Normal };
            self.grow(Load::bytes(bytes - self.bytes()), priority).await;
        }
    }

    /// Waits until it may run oversized.
    pub async fn oversize(&mut self, more: Load) {
        self.claim(Claim { more, priority: None }).await;
    }

    /// Sets its bytes to what is really held, whether or not there is room.
    pub fn set_bytes(&mut self, bytes: usize) {
        self.change(|holding| holding.load.bytes = bytes);
    }

    /// Has its bytes count towards the share of `payer`.
    pub(in crate::actors) fn bill_to(&mut self, payer: Requester) {
        self.change(|holding| holding.payer = payer);
    }

    /// Its work is done, and only so many bytes are left of it. They are its requester's, and return
    /// into the budget if they fit.
    pub(in crate::actors) fn finish(&mut self, bytes: usize) {
        self.change(|holding| {
            (holding.load, holding.payer) = (Load::bytes(bytes), holding.requester)
        });
        self.stop_oversizing();
    }

    pub(in crate::actors) fn stop_oversizing(&mut self) {
        if self.is_oversized() {
            let mut ledger = self.budget.0.ledger.lock();
            if self.holding.load.bytes <= ledger.room(&self.holding, Priority::Normal).bytes {
                ledger.change(&mut self.holding, |holding| holding.is_oversized = false);
            }
        }
    }

    fn change(&mut self, change: impl FnOnce(&mut Holding)) {
        self.budget.0.ledger.lock().change(&mut self.holding, change);
    }

    async fn claim(&mut self, claim: Claim) {
        let (shared, holding) = (&*self.budget.0, &mut self.holding);
        let queued = Queued { shared, arrival: shared.arrivals.fetch_add(1, Relaxed) };
        std::future::poll_fn(|context| {
            let mut ledger = shared.ledger.lock();
            let has_room = |priority| ledger.check(holding, claim.more, priority).is_ok();
            let fits = claim.priority.is_some_and(has_room);
            if fits || ledger.may_oversize(holding, claim.more, queued.arrival) {
                grant(&mut ledger, holding, claim.more, !fits);
                return Poll::Ready(());
            }
            let waiter = Waiter { holding: holding.clone(), claim, waker: context.waker().clone() };
            ledger.waiters.insert(queued.arrival, waiter);
            Poll::Pending
        })
        .await;
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.change(|holding| (holding.load, holding.is_oversized) = Default::default());
    }
}

fn grant(ledger: &mut Ledger, holding: &mut Holding, more: Load, is_oversized: bool) {
    ledger.change(holding, |holding| {
        holding.load.bytes += more.bytes;
        holding.load.queries += more.queries;
        holding.is_oversized |= is_oversized;
    });
}

/// A place among the waiters. Leaving it may give another waiter its turn.
struct Queued<'a> {
    shared: &'a SharedBudget,
    arrival: u64,
}

impl Drop for Queued<'_> {
    fn drop(&mut self) {
        let mut ledger = self.shared.ledger.lock();
        let waiter = ledger.waiters.remove(&self.arrival);
        if waiter.is_some() {
            ledger.wake();
        }
        // Its waker may own charges, which must not be dropped under the lock.
        drop(ledger);
    }
}
