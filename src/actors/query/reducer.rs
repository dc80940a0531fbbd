//! The actor that collects the shards' replies, and watches for those that do not come.
//!
//! Silent shards are asked again as often as the router wishes, and given up at the deadline.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, Addr, AsyncContext, Context, Handler};
use metrics::counter;

use super::pending::Pending;
use super::router::SharedRouter;
use crate::actors::health::{ActorGuard, Health};
use crate::actors::job::ReplySink;
use crate::actors::{ShardHost, ShardReply, one_way_messages, telemetry};
use crate::chem::Semantics;

/// One clock serves all jobs, because actix polls every timer of an actor at every message.
const TICK: Duration = Duration::from_millis(25);

pub(super) struct Reducer {
    router: SharedRouter,
    shards: ShardHost,
    /// By id, each with the time that it was last routed.
    jobs: HashMap<u64, (Pending, Semantics, Instant)>,
    is_ticking: bool,
    guard: ActorGuard,
}

/// Must be sent before the job is routed, or its first replies would be dropped as unknown.
pub(super) struct Expect(pub u64, pub Pending, pub Semantics);

one_way_messages!(Expect, ShardReply);

pub(super) fn sink_of(reducer: Addr<Reducer>) -> ReplySink {
    Arc::new(move |reply| reducer.do_send(reply))
}

impl Reducer {
    pub fn new(router: SharedRouter, shards: ShardHost, health: &Health) -> Self {
        Self {
            router,
            shards,
            jobs: HashMap::new(),
            is_ticking: false,
            guard: ActorGuard(health.clone()),
        }
    }

    fn keep_ticking(&mut self, context: &mut Context<Self>) {
        if !self.is_ticking && !self.jobs.is_empty() {
            self.is_ticking = true;
            context.run_later(TICK, |reducer, context| {
                reducer.is_ticking = false;
                reducer.tick(context);
                reducer.keep_ticking(context);
            });
        }
    }

    fn tick(&mut self, context: &Context<Self>) {
        if self.guard.0.fault().is_some() {
            return self.jobs.clear();
        }
        let (now, router) = (Instant::now(), Arc::clone(&self.router.read()));
        let over = self.jobs.extract_if(|&id, (pending, ..)| {
            let cancelled = pending.drop_cancelled();
            if !cancelled.is_empty() {
                router.cancel(id, cancelled);
            }
            pending.expire(now, |shard| self.shards.graphs_at_work(id, shard));
            pending.is_over(now)
        });
        over.for_each(|(_, (pending, ..))| pending.close());

        let Some(patience) = router.ask_again_after() else { return };
        for (&id, (pending, semantics, routed)) in &mut self.jobs {
            if now.duration_since(*routed) >= patience {
                *routed = now;
                let job = pending.job(id, *semantics);
                counter!(telemetry::SHARD_RETRIES).increment(job.shards.len() as u64);
                router.route(job, sink_of(context.address()));
            }
        }
    }
}

impl Actor for Reducer {
    type Context = Context<Self>;
}

impl Handler<Expect> for Reducer {
    type Result = ();

    fn handle(&mut self, Expect(id, pending, semantics): Expect, context: &mut Context<Self>) {
        self.jobs.insert(id, (pending, semantics, Instant::now()));
        self.keep_ticking(context);
    }
}

impl Handler<ShardReply> for Reducer {
    type Result = ();

    fn handle(&mut self, reply: ShardReply, _: &mut Context<Self>) {
        let Some((pending, ..)) = self.jobs.get_mut(&reply.job) else { return };
        let job = reply.job;
        pending.absorb(reply);
        if pending.is_over(Instant::now())
            && let Some((pending, ..)) = self.jobs.remove(&job)
        {
            pending.close();
        }
    }
}
