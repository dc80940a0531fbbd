//! What a kind of query implements.
//!
//! A [`Query`] is prepared once a batch into a [`Plan`], which all segments of a
//! [`Scope`] share. A plan begins a
//! [`Search`] for each segment, and that narrows the segment's candidates in small steps. A plan
//! may stand for several queries, its *members*, which are numbered from 0.

use std::any::Any;
use std::cell::Cell;
use std::fmt::Debug;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::engine::Catalog;
use crate::engine::codebook::Scope;
use crate::engine::collect::{ById, Collector, Detail, Findings};
use crate::engine::segment::View;
use crate::graph::{BitSet, Budget};
use crate::index::IndexLevel;

pub(crate) trait Query: Any + Debug + Send + Sync {
    fn prepare(&self, batch: &mut Preparation<'_>) -> Arc<dyn Plan>;

    fn collector(&self) -> Box<dyn Collector> {
        Box::new(ById)
    }
}

pub(crate) trait Plan: Send + Sync {
    fn begin(self: Arc<Self>) -> Box<dyn Search>;

    /// Takes out of `slots` some that the index rules out for the first member.
    fn screen(&self, _view: &View<'_>, _slots: &mut BitSet) {}
}

pub(crate) trait Search: Send {
    /// Makes some progress, even if the budget has expired, and returns soon after it does or
    /// after its fuel is spent.
    fn step(&mut self, view: &View<'_>, budget: &mut Budget, sink: &mut dyn SearchSink) -> Flow;

    /// What is known for a member that was not [settled](SearchSink::settle), and will be asked no
    /// more. That is once the search is done, or at any step if the member runs out of time.
    fn finish(&mut self, member: usize, view: &View<'_>) -> Findings;

    /// Whether its present work is bounded, so that it goes before searches that take turns.
    fn is_urgent(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Continue,
    /// Not done, but other searches should have their turn first.
    Yield,
    /// It can do nothing until another search of the shard releases its working memory.
    Wait,
    /// No candidate is undecided.
    Done,
}

/// What a search reports to.
pub(crate) trait SearchSink {
    /// Answers a member before the whole search is done. Does nothing if it has its answer.
    fn settle(&mut self, member: usize, findings: &mut Findings);

    /// Whether a member still waits for its answer.
    fn is_open(&self, member: usize) -> bool;

    fn stats(&mut self) -> &mut SearchStats;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct SearchStats {
    pub candidates: u64,
    pub matches: u64,
    pub postings_fetched: u64,
    pub postings_saved: u64,
    /// The time spent building what a kind of query needs on first use.
    pub indexing: Duration,
}

/// Times the filling of a column, which counts as indexing.
#[derive(Default)]
pub(super) struct IndexingTimer(Cell<Option<Instant>>);

impl IndexingTimer {
    /// Does nothing if it is running.
    pub fn start(&self) {
        self.0.set(self.0.get().or_else(|| Some(Instant::now())));
    }

    pub fn stop(&self, stats: &mut SearchStats) {
        stats.indexing += self.0.take().map(|start| start.elapsed()).unwrap_or_default();
    }
}

/// A batch, while one of its queries is being prepared.
pub(crate) struct Preparation<'a> {
    pub catalog: &'a Catalog,
    pub scope: Scope<'a>,
    /// What that query wants kept of its matches.
    pub detail: Detail,
    /// The places in the batch of the plan's members. At first that is the query alone.
    pub members: Vec<usize>,
    /// By place, the queries that are in no plan yet, and what each wants kept.
    pub waiting: Vec<Option<(&'a dyn Query, Detail)>>,
}

impl<'a> Preparation<'a> {
    pub fn is_filtered(&self) -> bool {
        self.catalog.schema().index != IndexLevel::None
    }

    /// Makes the batch's other queries of one kind the next members of this plan.
    pub fn join<Q: Query>(&mut self) -> Vec<(&'a Q, Detail)> {
        let joined = self.waiting.iter_mut().enumerate().filter_map(|(place, entry)| {
            let (query, detail) = (*entry)?;
            let query = (query as &dyn Any).downcast_ref()?;
            self.members.push(place);
            *entry = None;
            Some((query, detail))
        });
        joined.collect()
    }
}
