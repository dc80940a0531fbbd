//! The one way in for updates: validate, write to the log, acknowledge.

use std::sync::Arc;
use std::time::Instant;

use futures_util::future::ready;
use metrics::{counter, histogram};
use parking_lot::{Mutex, MutexGuard};

use pollster::block_on;

use super::Log;
use crate::actors::{Change, ShardHost, health, telemetry};
use crate::engine::{Catalog, WrongContents};
use crate::formats::{GraphSpec, Record};
use crate::graph::{Contents, Graph, Limits};
use crate::protocol::{Ack, ErrorCode, Failure, Op, Refusal, Status, Update};

/// Lets only valid changes reach the log. It validates on the thread that calls it, and there it
/// also waits for the log while a collection gets its first graph.
#[derive(Clone)]
pub(crate) struct Updater {
    catalog: Arc<Catalog>,
    limits: Limits,
    log: Arc<dyn Log>,
    /// Held by the call whose graph is to decide the contents, until it is stored or refused.
    first_graph: Arc<Mutex<()>>,
}

impl Updater {
    pub fn new(shards: &ShardHost, log: Arc<dyn Log>) -> Self {
        let (catalog, limits) = (Arc::clone(shards.catalog()), shards.settings().limits);
        Self { catalog, limits, log, first_graph: Arc::default() }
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

    /// Puts graphs that a file's reader has made. Resolves to an ack for each, in order.
    pub fn put_all(&self, records: Vec<Record>) -> impl Future<Output = Vec<Ack>> + Send + use<> {
        let mut checker = Checker::new(self);
        let check = |Record { id, graph }| checker.check_change(Change { id, graph: Some(graph) });
        let checked = records.into_iter().map(check).collect();
        self.append(checked, checker.proposal)
    }

    /// Validates an update for an ingress that writes to the log by itself. It may settle the contents.
    pub fn check(&self, update: Update) -> Result<Change, Refusal> {
        Checker::new(self).check(update)
    }

    /// Counts an ack in the metrics. An ingress that writes to the log by itself calls this.
    pub fn count(ack: &Ack) {
        count_alike(std::slice::from_ref(ack));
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
            acks.chunk_by(|a, b| (a.op, a.status) == (b.op, b.status)).for_each(count_alike);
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
            // The proposal holds the lock, so no other call can have fixed the contents.
            _ = self.catalog.admit(proposal.contents);
        }
        outcomes
    }
}

/// Counts acks that all have the same operation and status.
fn count_alike(acks: &[Ack]) {
    let (op, status) = (acks[0].op.map_or("unknown", Op::name), acks[0].status.name());
    counter!(telemetry::UPDATES, "op" => op, "status" => status).increment(acks.len() as u64);
}

/// The contents that a collection will have if a call's graphs are stored.
struct Proposal<'a> {
    contents: Contents,
    _lock: MutexGuard<'a, ()>,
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
        Ok(self.updater.limits.check_id(id)?)
    }

    fn contents(&self) -> Option<Contents> {
        let proposed = self.proposal.as_ref().map(|proposal| proposal.contents);
        proposed.or_else(|| self.updater.catalog.contents())
    }

    fn read(&self, spec: &GraphSpec) -> Result<Graph, Failure> {
        let (contents, limits) = (self.contents(), &self.updater.limits);
        Ok(health::contain(|| spec.to_graph(contents, limits))??)
    }

    fn fit(&mut self, id: &str, graph: Graph) -> Result<Graph, Failure> {
        self.updater.limits.check_graph(graph.vertices().len(), graph.edges().len())?;
        if self.contents().is_none() {
            self.settle(id, &graph)?;
        }
        // Reading it again turns a plain graph into a molecule, or says why it does not fit.
        let fits = self.contents() == Some(graph.contents());
        if fits { Ok(graph) } else { self.read(&GraphSpec::from_graph(&graph)) }
    }

    /// Decides what the collection holds, unless a graph of another call has just done so.
    fn settle(&mut self, id: &str, first: &Graph) -> Result<(), Failure> {
        let Updater { catalog, log, first_graph, .. } = self.updater;
        let contents = first.contents();
        if contents == Contents::Molecules && catalog.schema().direction.is_directed() {
            return Err(Failure::new(ErrorCode::InvalidGraph, WrongContents::Directed));
        }
        if let Some(settled) = log.settle_contents(id, first)? {
            _ = catalog.admit(settled);
        } else {
            let proposal = Proposal { contents, _lock: first_graph.lock() };
            self.proposal = catalog.contents().is_none().then_some(proposal);
        }
        Ok(())
    }
}
