//! The one way in for updates: validate, write to the log, acknowledge.

use std::sync::Arc;
use std::time::Instant;

use futures_util::future::{BoxFuture, ready};
use metrics::{counter, histogram};
use parking_lot::{Mutex, MutexGuard};

use super::{Pipeline, block_on, health, telemetry};
use crate::engine::WrongContents;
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

    /// Decides for good what a collection holds, given its first valid graph, so it must fail for a
    /// graph that `append` would refuse. A log that cannot tell beforehand gives `None`, and the
    /// first graph that it stores decides. May block.
    fn settle_contents(&self, _id: &str, first: &Graph) -> Result<Option<Contents>, Failure> {
        Ok(Some(first.contents()))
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

/// Lets only valid changes reach the log. It validates on the thread that calls it, and there it
/// also waits for the log while a collection gets its first graph.
#[derive(Clone)]
pub(crate) struct Updater {
    pipeline: Pipeline,
    log: Arc<dyn Log>,
    /// Held by the call whose graph is to decide the contents, until it is stored or refused.
    first_graph: Arc<Mutex<()>>,
}

impl Updater {
    pub fn new(pipeline: &Pipeline, log: Arc<dyn Log>) -> Self {
        Self { pipeline: pipeline.clone(), log, first_graph: Arc::default() }
    }

    /// Resolves to an ack for each message, in order.
    pub fn update(
        &self,
        messages: Vec<Result<Update, Refusal>>,
    ) -> impl Future<Output = Vec<Ack>> + Send + use<> {
        let mut checker = Checker::new(self);
        let checked = messages.into_iter().map(|message| checker.check(message?)).collect();
        self.append(checked, checker.proposal)
    }

    /// Writes graphs that a file's reader has made. Resolves to an outcome for each, in order.
    pub fn write(
        &self,
        changes: Vec<Change>,
    ) -> impl Future<Output = Vec<Result<(), Failure>>> + Send + use<> {
        let mut checker = Checker::new(self);
        let checked = changes.into_iter().map(|change| checker.check_change(change)).collect();
        let acks = self.append(checked, checker.proposal);
        async { acks.await.into_iter().map(|ack| ack.error.map_or(Ok(()), Err)).collect() }
    }

    /// Validates an update for a door that will write it by itself. It may settle the contents.
    pub fn check(&self, update: Update) -> Result<Change, Refusal> {
        Checker::new(self).check(update)
    }

    /// Counts an ack in the metrics. A door that writes to the log by itself calls this.
    pub fn count(ack: &Ack) {
        let op = ack.op.map_or("unknown", Op::name);
        counter!(telemetry::UPDATES, "op" => op, "status" => ack.status.name()).increment(1);
    }

    fn append(
        &self,
        checked: Vec<Result<Change, Refusal>>,
        proposal: Option<Proposal<'_>>,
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
        let appended = (!changes.is_empty()).then(|| match proposal {
            Some(proposal) => Box::pin(ready(self.append_first(changes, &proposal))),
            None => self.log.append(changes),
        });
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

    /// Waits for the log, and fixes the contents only if it has stored a graph.
    fn append_first(
        &self,
        changes: Vec<Change>,
        proposal: &Proposal<'_>,
    ) -> Vec<Result<(), Failure>> {
        let ops: Vec<_> = changes.iter().map(Change::op).collect();
        let outcomes = block_on(self.log.append(changes));
        if ops.iter().zip(&outcomes).any(|(op, outcome)| *op == Op::Put && outcome.is_ok()) {
            // Nobody else can have fixed them during this turn.
            _ = self.pipeline.catalog().admit(proposal.contents);
        }
        outcomes
    }
}

/// The contents that a collection will have if a call's graphs are stored.
struct Proposal<'a> {
    contents: Contents,
    _turn: MutexGuard<'a, ()>,
}

/// Checks the updates of one call.
struct Checker<'a> {
    updater: &'a Updater,
    proposal: Option<Proposal<'a>>,
}

impl<'a> Checker<'a> {
    fn new(updater: &'a Updater) -> Self {
        Self { updater, proposal: None }
    }

    fn check(&mut self, update: Update) -> Result<Change, Refusal> {
        let Some(spec) = &update.graph else {
            return self.check_change(Change { id: update.id, graph: None });
        };
        match self.read(spec) {
            Ok(graph) => self.check_change(Change { id: update.id, graph: Some(graph) }),
            Err(failure) => Err(update.refuse(failure)),
        }
    }

    /// Checks the id, and fits the graph to what the collection holds.
    fn check_change(&mut self, change: Change) -> Result<Change, Refusal> {
        let op = Some(change.op());
        let Change { id, graph } = change;
        match self.check_id(&id).and_then(|()| graph.map(|graph| self.fit(&id, graph)).transpose())
        {
            Ok(graph) => Ok(Change { id, graph }),
            Err(failure) => Err(Refusal { id: Some(id), op, ..failure.into() }),
        }
    }

    fn check_id(&self, id: &str) -> Result<(), Failure> {
        if id.is_empty() {
            return Err(Failure::invalid_request("an id cannot be empty"));
        }
        Ok(self.updater.pipeline.limits().check_id(id)?)
    }

    fn contents(&self) -> Option<Contents> {
        let proposed = self.proposal.as_ref().map(|proposal| proposal.contents);
        proposed.or_else(|| self.updater.pipeline.catalog().contents())
    }

    fn read(&self, spec: &GraphSpec) -> Result<Graph, Failure> {
        let (contents, limits) = (self.contents(), self.updater.pipeline.limits());
        Ok(health::contain(|| spec.to_graph(contents, limits))??)
    }

    fn fit(&mut self, id: &str, graph: Graph) -> Result<Graph, Failure> {
        self.updater.pipeline.limits().check_graph(graph.vertices().len(), graph.edges().len())?;
        if self.contents().is_none() {
            self.settle(id, &graph)?;
        }
        // Reading it again turns a plain graph into a molecule, or says why it does not fit.
        let fits = self.contents() == Some(graph.contents());
        if fits { Ok(graph) } else { self.read(&GraphSpec::from_graph(&graph)) }
    }

    /// Gives the collection contents. They are another graph's if that got there first.
    fn settle(&mut self, id: &str, first: &Graph) -> Result<(), Failure> {
        let Updater { pipeline, log, first_graph } = self.updater;
        let (catalog, contents) = (pipeline.catalog(), first.contents());
        if contents == Contents::Molecules && catalog.schema().direction.is_directed() {
            return Err(Failure::new(ErrorCode::InvalidGraph, WrongContents::Directed));
        }
        if let Some(settled) = log.settle_contents(id, first)? {
            _ = catalog.admit(settled);
        } else {
            let proposal = Proposal { contents, _turn: first_graph.lock() };
            self.proposal = catalog.contents().is_none().then_some(proposal);
        }
        Ok(())
    }
}
