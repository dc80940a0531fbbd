//! Admits queries, and sends each to the batcher or to a thread of its own.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use actix::{Actor, Addr, Arbiter, ArbiterHandle};
use pollster::block_on;

use super::Router;
use super::batcher::{Batcher, Enqueue, WaitingSearch};
use super::cost::{Cost, Extent};
use super::dispatcher::Dispatcher;
use super::ticket::{ChargedResponse, Submission, Ticket, unless};
use super::unbatched::{MiningJobs, NetworkJobs};
use crate::actors::budget::{Charge, Load, MemoryBudget, Priority, Requester, Shortage};
use crate::actors::health::Health;
use crate::actors::job::time_left;
use crate::actors::{ShardHost, ShardReply};
use crate::graph::Budget;
use crate::mining::{MinedPattern, MiningSettings, Stop};
use crate::protocol::{ErrorCode, Failure, MineRequest, Operation, Refusal, Request, Response};

/// A lone query that needs up to this part of the budget counts as cheap.
const CHEAP_PART: usize = 64;
/// The searches of one submission may take this part of the free room beyond their least allowance.
const SPARE_PART: usize = 4;

/// Answers queries on a collection, whichever nodes hold its shards.
#[derive(Clone)]
pub(crate) struct QueryCoordinator {
    pub(super) dispatcher: Arc<Dispatcher>,
    batcher: Addr<Batcher>,
    mining: Arc<MiningJobs>,
    networks: Arc<NetworkJobs>,
    runtime: ArbiterHandle,
    budget: MemoryBudget,
    answered: Arc<AtomicU64>,
}

/// One query's claim on the budget. It must be granted before the query is submitted.
pub(crate) struct Admission {
    charge: Charge,
    cost: Cost,
}

impl Admission {
    fn load(&self) -> Load {
        Load { bytes: self.cost.least_bytes(), queries: 1 }
    }

    /// The priority that it has if it comes alone.
    pub fn priority(&self) -> Priority {
        let cheap = self.charge.budget().limit().bytes / CHEAP_PART;
        let is_cheap = self.load().bytes <= cheap.max(MemoryBudget::SMALL_BYTES);
        if is_cheap { Priority::High } else { Priority::Normal }
    }

    pub fn try_admit(&mut self, priority: Priority) -> Result<(), Shortage> {
        self.charge.try_admit(self.load(), priority)
    }

    /// For a query that nobody is waiting for yet.
    pub fn try_admit_ahead(&mut self) -> Result<(), Shortage> {
        self.charge.try_grow(self.load(), Priority::Low)
    }

    /// Only the Kafka ingress cannot wait with [`admit`](Self::admit).
    #[cfg(feature = "kafka")]
    pub fn try_oversize(&mut self) -> Result<(), Shortage> {
        self.charge.try_oversize(self.load())
    }

    pub async fn admit(&mut self, priority: Priority) {
        self.charge.grow(self.load(), priority).await;
    }
}

impl QueryCoordinator {
    /// The batcher runs on the current arbiter, and a reducer on each of `threads`.
    pub(in crate::actors) fn start(
        shards: &ShardHost,
        router: Arc<dyn Router>,
        threads: &[ArbiterHandle],
        health: &Health,
    ) -> Self {
        let dispatcher = Arc::new(Dispatcher::start(shards, router, threads, health));
        let settings = &dispatcher.settings;
        let budget = MemoryBudget::new(settings.budget_bytes, settings.max_in_flight);
        Self {
            batcher: Batcher::new(Arc::clone(&dispatcher), health).start(),
            mining: MiningJobs::start(&dispatcher, &budget),
            networks: NetworkJobs::new(settings),
            runtime: Arbiter::current(),
            answered: Arc::default(),
            budget,
            dispatcher,
        }
    }

    pub fn budget(&self) -> &MemoryBudget {
        &self.budget
    }

    /// How many queries have had a result, refusals included.
    pub fn answered(&self) -> u64 {
        self.answered.load(Ordering::Relaxed)
    }

    pub fn set_router(&self, router: Arc<dyn Router>) {
        *self.dispatcher.router.write() = router;
    }

    /// Takes a shard's reply. One that is a repeat, or to a job that has ended, is dropped.
    pub fn deliver(&self, reply: ShardReply) {
        self.dispatcher.reducer_of(reply.job).do_send(reply);
    }

    /// What a message will add to an empty `charge`.
    pub fn admission(&self, message: &Result<Request, Refusal>, charge: Charge) -> Admission {
        let extent = Extent {
            graphs: self.dispatcher.shards.estimated_graphs(),
            shards: self.dispatcher.catalog.schema().shards as usize,
            is_local: self.dispatcher.router.read().is_local(),
        };
        let cost = message.as_ref().map_or(Cost::OF_REFUSAL, |request| Cost::of(request, extent));
        Admission { charge, cost }
    }

    /// Calls `reply` exactly once for each message, with its position, as the results come.
    /// The calls are made on the pipeline's threads or on this one, so they must be quick.
    pub fn submit(
        &self,
        mut messages: Vec<(Result<Request, Refusal>, Admission)>,
        reply: impl Fn(usize, ChargedResponse) + Send + Sync + 'static,
    ) {
        raise_allowances(&mut messages);
        let (received, answered) = (Instant::now(), Arc::clone(&self.answered));
        let submission = Arc::new(Submission { reply: Box::new(reply), received, answered });
        let (mut searches, is_lone) = (Vec::with_capacity(messages.len()), messages.len() == 1);
        for (position, (message, Admission { charge, cost })) in messages.into_iter().enumerate() {
            let max_hits = cost.allowance(charge.bytes(), self.dispatcher.catalog.schema().shards);
            let mut ticket = Ticket::new(&submission, position, charge, cost);
            let mut request = match message {
                Ok(request) => request,
                Err(refusal) => {
                    ticket.id = refusal.id;
                    ticket.answer(Err(refusal.error));
                    continue;
                }
            };
            (ticket.id, ticket.kind) = (request.id.take(), Some(request.kind));
            let (timeout, own_deadline) = (self.timeout_of(&request), request.timeout_ms.is_some());
            let operation = Operation::try_from(request).and_then(|operation| {
                ticket.set_timeout(timeout?);
                Ok(operation)
            });
            match operation {
                Ok(Operation::Search(request)) => {
                    searches.push(WaitingSearch { request, ticket, max_hits, is_lone });
                }
                Ok(Operation::Mine(request)) => {
                    self.runtime.spawn(self.clone().answer_mine(request, ticket, own_deadline));
                }
                Ok(Operation::Network(request)) => {
                    self.runtime.spawn(Arc::clone(&self.networks).answer(
                        request,
                        ticket,
                        own_deadline,
                    ));
                }
                Err(failure) => ticket.answer(Err(failure)),
            }
        }
        if !searches.is_empty() {
            self.batcher.do_send(Enqueue(searches));
        }
    }

    /// Like [`submit`](Self::submit), for the program that owns the collection. It blocks until all
    /// the messages are admitted. The results are the caller's, and count in no budget.
    pub fn submit_own(
        &self,
        messages: Vec<Result<Request, Refusal>>,
        reply: impl Fn(usize, Response) + Send + Sync + 'static,
    ) {
        let (reply, mut admitted, mut submitted) = (Arc::new(reply), Vec::new(), 0);
        let mut submit = |admitted: Vec<_>| {
            let (reply, start) = (Arc::clone(&reply), submitted);
            submitted += admitted.len();
            self.submit(admitted, move |position, ChargedResponse { response, charge, .. }| {
                drop(charge);
                reply(start + position, response);
            });
        };
        let cancelled = Arc::default();
        for message in messages {
            let account = self.budget.account(Requester::Owner, Arc::clone(&cancelled));
            let mut admission = self.admission(&message, account.charge(0));
            if admission.try_admit_ahead().is_err() {
                submit(std::mem::take(&mut admitted));
                block_on(admission.admit(Priority::Normal));
            }
            admitted.push((message, admission));
        }
        submit(admitted);
    }

    /// Calls [`submit_own`](Self::submit_own), and resolves to all the results in order.
    pub fn search(
        &self,
        messages: Vec<Result<Request, Refusal>>,
    ) -> impl Future<Output = Vec<Response>> + Send + use<> {
        let (mut responses, count) = (vec![Response::default(); messages.len()], messages.len());
        let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
        self.submit_own(messages, move |position, response| _ = sender.send((position, response)));
        async move {
            for _ in 0..count {
                let (position, response) = receiver.recv().await.expect("every ticket answers");
                responses[position] = response;
            }
            responses
        }
    }

    /// Mines on the calling thread, which it blocks, while searches go on. Patterns are handed to
    /// `found` as they become certain; if that breaks, the job is abandoned. Returns the limit
    /// that ended the job, if one did.
    pub fn mine(
        &self,
        settings: MiningSettings,
        filter: Option<Arc<Request>>,
        deadline: Option<Instant>,
        mut found: impl FnMut(Vec<MinedPattern>) -> ControlFlow<()>,
    ) -> Result<Option<Stop>, Failure> {
        let progress = |patterns: Vec<_>, _| match patterns.is_empty() {
            true => ControlFlow::Continue(()),
            false => found(patterns),
        };
        Ok(self
            .dispatcher
            .mine(settings, filter, Budget::until(deadline), progress)?
            .outcome
            .stopped)
    }

    /// Searches first, if the job has a filter or classes. That checks them, and gives the warnings.
    async fn answer_mine(self, request: MineRequest, mut ticket: Ticket, own_deadline: bool) {
        let mut searched = None;
        if request.filter.is_some() || request.class_field.is_some() {
            let left = time_left(ticket.deadline).map(|left| left.as_millis() as u64);
            let search =
                Request::for_classes(request.filter.as_deref(), request.class_field.as_deref());
            let message = Ok(Request { timeout_ms: left, ..search });
            let account =
                self.budget.account(Requester::Mining, Arc::clone(ticket.charge().cancelled()));
            let mut admission = self.admission(&message, account.charge(0));
            let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
            let search = async {
                admission.admit(Priority::Normal).await;
                self.submit(vec![(message, admission)], move |_, result| _ = sender.send(result));
                receiver.recv().await
            };
            let Some(result) = unless(ticket.watcher(), search).await.flatten() else { return };
            searched = Some(result.response);
        }
        self.mining.answer(request, searched, ticket, own_deadline).await;
    }

    fn timeout_of(&self, request: &Request) -> Result<Option<Duration>, Failure> {
        let settings = &self.dispatcher.settings;
        let Some(asked) = request.timeout_ms else { return Ok(settings.timeout) };
        match settings.max_timeout.map(|longest| longest.as_millis()) {
            Some(limit) if u128::from(asked) > limit => Err(Failure::new(
                ErrorCode::LimitExceeded,
                format_args!(
                    "a timeout_ms of {asked} is past the limit of {limit} \
                     (setting search.max_timeout_ms)"
                ),
            )),
            _ => Ok(Some(Duration::from_millis(asked))),
        }
    }
}

/// Shares out spare room among the searches that could use it, so that few need to run twice.
fn raise_allowances<M>(messages: &mut [(M, Admission)]) {
    let wanted = |admission: &Admission| {
        admission.cost.most_bytes().saturating_sub(admission.charge.bytes())
    };
    let admissions = messages.iter_mut().map(|(_, admission)| admission);
    let wanting: Vec<_> = admissions.filter(|admission| wanted(admission) > 0).collect();
    let Some(first) = wanting.first() else { return };
    let each = first.charge.room(Priority::Low) / SPARE_PART / wanting.len();
    for admission in wanting {
        _ = admission.charge.try_grow(Load::bytes(wanted(admission).min(each)), Priority::Low);
    }
}
