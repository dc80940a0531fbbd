//! Loads a whole file into a collection. It blocks, and holds only a few chunks of graphs at a time.

use std::collections::VecDeque;

use futures_util::future::BoxFuture;
use pollster::block_on;

use super::{LoadTally, Updater};
use crate::actors::QueryCoordinator;
use crate::formats::{ReadError, RecordBatch};
use crate::protocol::{Ack, Failure};

/// Enough for parsing, committing and indexing to overlap, and for chunks to share commits.
const CHUNKS_IN_FLIGHT: usize = 6;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LoadError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("graph {id:?} was refused: {cause}")]
    Refused { id: String, cause: Failure },
}

/// A chunk that is being written.
struct Writing {
    acks: BoxFuture<'static, Vec<Ack>>,
    is_made_up: Vec<bool>,
    was_stored: Option<Vec<bool>>,
}

/// Writes the chunks of one file through an [`Updater`], in order.
pub(crate) struct Loader<'a> {
    updater: &'a Updater,
    /// Absent if the collection was empty. A file repeats no id, so nothing is then replaced.
    queries: Option<&'a QueryCoordinator>,
    writing: VecDeque<Writing>,
    tally: LoadTally,
}

impl<'a> Loader<'a> {
    /// For an empty collection, or a caller that does not ask what was replaced.
    pub fn new(updater: &'a Updater) -> Self {
        let (writing, tally) = Default::default();
        Self { updater, queries: None, writing, tally }
    }

    /// One that asks the shards, before it writes a chunk, which of its ids they have.
    pub fn counting(updater: &'a Updater, queries: &'a QueryCoordinator) -> Self {
        let is_empty =
            block_on(queries.stats()).iter().all(|it| it.is_some_and(|it| it.graphs == 0));
        Self { queries: (!is_empty).then_some(queries), ..Self::new(updater) }
    }

    pub fn tally(&self) -> LoadTally {
        self.tally
    }

    /// Stops at the first chunk that cannot be read or written. Nothing is in flight on return.
    pub fn load(
        &mut self,
        mut chunks: impl Iterator<Item = Result<RecordBatch, ReadError>>,
    ) -> Result<(), LoadError> {
        let mut outcome = chunks.try_for_each(|chunk| self.send(chunk?));
        while !self.writing.is_empty() {
            outcome = outcome.and(self.settle_oldest());
        }
        outcome
    }

    fn send(
        &mut self,
        RecordBatch { records, is_made_up, .. }: RecordBatch,
    ) -> Result<(), LoadError> {
        let was_stored = match self.queries {
            None => Some(vec![false; records.len()]),
            // Shards that were silent once are not waited for again.
            Some(_) if self.writing.back().is_some_and(|last| last.was_stored.is_none()) => None,
            Some(queries) => {
                block_on(queries.find(records.iter().map(|it| it.id.clone()).collect()))
            }
        };
        let acks = Box::pin(self.updater.put_all(records));
        self.writing.push_back(Writing { acks, is_made_up, was_stored });
        if self.writing.len() < CHUNKS_IN_FLIGHT { Ok(()) } else { self.settle_oldest() }
    }

    fn settle_oldest(&mut self) -> Result<(), LoadError> {
        let Some(Writing { acks, is_made_up, was_stored }) = self.writing.pop_front() else {
            return Ok(());
        };
        let acks = block_on(acks);
        for at in (0..acks.len()).filter(|&at| acks[at].error.is_none()) {
            let replaced = was_stored.as_ref().map(|was_stored| was_stored[at].into());
            self.tally += LoadTally::of(1, replaced).with_made_up_ids(is_made_up[at]);
        }
        let refused = acks.into_iter().find_map(|ack| ack.id.zip(ack.error));
        refused.map_or(Ok(()), |(id, cause)| Err(LoadError::Refused { id, cause }))
    }
}
