//! Whole files into a collection, and whole collections out. Both block, and hold only a few chunks
//! of graphs at a time.

use std::collections::VecDeque;

use super::{Change, Pipeline, Updater, block_on};
use crate::formats::{ReadError, Record};
use crate::protocol::{ErrorCode, Failure};
use crate::store::NO_LIMITS;

/// Enough for parsing, committing and indexing to overlap, and for chunks to share commits.
const CHUNKS_IN_FLIGHT: usize = 6;
const PAGE_GRAPHS: usize = 512;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LoadError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("graph {id:?} was refused: {cause}")]
    Refused { id: String, cause: Failure },
}

/// Writes chunks of records through an [`Updater`], in order.
pub(crate) struct Loader<'a> {
    updater: &'a Updater,
    in_flight: VecDeque<Pending>,
    loaded: u64,
}

type Pending = futures_util::future::BoxFuture<'static, Vec<(String, Result<(), Failure>)>>;

impl<'a> Loader<'a> {
    pub fn new(updater: &'a Updater) -> Self {
        Self { updater, in_flight: VecDeque::new(), loaded: 0 }
    }

    /// How many graphs have been acknowledged. After a failed load they stay.
    pub fn loaded(&self) -> u64 {
        self.loaded
    }

    /// Stops at the first chunk that cannot be read or written. Nothing is in flight on return.
    pub fn load(
        &mut self,
        mut chunks: impl Iterator<Item = Result<Vec<Record>, ReadError>>,
    ) -> Result<(), LoadError> {
        let mut outcome = chunks.try_for_each(|records| self.send(records?));
        while !self.in_flight.is_empty() {
            outcome = outcome.and(self.settle_oldest());
        }
        outcome
    }

    fn send(&mut self, records: Vec<Record>) -> Result<(), LoadError> {
        let ids: Vec<_> = records.iter().map(|record| record.id.clone()).collect();
        let changes =
            records.into_iter().map(|Record { id, graph }| Change { id, graph: Some(graph) });
        let written = self.updater.write(changes.collect());
        self.in_flight.push_back(Box::pin(async { ids.into_iter().zip(written.await).collect() }));
        if self.in_flight.len() < CHUNKS_IN_FLIGHT { Ok(()) } else { self.settle_oldest() }
    }

    fn settle_oldest(&mut self) -> Result<(), LoadError> {
        let outcomes = self.in_flight.pop_front().map(block_on).unwrap_or_default();
        self.loaded += outcomes.iter().filter(|(_, outcome)| outcome.is_ok()).count() as u64;
        let refuse = |(id, outcome): (String, Result<(), Failure>)| {
            outcome.map_err(|cause| LoadError::Refused { id, cause })
        };
        outcomes.into_iter().try_for_each(refuse)
    }
}

/// Every graph of the collection, wherever its shard is. One that does not change meanwhile comes
/// exactly once. It ends after its first error.
pub(crate) fn all_graphs(
    pipeline: &Pipeline,
) -> impl Iterator<Item = Result<Vec<Record>, Failure>> {
    let mut next = Some((0, None));
    std::iter::from_fn(move || {
        let shards = pipeline.catalog().schema().shards;
        let (shard, after) = next.take().filter(|(shard, _)| *shard < shards)?;
        Some(read_page(pipeline, shard, after).inspect(|page| {
            next = Some(match page.last().filter(|_| page.len() == PAGE_GRAPHS) {
                Some(last) => (shard, Some(last.id.clone())),
                None => (shard + 1, None),
            });
        }))
    })
}

fn read_page(
    pipeline: &Pipeline,
    shard: u32,
    after: Option<String>,
) -> Result<Vec<Record>, Failure> {
    let page = block_on(pipeline.page(shard, after, PAGE_GRAPHS))?;
    let contents = pipeline.catalog().contents();
    let records = page
        .into_iter()
        .map(|(id, spec)| spec.to_graph(contents, &NO_LIMITS).map(|graph| Record { id, graph }));
    records.collect::<Result<_, _>>().map_err(|cause| Failure::new(ErrorCode::Internal, cause))
}
