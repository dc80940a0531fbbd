//! The one way in for updates: validate, write to the log, acknowledge.

use std::sync::Arc;
use std::time::Instant;

use futures_util::future::BoxFuture;
use metrics::{counter, histogram};

use super::{Pipeline, health, telemetry};
use crate::formats::GraphSpec;
use crate::graph::{Contents, Graph};
use crate::protocol::{Ack, ErrorCode, Failure, Op, Refusal, Status, Update};

/// A valid update: the graph that an id now has, or none.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub id: String,
    pub graph: Option<Graph>,
}

impl Change {
    pub fn op(&self) -> Op {
        if self.graph.is_some() { Op::Put } else { Op::Delete }
    }
}

/// Where changes are made durable, on their way to the shards.
pub(crate) trait Log: Send + Sync {
    /// Resolves, with an outcome for each change, once they are durable and every later query will
    /// see them. Changes take effect in the order of the calls, whenever the futures are polled.
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Vec<Result<(), Failure>>>;

    /// Decides what a collection holds, when its first graph comes. Where several nodes write, the
    /// first proposal wins. May block.
    fn settle_contents(&self, proposed: Contents) -> Result<Contents, Failure> {
        Ok(proposed)
    }
}

/// The log of a collection that lives in memory alone.
pub(crate) struct MemoryLog(Pipeline);

impl MemoryLog {
    pub fn new(pipeline: Pipeline) -> Self {
        Self(pipeline)
    }
}

impl Log for MemoryLog {
    fn append(&self, changes: Vec<Change>) -> BoxFuture<'static, Vec<Result<(), Failure>>> {
        let count = changes.len();
        let applied = self.0.apply(changes);
        Box::pin(async move { vec![applied.await; count] })
    }
}

/// Lets only valid changes reach the log. It validates on the thread that calls it.
#[derive(Clone)]
pub(crate) struct Updater {
    pipeline: Pipeline,
    log: Arc<dyn Log>,
}

impl Updater {
    pub fn new(pipeline: &Pipeline, log: Arc<dyn Log>) -> Self {
        Self { pipeline: pipeline.clone(), log }
    }

    /// Resolves to an ack for each message, in order.
    pub fn update(
        &self,
        messages: Vec<Result<Update, Refusal>>,
    ) -> impl Future<Output = Vec<Ack>> + Send + use<> {
        self.append(messages.into_iter().map(|message| self.check(message?)).collect())
    }

    /// Writes graphs that a file's reader has made. Resolves to an outcome for each, in order.
    pub fn write(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Vec<Result<(), Failure>>> + Send + use<> {
        let checked = changes.into_iter().map(|change| self.check_change(change));
        let acks = self.append(checked.collect());
        async { acks.await.into_iter().map(|ack| ack.error.map_or(Ok(()), Err)).collect() }
    }

    /// Validates an update without writing it.
    pub fn check(&self, update: Update) -> Result<Change, Refusal> {
        let Some(spec) = &update.graph else {
            return self.check_change(Change { id: update.id, graph: None });
        };
        match self.read(spec) {
            Ok(graph) => self.check_change(Change { id: update.id, graph: Some(graph) }),
            Err(failure) => Err(update.refuse(failure)),
        }
    }

    /// Checks the id, and fits the graph to what the collection holds.
    pub fn check_change(&self, change: Change) -> Result<Change, Refusal> {
        let op = Some(change.op());
        let Change { id, graph } = change;
        match self.check_id(&id).and_then(|()| graph.map(|graph| self.admit(graph)).transpose()) {
            Ok(graph) => Ok(Change { id, graph }),
            Err(failure) => Err(Refusal { id: Some(id), op, ..failure.into() }),
        }
    }

    /// Counts an ack in the metrics. A door that writes to the log by itself calls this.
    pub fn count(ack: &Ack) {
        let op = ack.op.map_or("unknown", Op::name);
        counter!(telemetry::UPDATES, "op" => op, "status" => ack.status.name()).increment(1);
    }

    fn check_id(&self, id: &str) -> Result<(), Failure> {
        if id.is_empty() {
            return Err(Failure::invalid_request("an id cannot be empty"));
        }
        Ok(self.pipeline.limits().check_id(id)?)
    }

    fn read(&self, spec: &GraphSpec) -> Result<Graph, Failure> {
        let (contents, limits) = (self.pipeline.catalog().contents(), self.pipeline.limits());
        Ok(health::contain(|| spec.to_graph(contents, limits))??)
    }

    fn admit(&self, graph: Graph) -> Result<Graph, Failure> {
        let catalog = self.pipeline.catalog();
        self.pipeline.limits().check_graph(graph.vertices().len(), graph.edges().len())?;
        if catalog.contents().is_none() {
            // Another thread may get there first, and then its choice holds below.
            _ = catalog.admit(self.log.settle_contents(graph.contents())?);
        }
        let fits = catalog.contents() == Some(graph.contents());
        let graph = if fits { graph } else { self.read(&GraphSpec::from_graph(&graph))? };
        let admitted = catalog.admit(graph.contents());
        admitted.map(|()| graph).map_err(|cause| Failure::new(ErrorCode::InvalidGraph, cause))
    }

    fn append(
        &self,
        checked: Vec<Result<Change, Refusal>>,
    ) -> impl Future<Output = Vec<Ack>> + Send + use<> {
        let started = Instant::now();
        let (mut acks, mut changes) = (Vec::new(), Vec::new());
        for change in checked {
            acks.push(change.map_or_else(Ack::from, |change| {
                let ack = Ack::new(change.id.clone(), change.op(), Ok(()));
                changes.push(change);
                ack
            }));
        }
        let appended = (!changes.is_empty()).then(|| self.log.append(changes));
        async move {
            let outcomes = match appended {
                Some(appended) => appended.await,
                None => Vec::new(),
            };
            let mut outcomes = outcomes.into_iter();
            for ack in acks.iter_mut().filter(|ack| ack.status == Status::Ok) {
                if let Err(failure) = outcomes.next().unwrap_or_else(|| Err(health::stopped())) {
                    (ack.status, ack.error) = (Status::Error, Some(failure));
                }
            }
            acks.iter().for_each(Self::count);
            histogram!(telemetry::UPDATE_DURATION).record(started.elapsed());
            acks
        }
    }
}
