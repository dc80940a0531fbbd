//! Who holds how much of the budget, and who waits for it.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Waker;

use foldhash::HashMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Load {
    pub bytes: usize,
    pub queries: usize,
}

impl Load {
    pub fn bytes(bytes: usize) -> Self {
        Self { bytes, queries: 0 }
    }
}

/// Who pays. Each has a share of the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Requester {
    /// The program that the collection runs in. It has no others to leave room for.
    Owner,
    Http(Option<IpAddr>),
    Kafka,
    /// The working memory of all mining jobs, and that of all network patterns. They may hold it for
    /// minutes, so each kind has one share, whoever asked.
    Mining,
    NetworkPatterns,
    MinedPages,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Priority {
    /// Work that is done ahead of its turn, and large request bodies.
    Low,
    /// The next result that a client waits for.
    Normal,
    /// Lone queries, and other small needs.
    High,
}

impl Priority {
    /// The sixteenths of the bytes and of the queries that all may hold, and that one requester may.
    fn sixteenths(self, requester: Requester) -> [(usize, usize); 2] {
        let [(all, own), queries] = match self {
            Self::Low => [(10, 5), (15, 12)],
            Self::Normal => [(12, 8), (15, 14)],
            Self::High => [(16, 15), (16, 15)],
        };
        let long = if self == Self::Low { all } else { 15 };
        match requester {
            Requester::Owner => [(16, 16); 2],
            // They need much at once, which searches would otherwise take bit by bit as it comes free.
            Requester::Mining => [(long, 6), queries],
            Requester::NetworkPatterns => [(long, 3), queries],
            Requester::MinedPages => [(all, 2), queries],
            Requester::Http(_) | Requester::Kafka => [(all, own), queries],
        }
    }
}

/// What there is too little of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortage {
    Bytes,
    Queries,
}

/// A result's place among those of its request.
#[derive(Clone, Debug)]
pub(super) struct Place {
    /// The position of the next result to leave. The allocation's address identifies the request.
    pub next: Arc<AtomicUsize>,
    pub position: usize,
}

impl Place {
    fn is_next(&self) -> bool {
        self.position <= self.next.load(Relaxed)
    }

    fn request(&self) -> usize {
        Arc::as_ptr(&self.next).addr()
    }
}

/// What one charge holds.
#[derive(Clone, Debug)]
pub(super) struct Holding {
    pub place: Place,
    pub load: Load,
    /// Pays for the queries.
    pub requester: Requester,
    /// Pays for the bytes, unless they are oversized.
    pub payer: Requester,
    pub is_oversized: bool,
}

/// A wish for more. Without a priority, only running oversized will do.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub more: Load,
    pub priority: Option<Priority>,
}

pub(super) struct Waiter {
    pub holding: Holding,
    pub claim: Claim,
    pub waker: Waker,
}

/// The one request that runs outside the budget.
struct Oversized {
    request: usize,
    charges: usize,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct Ledger {
    limit: Load,
    pub used: Load,
    /// The most bytes that have been used at once.
    pub peak_bytes: usize,
    by_requester: HashMap<Requester, Load>,
    oversized: Option<Oversized>,
    /// In the order of their arrival.
    pub waiters: BTreeMap<u64, Waiter>,
}

impl Ledger {
    pub fn new(limit: Load) -> Self {
        Self { limit, ..Self::default() }
    }

    pub fn oversized_bytes(&self) -> usize {
        self.oversized.as_ref().map_or(0, |oversized| oversized.bytes)
    }

    /// How many bytes `payer` may hold in all.
    pub fn share(&self, payer: Requester, priority: Priority) -> usize {
        (self.limit.bytes * priority.sixteenths(payer)[0].1).div_ceil(16)
    }

    /// How much more a holding may take.
    pub fn room(&self, holding: &Holding, priority: Priority) -> Load {
        let priority = if holding.place.is_next() { priority } else { Priority::Low };
        let room = |requester, dimension: usize, of: fn(&Load) -> usize| {
            let (all, own) = priority.sixteenths(requester)[dimension];
            let left =
                |share: usize, held| (of(&self.limit) * share).div_ceil(16).saturating_sub(held);
            left(all, of(&self.used))
                .min(left(own, self.by_requester.get(&requester).map_or(0, of)))
        };
        Load {
            bytes: room(holding.payer, 0, |load| load.bytes),
            queries: room(holding.requester, 1, |load| load.queries),
        }
    }

    pub fn check(&self, holding: &Holding, more: Load, priority: Priority) -> Result<(), Shortage> {
        let room = self.room(holding, priority);
        if more.queries > room.queries {
            Err(Shortage::Queries)
        } else if more.bytes > room.bytes && !holding.is_oversized {
            Err(Shortage::Bytes)
        } else {
            Ok(())
        }
    }

    /// Whether a holding may run oversized now. `arrival` is its key among the waiters, who go first
    /// in order, so that a large request cannot starve.
    pub fn may_oversize(&self, holding: &Holding, more: Load, arrival: u64) -> bool {
        self.is_eligible(holding, more)
            && match &self.oversized {
                Some(oversized) => oversized.request == holding.place.request(),
                None => !self
                    .waiters
                    .range(..arrival)
                    .any(|(_, earlier)| self.is_eligible(&earlier.holding, earlier.claim.more)),
            }
    }

    fn is_eligible(&self, holding: &Holding, more: Load) -> bool {
        holding.place.is_next()
            && (more.queries == 0 || more.queries <= self.room(holding, Priority::Normal).queries)
    }

    /// Changes a holding, whatever the limits, and wakes those for whom that has made room.
    pub fn change(&mut self, holding: &mut Holding, change: impl FnOnce(&mut Holding)) {
        let (used, payer, was_oversized) = (self.used, holding.payer, holding.is_oversized);
        self.post(holding, |total, amount| *total -= amount);
        change(holding);
        self.post(holding, |total, amount| *total += amount);
        self.peak_bytes = self.peak_bytes.max(self.used.bytes);
        let has_shrunk = self.used.bytes < used.bytes || self.used.queries < used.queries;
        if has_shrunk || payer != holding.payer || was_oversized != holding.is_oversized {
            self.wake();
        }
    }

    /// Applies `post` to each total that a holding counts in.
    fn post(&mut self, holding: &Holding, post: fn(&mut usize, usize)) {
        let Holding { load, requester, payer, .. } = *holding;
        let mut within = Load::bytes(load.bytes);
        if holding.is_oversized {
            let request = holding.place.request();
            let oversized =
                self.oversized.get_or_insert(Oversized { request, charges: 0, bytes: 0 });
            post(&mut oversized.charges, 1);
            post(&mut oversized.bytes, std::mem::take(&mut within.bytes));
            self.oversized.take_if(|oversized| oversized.charges == 0);
        }
        for (who, part) in [(payer, within), (requester, Load { bytes: 0, ..load })] {
            if part != Load::default() {
                let own = self.by_requester.entry(who).or_default();
                for total in [&mut self.used, &mut *own] {
                    post(&mut total.bytes, part.bytes);
                    post(&mut total.queries, part.queries);
                }
                if *own == Load::default() {
                    self.by_requester.remove(&who);
                }
            }
        }
    }

    /// Wakes only as many waiters as there is room for, since thousands may wait.
    pub fn wake(&self) {
        let (mut promised, mut is_offered) = (0, false);
        for Waiter { holding, claim, waker } in self.waiters.values() {
            let more = Load { bytes: claim.more.bytes + promised, ..claim.more };
            if claim.priority.is_some_and(|priority| self.check(holding, more, priority).is_ok()) {
                promised = more.bytes;
                waker.wake_by_ref();
            } else if self.is_eligible(holding, claim.more)
                && match &self.oversized {
                    Some(oversized) => oversized.request == holding.place.request(),
                    None => !std::mem::replace(&mut is_offered, true),
                }
            {
                waker.wake_by_ref();
            }
        }
    }
}
