// handover: the names that `kafka` knew `Pipeline` by. Delete this file once it uses the fields.
#![allow(dead_code)]

use std::sync::Arc;
use std::time::Duration;

use super::credits::Credits;
use super::job::ReplySink;
use super::{Change, Job, Pipeline, PipelineSettings, ShardReply, query};
use crate::engine::{Catalog, Shard};
use crate::graph::Limits;
use crate::protocol::{Failure, Refusal, Request, Response};

pub(crate) trait Router: Send + Sync {
    fn route(&self, job: Job, pipeline: &Pipeline);
    fn ask_again_after(&self) -> Option<Duration>;
}

impl query::Router for (Arc<dyn Router>, Pipeline) {
    fn route(&self, job: Job, _: ReplySink) {
        self.0.route(job, &self.1);
    }
    fn ask_again_after(&self) -> Option<Duration> {
        self.0.ask_again_after()
    }
}

impl Pipeline {
    pub fn catalog(&self) -> &Arc<Catalog> {
        self.shards.catalog()
    }
    pub fn settings(&self) -> &PipelineSettings {
        self.shards.settings()
    }
    pub fn limits(&self) -> &Limits {
        &self.shards.settings().limits
    }
    pub fn free_credits(&self) -> usize {
        self.queries.credits().free()
    }
    pub fn try_reserve(&self, queries: usize) -> Result<Credits, Failure> {
        self.queries.credits().try_reserve(queries)
    }
    pub fn submit(
        &self,
        credits: Credits,
        messages: Vec<Result<Request, Refusal>>,
        reply: impl Fn(usize, Response) + Send + Sync + 'static,
    ) {
        self.queries.submit(credits, messages, reply);
    }
    pub fn set_router(&self, router: Arc<dyn Router>) {
        self.queries.set_router(Arc::new((router, self.clone())));
    }
    pub fn deliver(&self, reply: ShardReply) {
        self.queries.deliver(reply);
    }
    pub fn execute(&self, job: Job, reply: impl Fn(ShardReply) + Send + Sync + 'static) {
        self.shards.execute(job, Arc::new(reply));
    }
    pub fn install(&self, shard: Shard) {
        self.shards.install(shard);
    }
    pub fn remove(&self, shard: u32) {
        self.shards.remove(shard);
    }
    pub fn with_shard<R: Send + 'static, F: FnOnce(&mut Shard) -> R + Send + 'static>(
        &self,
        shard: u32,
        visit: F,
    ) -> impl Future<Output = Result<R, Failure>> + Send + use<R, F> {
        self.shards.with_shard(shard, visit)
    }
    pub fn load(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        self.shards.load(changes)
    }
    pub fn tidy(&self) -> impl Future<Output = Result<(), Failure>> + Send + use<> {
        self.shards.compact()
    }
}
