//! Admits queries, and sends each to the batcher or to a pool of threads.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use actix::{Actor, Addr, ArbiterHandle};

use super::Router;
use super::batcher::{Batcher, Enqueue};
use super::dispatcher::Dispatcher;
use super::pools::Pools;
use super::ticket::{Submission, Ticket};
use crate::actors::credits::{CreditPool, Credits};
use crate::actors::health::Health;
use crate::actors::job::deadline_after;
use crate::actors::{PipelineSettings, ShardReply};
use crate::engine::Catalog;
use crate::mining::{MinedPattern, MiningSettings, Stop};
use crate::protocol::{ErrorCode, Failure, Operation, Refusal, Request, Response};

/// Answers queries on a collection, whichever nodes hold its shards.
#[derive(Clone)]
pub(crate) struct QueryCoordinator {
    pub(super) dispatcher: Arc<Dispatcher>,
    batcher: Addr<Batcher>,
    pools: Arc<Pools>,
    credits: CreditPool,
    answered: Arc<AtomicU64>,
}

impl QueryCoordinator {
    /// The batcher runs on the current arbiter, and a reducer on each of `threads`.
    pub(in crate::actors) fn start(
        catalog: &Arc<Catalog>,
        settings: &Arc<PipelineSettings>,
        router: Arc<dyn Router>,
        threads: &[ArbiterHandle],
        health: &Health,
    ) -> Self {
        let dispatcher = Arc::new(Dispatcher::start(catalog, settings, router, threads, health));
        Self {
            batcher: Batcher::new(Arc::clone(&dispatcher), health).start(),
            pools: Arc::new(Pools::new(Arc::clone(&dispatcher))),
            credits: CreditPool::new(settings.max_in_flight),
            answered: Arc::default(),
            dispatcher,
        }
    }

    pub fn credits(&self) -> &CreditPool {
        &self.credits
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

    /// Calls `reply` exactly once for each message, with its position, as the results come.
    /// The calls are made on the pipeline's threads or on this one, so they must be quick.
    pub fn submit(
        &self,
        mut credits: Credits,
        messages: Vec<Result<Request, Refusal>>,
        reply: impl Fn(usize, Response) + Send + Sync + 'static,
    ) {
        let submission = Submission::new(reply, Arc::clone(&self.answered));
        let count = messages.len();
        let mut searches = Vec::with_capacity(count);
        for (position, message) in messages.into_iter().enumerate() {
            let credit = credits.take_one(count - position);
            let ticket = |id, kind| Ticket::new(&submission, position, id, kind, credit);
            let mut request = match message {
                Ok(request) => request,
                Err(refusal) => {
                    ticket(refusal.id, None).answer(Err(refusal.error));
                    continue;
                }
            };
            let mut ticket = ticket(request.id.take(), Some(request.kind));
            let timeout = self.timeout_of(&request);
            let operation = Operation::try_from(request).and_then(|operation| {
                ticket.deadline = deadline_after(ticket.received(), timeout?);
                Ok(operation)
            });
            match operation {
                Ok(Operation::Search(request)) => searches.push((request, ticket)),
                Ok(Operation::Mine(request)) => self.pools.mine(request, ticket),
                Ok(Operation::Network(request)) => self.pools.ask_network(request, ticket),
                Err(failure) => ticket.answer(Err(failure)),
            }
        }
        if !searches.is_empty() {
            self.batcher.do_send(Enqueue(searches));
        }
    }

    /// Submits the messages, and resolves to all their results in order.
    pub fn search(
        &self,
        credits: Credits,
        messages: Vec<Result<Request, Refusal>>,
    ) -> impl Future<Output = Vec<Response>> + Send + use<> {
        let mut responses = vec![Response::default(); messages.len()];
        let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
        self.submit(credits, messages, move |position, response| {
            _ = sender.send((position, response));
        });
        async move {
            while let Some((position, response)) = receiver.recv().await {
                responses[position] = response;
            }
            responses
        }
    }

    /// Like [`search`](Self::search), but it waits for the credits.
    pub async fn search_when_admitted(
        &self,
        messages: Vec<Result<Request, Refusal>>,
    ) -> Vec<Response> {
        self.search(self.credits.reserve(messages.len()).await, messages).await
    }

    /// Mines on the calling thread, which it blocks, while searches go on. Patterns are handed to
    /// `found` as they become certain; if that breaks, the job is abandoned. Returns the limit
    /// that ended the job, if one did.
    pub fn mine(
        &self,
        settings: MiningSettings,
        deadline: Option<Instant>,
        found: impl FnMut(Vec<MinedPattern>) -> ControlFlow<()>,
    ) -> Result<Option<Stop>, Failure> {
        Ok(self.dispatcher.mine(settings, deadline, found)?.outcome.stopped)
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
