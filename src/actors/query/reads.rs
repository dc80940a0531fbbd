//! Reads graphs and sizes from the shards, on whichever nodes they are.

use std::time::Instant;

use pollster::block_on;

use super::QueryCoordinator;
use crate::actors::job::{ShardOutcome, Work, deadline_after, no_answer};
use crate::chem::Semantics;
use crate::engine::ShardStats;
use crate::formats::{GraphSpec, Record};
use crate::protocol::{ErrorCode, Failure};
use crate::store::NO_LIMITS;

const PAGE_GRAPHS: usize = 512;

impl QueryCoordinator {
    pub async fn get(&self, id: &str) -> Result<Option<GraphSpec>, Failure> {
        let shard = self.dispatcher.catalog.shard_of(id);
        match self.ask(shard, Work::Get { id: id.into() }).await? {
            ShardOutcome::Graph(graph) => Ok(graph),
            _ => Err(no_answer(shard)),
        }
    }

    /// For each id, whether it has a graph. `None` if a shard stays silent, or older nodes may have some.
    pub fn find(&self, ids: Vec<String>) -> impl Future<Output = Option<Vec<bool>>> + Send + use<> {
        let (dispatcher, mut found) = (&self.dispatcher, vec![false; ids.len()]);
        let can_ask = dispatcher.catalog.semantics() == Semantics::Current
            || dispatcher.router.read().is_local();
        let ask = || {
            dispatcher.poll_shards(
                dispatcher.all_shards(),
                Work::Find(ids.into()),
                self.default_deadline(),
            )
        };
        let polled = can_ask.then(ask);
        async move {
            let polled = polled?.await.ok().filter(|polled| polled.silent.is_empty())?;
            for (_, outcome) in polled.outcomes {
                let ShardOutcome::Found(places) = outcome else { return None };
                places.into_iter().try_for_each(|at| found.get_mut(at).map(|it| *it = true))?;
            }
            Some(found)
        }
    }

    /// The size of each shard, or nothing for one that stays silent.
    pub async fn stats(&self) -> Vec<Option<ShardStats>> {
        let summaries = self.dispatcher.summaries(self.default_deadline()).await;
        summaries.into_iter().map(|summary| summary.map(|summary| summary.stats)).collect()
    }

    /// Every graph, a page at a time. One that does not change meanwhile comes exactly once. The
    /// iterator blocks, and ends after its first error.
    pub fn all_graphs(&self) -> impl Iterator<Item = Result<Vec<Record>, Failure>> {
        let (shards, mut next) = (self.dispatcher.catalog.schema().shards, Some((0, None)));
        std::iter::from_fn(move || {
            let (shard, after) = next.take().filter(|(shard, _)| *shard < shards)?;
            Some(self.read_page(shard, after).inspect(|page| {
                next = Some(match page.last().filter(|_| page.len() == PAGE_GRAPHS) {
                    Some(last) => (shard, Some(last.id.clone())),
                    None => (shard + 1, None),
                });
            }))
        })
    }

    fn read_page(&self, shard: u32, after: Option<String>) -> Result<Vec<Record>, Failure> {
        let asked = self.ask(shard, Work::Page { after, limit: PAGE_GRAPHS });
        let ShardOutcome::Page(page) = block_on(asked)? else { return Err(no_answer(shard)) };
        let contents = self.dispatcher.catalog.contents();
        let record =
            |(id, spec): (String, GraphSpec)| match spec.to_stored_graph(contents, &NO_LIMITS) {
                Ok(graph) => Ok(Record { id, graph }),
                Err(cause) => Err(Failure::new(ErrorCode::Internal, cause)),
            };
        page.into_iter().map(record).collect()
    }

    async fn ask(&self, shard: u32, work: Work) -> Result<ShardOutcome, Failure> {
        let polled = self.dispatcher.poll_shards(vec![shard], work, self.default_deadline());
        match polled.await?.outcomes.pop() {
            Some((_, ShardOutcome::Failed(failure))) => Err(failure),
            Some((_, outcome)) => Ok(outcome),
            None => Err(no_answer(shard)),
        }
    }

    fn default_deadline(&self) -> Option<Instant> {
        deadline_after(Instant::now(), self.dispatcher.settings.timeout)
    }
}
