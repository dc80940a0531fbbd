//! The actor that owns some shards, and the thread that matches on them.
//!
//! Long work is cut into slices. Each turn is a message that the actor sends to itself, so whatever
//! arrives meanwhile, an update or a new batch, is handled before the next slice. A partition
//! that still has several searches after a slice passes one to a colleague that is idle.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use actix::{Actor, Addr, AsyncContext, Context, Handler};
use parking_lot::{Mutex, RwLock};

use super::health::{Vital, contain};
use super::job::{Outcome, Replies};
use super::turns::{SLICE, Turns};
use super::{one_way_messages, telemetry};
use crate::engine::{Catalog, Plan, Search, SearchStats, Shard, ShardStats};
use crate::mining::{Miner, Round};

/// A miner that has had no round for this long has lost its coordinator.
const MINER_PATIENCE: Duration = Duration::from_secs(60);

pub(super) struct Partition {
    catalog: Arc<Catalog>,
    /// Only the owner writes, so a lock is waited for only while a colleague helps.
    shards: HashMap<u32, Arc<RwLock<Shard>>>,
    turns: Turns<Task>,
    /// The tasks on its shards, wherever they run.
    assigned: Vec<Weak<Errand>>,
    idle: Idle,
    is_turn_due: bool,
    /// Miners between two rounds, by session and shard, with the time that they came to rest.
    resting_miners: HashMap<(u64, u32), (Box<Miner>, Instant)>,
    totals: Arc<Mutex<SearchStats>>,
    _vital: Vital,
}

/// The partitions that have no task.
#[derive(Clone, Default)]
pub(super) struct Idle(Arc<Mutex<Vec<Addr<Partition>>>>);

/// A job, ready for any shard of this node.
#[derive(Clone)]
pub(super) enum Assignment {
    /// `places` has the place in the batch of each query of the plan.
    Search {
        plan: Arc<Plan>,
        places: Arc<[u32]>,
    },
    Mine {
        session: u64,
        round: Arc<Round>,
        deadline: Option<Instant>,
    },
    EndMining {
        session: u64,
    },
    Read(Arc<dyn Fn(&Shard) -> Outcome + Send + Sync>),
}

/// One job on one shard.
struct Errand {
    number: u32,
    shard: Arc<RwLock<Shard>>,
    replies: Replies,
}

struct Task {
    errand: Arc<Errand>,
    progress: Progress,
}

enum Progress {
    /// Beginning takes time too, so it waits for a turn.
    Waiting(Assignment),
    Searching {
        search: Box<Search>,
        places: Arc<[u32]>,
    },
    Mining {
        session: u64,
        miner: Box<Miner>,
        deadline: Option<Instant>,
    },
}

impl Progress {
    fn is_search(&self) -> bool {
        matches!(self, Self::Waiting(Assignment::Search { .. }) | Self::Searching { .. })
    }

    fn mining_session(&self) -> Option<u64> {
        match self {
            Self::Waiting(Assignment::Mine { session, .. }) | Self::Mining { session, .. } => {
                Some(*session)
            }
            _ => None,
        }
    }
}

pub(super) struct Assign {
    pub shard: u32,
    pub assignment: Assignment,
    pub replies: Replies,
}

/// Puts a shard, or none, in the place of any that has this number.
pub(super) struct Replace(pub u32, pub Option<Shard>);

/// Runs a closure on a shard, or on none if it is not here. A panic in it kills the actor.
pub(super) struct Visit(pub u32, pub Visitor);

type Visitor = Box<dyn FnOnce(Option<&mut Shard>) + Send>;

struct Turn;

/// A colleague's search, with the time that it has had.
struct TakeOver(Duration, Task);

one_way_messages!(Assign, Replace, Visit, Turn, TakeOver);

impl Partition {
    pub fn new(
        catalog: Arc<Catalog>,
        totals: Arc<Mutex<SearchStats>>,
        idle: Idle,
        vital: Vital,
    ) -> Self {
        Self {
            catalog,
            shards: HashMap::new(),
            turns: Turns::new(),
            assigned: Vec::new(),
            idle,
            is_turn_due: false,
            resting_miners: HashMap::new(),
            totals,
            _vital: vital,
        }
    }

    fn ask_for_turn(&mut self, context: &mut Context<Self>) {
        if !self.is_turn_due {
            self.is_turn_due = true;
            let own = context.address();
            self.idle.0.lock().retain(|partition| *partition != own);
            own.do_send(Turn);
        }
    }

    /// Shards differ in their work, and threads in how much of a core they get.
    fn share_work(&mut self) {
        let mut idle = self.idle.0.lock();
        while self.turns.len() > 1
            && let Some(colleague) = idle.last()
            && let Some((served, task)) = self.turns.take(|task| task.progress.is_search())
        {
            colleague.do_send(TakeOver(served, task));
            idle.pop();
        }
    }

    /// Works on a task until about `until`, and returns what is left of it.
    fn advance(
        &mut self,
        errand: &Errand,
        shard: &Shard,
        progress: Progress,
        until: Instant,
    ) -> Option<Progress> {
        let Errand { number, ref replies, .. } = *errand;
        Some(match progress {
            Progress::Waiting(Assignment::Read(look)) => {
                replies.send(number, look(shard));
                return None;
            }
            Progress::Waiting(Assignment::EndMining { session }) => {
                self.turns.retain(|task| task.progress.mining_session() != Some(session));
                self.resting_miners.retain(|key, _| key.0 != session);
                return None;
            }
            Progress::Waiting(Assignment::Search { plan, places }) => {
                let search = Box::new(Search::begin(shard, plan));
                let progress = Progress::Searching { search, places };
                return self.advance(errand, shard, progress, until);
            }
            Progress::Waiting(Assignment::Mine { session, round, deadline }) => {
                let mut miner = match self.resting_miners.remove(&(session, number)) {
                    Some((miner, _)) => miner,
                    None => Box::new(Miner::new(shard.numbered(), self.catalog.labels())),
                };
                miner.begin(round);
                Progress::Mining { session, miner, deadline }
            }
            Progress::Searching { mut search, places } => {
                let partials = search.advance(shard, until);
                count(&search.take_stats(), &mut self.totals.lock());
                if !partials.is_empty() {
                    let placed = partials.into_iter().map(|(query, part)| (places[query], part));
                    replies.send(number, Outcome::Partials(placed.collect()));
                }
                (!search.is_done()).then_some(Progress::Searching { search, places })?
            }
            Progress::Mining { session, mut miner, deadline } => {
                if let Some(report) = miner.advance(until) {
                    replies.send(number, Outcome::Report(report));
                    self.resting_miners.insert((session, number), (miner, Instant::now()));
                    return None;
                }
                let is_wanted = deadline.is_none_or(|deadline| until < deadline);
                is_wanted.then_some(Progress::Mining { session, miner, deadline })?
            }
        })
    }
}

fn count(stats: &SearchStats, totals: &mut SearchStats) {
    telemetry::record_search(stats);
    totals.candidates += stats.candidates;
    totals.matches += stats.matches;
    totals.postings_fetched += stats.postings_fetched;
    totals.postings_saved += stats.postings_saved;
}

impl Actor for Partition {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        self.idle.0.lock().push(context.address());
        context.run_interval(MINER_PATIENCE / 4, |partition, _| {
            partition.resting_miners.retain(|_, (_, since)| since.elapsed() < MINER_PATIENCE);
        });
    }
}

impl Handler<Assign> for Partition {
    type Result = ();

    fn handle(
        &mut self,
        Assign { shard: number, assignment, replies }: Assign,
        context: &mut Context<Self>,
    ) {
        self.assigned.retain(|errand| errand.strong_count() > 0);
        let is_same =
            |other: Arc<Errand>| other.number == number && other.replies.job == replies.job;
        let is_repeat = self.assigned.iter().filter_map(Weak::upgrade).any(is_same);
        if !is_repeat && let Some(shard) = self.shards.get(&number).cloned() {
            let errand = Arc::new(Errand { number, shard, replies });
            self.assigned.push(Arc::downgrade(&errand));
            self.turns
                .push(Duration::ZERO, Task { errand, progress: Progress::Waiting(assignment) });
            self.ask_for_turn(context);
        }
    }
}

impl Handler<TakeOver> for Partition {
    type Result = ();

    fn handle(&mut self, TakeOver(served, task): TakeOver, context: &mut Context<Self>) {
        self.turns.push(served, task);
        self.ask_for_turn(context);
    }
}

impl Handler<Turn> for Partition {
    type Result = ();

    fn handle(&mut self, _: Turn, context: &mut Context<Self>) {
        let mut now = Instant::now();
        let until = now + SLICE;
        while now < until
            && let Some((served, Task { errand, progress })) = self.turns.pop()
        {
            let is_search = progress.is_search();
            let rest = contain(|| self.advance(&errand, &errand.shard.read(), progress, until));
            let began = std::mem::replace(&mut now, Instant::now());
            let served = served + (now - began);
            match rest {
                Ok(Some(progress)) => self.turns.push(served, Task { errand, progress }),
                Ok(None) if is_search => telemetry::record_stage("match", served),
                Ok(None) => {}
                Err(failure) => errand.replies.send(errand.number, Outcome::Failed(failure)),
            }
        }
        self.turns.end_turn();
        self.is_turn_due = !self.turns.is_empty();
        if self.is_turn_due {
            self.share_work();
            context.address().do_send(Turn);
        } else {
            self.idle.0.lock().push(context.address());
        }
    }
}

impl Handler<Replace> for Partition {
    type Result = ();

    fn handle(&mut self, Replace(number, shard): Replace, _: &mut Context<Self>) {
        // A search that a colleague has goes on, on the copy that it was assigned to.
        self.turns.retain(|task| task.errand.number != number);
        self.resting_miners.retain(|key, _| key.1 != number);
        let stats = shard.as_ref().map_or_else(ShardStats::default, Shard::stats);
        telemetry::record_shard(number, &stats);
        match shard {
            Some(shard) => self.shards.insert(number, Arc::new(RwLock::new(shard))),
            None => self.shards.remove(&number),
        };
    }
}

impl Handler<Visit> for Partition {
    type Result = ();

    fn handle(&mut self, Visit(number, visitor): Visit, _: &mut Context<Self>) {
        visitor(self.shards.get(&number).map(|shard| shard.write()).as_deref_mut());
    }
}
