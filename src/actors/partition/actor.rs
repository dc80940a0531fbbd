//! The actor that owns some shards, and the thread that matches on them.
//!
//! Long work is cut into slices. Each turn is a message that the actor sends to itself, so whatever
//! arrives meanwhile, an update or a new batch, is handled before the next slice. A partition
//! that still has several searches after a slice passes one to an idle partition.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use actix::{Actor, Addr, AsyncContext, Context, Handler};
use parking_lot::{Mutex, RwLock};

use super::running::RunningJob;
use super::upkeep::Upkeep;
use crate::actors::health::{ActorGuard, contain};
use crate::actors::job::{JobReplies, ShardOutcome};
use crate::actors::turns::{SLICE, Turns};
use crate::actors::{cpu, one_way_messages, telemetry};
use crate::engine::{
    BatchPlan, Condition, IdList, Partial, SearchStats, Shard, ShardMiner, ShardSearch, ShardStats,
};
use crate::index::column::catch_damage;
use crate::mining::Round;
use crate::protocol::{ErrorCode, Failure};

/// A miner that has had no round for this long has lost its coordinator.
const MINER_IDLE_TIMEOUT: Duration = Duration::from_secs(60);

/// How often work that waits for a damaged shard to be rebuilt looks again.
const REPAIR_POLL: Duration = Duration::from_millis(20);

/// How many ended mining sessions are remembered.
const ENDED_SESSIONS: usize = 256;

pub(super) struct Partition {
    /// Only the owner writes, so a lock is waited for only while another partition searches the shard.
    shards: HashMap<u32, Arc<RwLock<Shard>>>,
    turns: Turns<PartitionTask>,
    /// The tasks on its shards, wherever they run.
    assigned: Vec<Weak<TaskTarget>>,
    idle: Idle,
    is_turn_due: bool,
    /// Miners between two rounds, by session and shard.
    idle_miners: HashMap<(u64, u32), IdleMiner>,
    /// The end of a session may overtake its last round on the way from another node.
    ended_sessions: VecDeque<u64>,
    totals: Arc<Mutex<SearchStats>>,
    upkeep: Arc<Upkeep>,
    _guard: ActorGuard,
}

struct IdleMiner {
    miner: Box<ShardMiner>,
    since: Instant,
    /// The time that its session has had. Its next round starts from that, so short work passes it.
    served: Duration,
}

/// The partitions that have no task.
#[derive(Clone, Default)]
pub(super) struct Idle(Arc<Mutex<Vec<Addr<Partition>>>>);

/// A job, ready for any shard of this node.
#[derive(Clone)]
pub(super) enum PreparedJob {
    Search(SharedBatch),
    Mine {
        session: u64,
        round: Arc<Round>,
        filter: Option<Arc<BatchPlan>>,
        deadline: Option<Instant>,
    },
    EndMining {
        session: u64,
    },
    Read(Arc<dyn Fn(&Shard) -> ShardOutcome + Send + Sync>),
}

#[derive(Clone)]
pub(super) struct SharedBatch {
    pub plan: Arc<BatchPlan>,
    /// The place in the batch of each query of the plan.
    pub places: Arc<[u32]>,
}

impl SharedBatch {
    /// A partial under its query's place. It withholds ids that are past the query's allowance.
    fn place(&self, (query, mut partial): (usize, Partial)) -> (u32, Partial) {
        if self.plan.queries()[query].max_hits.is_some_and(|most| partial.ids.len() > most) {
            let (ids, ranks, mappings) = (IdList::default(), Vec::new(), Vec::new());
            partial = Partial { withheld: true, ids, ranks, mappings, ..partial };
        }
        (self.places[query], partial)
    }
}

/// What a task works on: one job on one shard.
struct TaskTarget {
    number: u32,
    shard: Arc<RwLock<Shard>>,
    /// To begin again with, if the shard is found damaged.
    prepared: PreparedJob,
    replies: JobReplies,
    running: Arc<RunningJob>,
}

struct PartitionTask {
    target: Arc<TaskTarget>,
    state: TaskState,
}

enum TaskState {
    /// Not begun. Setting a task up takes time too, so that is done in its first slice.
    Waiting(PreparedJob),
    Searching {
        search: Box<ShardSearch>,
        batch: SharedBatch,
    },
    Mining {
        session: u64,
        miner: Box<ShardMiner>,
        deadline: Option<Instant>,
    },
}

impl TaskState {
    fn is_search(&self) -> bool {
        matches!(self, Self::Waiting(PreparedJob::Search(_)) | Self::Searching { .. })
    }

    /// The time that a new task is taken to have had. It puts the likely smaller of two new tasks
    /// first, so that a cheap query does not wait a slice for each of a burst.
    fn handicap(&self) -> Duration {
        const EACH: Duration = Duration::from_micros(50);
        const HEAVY: u32 = 16;
        let weight = match self {
            Self::Waiting(PreparedJob::Search(batch)) => {
                let queries = batch.plan.queries().iter();
                queries.map(|query| if query.paging.mappings { HEAVY } else { 1 }).sum()
            }
            Self::Waiting(PreparedJob::Mine { .. }) => HEAVY,
            _ => 0,
        };
        SLICE.min(EACH * weight.saturating_sub(1))
    }

    fn mining_session(&self) -> Option<u64> {
        match self {
            Self::Waiting(PreparedJob::Mine { session, .. }) | Self::Mining { session, .. } => {
                Some(*session)
            }
            _ => None,
        }
    }
}

pub(super) struct Assign {
    pub shard: u32,
    pub prepared: PreparedJob,
    pub running: Arc<RunningJob>,
    pub replies: JobReplies,
}

/// Puts a shard, or none, in the place of any that has this number.
pub(super) struct Replace(pub u32, pub Option<Shard>);

/// Runs a closure on a shard, or on none if it is not here. A panic in it kills the actor.
pub(super) struct VisitShard(pub u32, pub Visitor);

type Visitor = Box<dyn FnOnce(Option<&mut Shard>) + Send>;

struct TakeTurn;

/// Another partition's search, or a task that has waited for a repair, with the time that it has had.
struct TakeOver(Duration, PartitionTask);

one_way_messages!(Assign, Replace, VisitShard, TakeTurn, TakeOver);

impl Partition {
    pub fn new(
        totals: Arc<Mutex<SearchStats>>,
        upkeep: Arc<Upkeep>,
        idle: Idle,
        guard: ActorGuard,
    ) -> Self {
        Self {
            shards: HashMap::new(),
            turns: Turns::new(|task| task.state.mining_session().is_some()),
            assigned: Vec::new(),
            idle,
            is_turn_due: false,
            idle_miners: HashMap::new(),
            ended_sessions: VecDeque::new(),
            totals,
            upkeep,
            _guard: guard,
        }
    }

    fn ask_for_turn(&mut self, context: &mut Context<Self>) {
        if !self.is_turn_due {
            self.is_turn_due = true;
            let own = context.address();
            self.idle.0.lock().retain(|partition| *partition != own);
            own.do_send(TakeTurn);
        }
    }

    /// Hands searches to idle partitions, since shards differ in work and threads in speed.
    fn share_work(&mut self) {
        let mut idle = self.idle.0.lock();
        while self.turns.len() > 1
            && let Some(helper) = idle.last()
            && let Some((served, task)) = self.turns.take(|task| task.state.is_search())
        {
            helper.do_send(TakeOver(served, task));
            idle.pop();
        }
    }

    /// Like [`Self::advance`]. `None` if the task must begin again once its shard has been rebuilt.
    fn advance_if_whole(
        &mut self,
        target: &TaskTarget,
        state: TaskState,
        served: Duration,
        until: Instant,
    ) -> Option<Result<Option<TaskState>, Failure>> {
        let shard = target.shard.read();
        match shard.condition() {
            Condition::Whole => {}
            Condition::Damaged => return None,
            Condition::Lost(cause) => return Some(Err(Failure::new(ErrorCode::Storage, cause))),
        }
        let rest = contain(|| catch_damage(|| self.advance(target, &shard, state, served, until)));
        let report = |cause: &_| self.upkeep.report_damage(&shard, cause);
        rest.map(|rest| rest.inspect_err(report).ok()).transpose()
    }

    /// Works on a task that has had `served` until about `until`, and returns what is left of it.
    fn advance(
        &mut self,
        target: &TaskTarget,
        shard: &Shard,
        state: TaskState,
        served: Duration,
        until: Instant,
    ) -> Option<TaskState> {
        let TaskTarget { number, ref replies, .. } = *target;
        Some(match state {
            TaskState::Waiting(PreparedJob::Read(look)) => {
                replies.send(number, look(shard));
                return None;
            }
            TaskState::Waiting(PreparedJob::EndMining { session }) => {
                self.turns.retain(|task| task.state.mining_session() != Some(session));
                self.idle_miners.retain(|key, _| key.0 != session);
                self.ended_sessions.truncate(ENDED_SESSIONS);
                self.ended_sessions.push_front(session);
                return None;
            }
            TaskState::Waiting(PreparedJob::Search(batch)) => {
                let search = Box::new(ShardSearch::begin(shard, Arc::clone(&batch.plan)));
                let state = TaskState::Searching { search, batch };
                return self.advance(target, shard, state, served, until);
            }
            TaskState::Waiting(PreparedJob::Mine { session, round, filter, deadline }) => {
                if self.ended_sessions.contains(&session) {
                    return None;
                }
                let mut miner = match self.idle_miners.remove(&(session, number)) {
                    Some(idle) => idle.miner,
                    None => Box::new(ShardMiner::new(shard, filter.as_deref())),
                };
                miner.begin(round);
                TaskState::Mining { session, miner, deadline }
            }
            TaskState::Searching { mut search, batch } => {
                let partials = search.advance(shard, until);
                count(&search.take_stats(), &mut self.totals.lock());
                if !partials.is_empty() {
                    let placed = partials.into_iter().map(|partial| batch.place(partial));
                    replies.send(number, ShardOutcome::Partials(placed.collect()));
                }
                (!search.is_done()).then_some(TaskState::Searching { search, batch })?
            }
            TaskState::Mining { session, mut miner, deadline } => {
                if let Some(report) = miner.advance(shard, until) {
                    replies.report(number, report, miner.heap_bytes());
                    let idle = IdleMiner { miner, since: Instant::now(), served: served + SLICE };
                    self.idle_miners.insert((session, number), idle);
                    return None;
                }
                let is_wanted = deadline.is_none_or(|deadline| until < deadline);
                is_wanted.then_some(TaskState::Mining { session, miner, deadline })?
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
    totals.indexing += stats.indexing;
}

impl Actor for Partition {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        self.idle.0.lock().push(context.address());
        context.run_interval(MINER_IDLE_TIMEOUT / 4, |partition, _| {
            partition.idle_miners.retain(|_, idle| idle.since.elapsed() < MINER_IDLE_TIMEOUT);
        });
    }
}

impl Handler<Assign> for Partition {
    type Result = ();

    fn handle(
        &mut self,
        Assign { shard: number, prepared, running, replies }: Assign,
        context: &mut Context<Self>,
    ) {
        self.assigned.retain(|target| target.strong_count() > 0);
        let is_same =
            |other: Arc<TaskTarget>| other.number == number && other.replies.job == replies.job;
        let is_repeat = self.assigned.iter().filter_map(Weak::upgrade).any(is_same);
        if !is_repeat && let Some(shard) = self.shards.get(&number).cloned() {
            let state = TaskState::Waiting(prepared.clone());
            let target = Arc::new(TaskTarget { number, shard, prepared, replies, running });
            self.assigned.push(Arc::downgrade(&target));
            let idle = state.mining_session().and_then(|it| self.idle_miners.get(&(it, number)));
            let served = idle.map_or_else(|| state.handicap(), |idle| idle.served);
            self.turns.push(served, PartitionTask { target, state });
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

impl Handler<TakeTurn> for Partition {
    type Result = ();

    fn handle(&mut self, _: TakeTurn, context: &mut Context<Self>) {
        let (until, mut clock) = (Instant::now() + SLICE, cpu::thread_time());
        while Instant::now() < until
            && let Some((served, PartitionTask { target, state })) = self.turns.pop()
        {
            let (is_search, is_mining) = (state.is_search(), state.mining_session().is_some());
            let Some(rest) = self.advance_if_whole(&target, state, served, until) else {
                let task =
                    PartitionTask { state: TaskState::Waiting(target.prepared.clone()), target };
                context.notify_later(TakeOver(served, task), REPAIR_POLL);
                continue;
            };
            let began = std::mem::replace(&mut clock, cpu::thread_time());
            let served = served + (clock - began);
            if is_mining {
                target.running.add_mining_time(clock - began);
            }
            match rest {
                Ok(Some(state)) => self.turns.push(served, PartitionTask { target, state }),
                Ok(None) if is_search => telemetry::record_stage("match", served),
                Ok(None) => {}
                Err(failure) => target.replies.send(target.number, ShardOutcome::Failed(failure)),
            }
        }
        self.turns.end_turn();
        self.is_turn_due = !self.turns.is_empty();
        if self.is_turn_due {
            self.share_work();
            context.address().do_send(TakeTurn);
        } else {
            self.idle.0.lock().push(context.address());
        }
    }
}

impl Handler<Replace> for Partition {
    type Result = ();

    fn handle(&mut self, Replace(number, shard): Replace, _: &mut Context<Self>) {
        // A search that another partition took over goes on, on the copy that it was assigned to.
        self.turns.retain(|task| task.target.number != number);
        self.idle_miners.retain(|key, _| key.1 != number);
        let stats = shard.as_ref().map_or_else(ShardStats::default, Shard::stats);
        telemetry::record_shard(number, &stats);
        let replaced = match shard {
            Some(shard) => self.shards.insert(number, Arc::new(RwLock::new(shard))),
            None => self.shards.remove(&number),
        };
        if let Some(old) = replaced.as_deref().map(RwLock::read)
            && old.condition() == Condition::Damaged
        {
            old.degrade(Condition::Lost(format!(
                "shard {number} was damaged, and is being restored"
            )));
        }
    }
}

impl Handler<VisitShard> for Partition {
    type Result = ();

    fn handle(&mut self, VisitShard(number, visitor): VisitShard, _: &mut Context<Self>) {
        visitor(self.shards.get(&number).map(|shard| shard.write()).as_deref_mut());
    }
}
