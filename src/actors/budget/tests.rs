use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Wake, Waker};

use super::*;

fn account(budget: &MemoryBudget, client: u8) -> Account {
    budget.account(Requester::Http(Some([127, 0, 0, client].into())), Arc::default())
}

/// Takes single bytes for as long as it can.
fn fill(charge: &mut Charge, priority: Priority) -> usize {
    while charge.try_grow(Load::bytes(1), priority).is_ok() {}
    charge.bytes()
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl Woken {
    fn poll(self: &Arc<Self>, future: Pin<&mut impl Future>) -> bool {
        self.0.store(false, Relaxed);
        future.poll(&mut Context::from_waker(&Waker::from(Arc::clone(self)))).is_ready()
    }
}

#[test]
fn each_priority_leaves_room_for_the_next_and_each_client_for_another() {
    let budget = MemoryBudget::new(160, 16);
    let (mut greedy, mut other) = (account(&budget, 1).charge(0), account(&budget, 2).charge(0));
    let priorities = [Priority::Low, Priority::Normal, Priority::High];
    assert_eq!((fill(&mut greedy, Priority::Normal), other.room(Priority::Low)), (80, 20));
    greedy.set_bytes(0);
    assert_eq!(priorities.map(|priority| fill(&mut greedy, priority)), [50, 80, 150]);
    assert_eq!(priorities.map(|priority| fill(&mut other, priority)), [0, 0, 10]);

    let query = Load { bytes: 0, queries: 1 };
    assert_eq!((0..20).filter(|_| greedy.try_grow(query, Priority::High).is_ok()).count(), 15);
    assert_eq!(other.try_grow(query, Priority::High), Ok(()));
    drop((greedy, other));
    assert_eq!((budget.used(), budget.peak_bytes()), (Load::default(), 160));
}

#[test]
fn searches_leave_room_for_a_mine() {
    let budget = MemoryBudget::new(160, 16);
    let mut charges = [1, 2, 3].map(|client| account(&budget, client).charge(0));
    charges[2].bill_to(Requester::Mining);
    assert_eq!(charges.each_mut().map(|charge| fill(charge, Priority::Normal)), [80, 40, 30]);
}

#[test]
fn requests_larger_than_the_budget_run_one_at_a_time_in_order_and_leave_it_free() {
    let budget = MemoryBudget::new(160, 16);
    let [mut first, mut second, mut third] = [1, 2, 3].map(|n| account(&budget, n).charge(0));
    assert_eq!(first.try_admit(Load::bytes(1_000), Priority::Normal), Ok(()));
    assert_eq!(second.try_admit(Load::bytes(1_000), Priority::Normal), Err(Shortage::Bytes));
    assert_eq!(budget.used().bytes, 0);

    let (woken, mut earlier) = (Arc::new(Woken::default()), Box::pin(second.grow_to(1_000)));
    let mut later = pin!(third.grow_to(1_000));
    assert!(!woken.poll(earlier.as_mut()) && !Arc::new(Woken::default()).poll(later.as_mut()));
    drop(first);
    assert!(woken.0.load(Relaxed) && !woken.poll(later.as_mut()));
    // The earlier one gives up, so the turn passes on.
    drop(earlier);
    assert!(woken.0.load(Relaxed) && woken.poll(later.as_mut()));
}

#[test]
fn a_later_result_cannot_take_what_an_earlier_one_needs() {
    let budget = MemoryBudget::new(160, 16);
    let account = account(&budget, 1);
    let (mut body, mut later) = (account.charge(0), account.charge(1));
    assert_eq!(later.try_grow(Load::bytes(51), Priority::High), Err(Shortage::Bytes));
    assert_eq!(body.try_admit(Load::bytes(1_000), Priority::Low), Ok(()));

    let (woken, mut waiting) = (Arc::new(Woken::default()), pin!(later.grow_to(1_000)));
    assert!(!woken.poll(waiting.as_mut()));
    // Its own request's body is oversized, and must not stand in its way.
    account.advance_to(1);
    assert!(woken.0.load(Relaxed) && woken.poll(waiting.as_mut()));
}
