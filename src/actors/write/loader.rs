//! Loads a whole file into a collection. It blocks, and holds only a few chunks of graphs at a time.

use std::collections::VecDeque;

use futures_util::future::BoxFuture;
use pollster::block_on;

use super::Updater;
use crate::formats::{ReadError, Record};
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

/// Writes chunks of records through an [`Updater`], in order.
pub(crate) struct Loader<'a> {
    updater: &'a Updater,
    in_flight: VecDeque<BoxFuture<'static, Vec<Ack>>>,
    loaded: u64,
}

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
        self.in_flight.push_back(Box::pin(self.updater.put_all(records)));
        if self.in_flight.len() < CHUNKS_IN_FLIGHT { Ok(()) } else { self.settle_oldest() }
    }

    fn settle_oldest(&mut self) -> Result<(), LoadError> {
        let acks = self.in_flight.pop_front().map(block_on).unwrap_or_default();
        self.loaded += acks.iter().filter(|ack| ack.error.is_none()).count() as u64;
        let refused = acks.into_iter().find_map(|ack| ack.id.zip(ack.error));
        refused.map_or(Ok(()), |(id, cause)| Err(LoadError::Refused { id, cause }))
    }
}
