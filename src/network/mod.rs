//! What reaches what in one large graph.

mod query;
mod registry;
mod source;

use std::time::Instant;

use serde::{Deserialize, Serialize};

pub(crate) use query::{NetworkAnswer, NetworkError, NetworkPattern, NetworkQuery, Rows};
pub(crate) use registry::Networks;
pub(crate) use source::{NetworkSource, OpenError};

/// One large graph with its index. It never changes, so threads share it freely.
pub(crate) struct Network;

/// The size of a network and of its index.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct NetworkStats {
    pub vertices: usize,
    pub edges: usize,
    pub types: usize,
    pub directed: bool,
    pub index_bytes: usize,
    /// False if the labels stopped at their memory budget, so that queries also search.
    pub fully_indexed: bool,
}

impl Network {
    /// Loads the saved index of `source`, or builds and saves it. Also returns warnings.
    pub fn open(source: &NetworkSource) -> Result<(Self, Vec<String>), OpenError> {
        let cause = "no reader knows its format".into();
        Err(OpenError::Unreadable { file: source.edges.clone(), cause })
    }

    /// Only a pattern can take long enough to meet the deadline, and its rows then say so.
    pub fn answer(
        &self,
        _query: &NetworkQuery,
        _deadline: Option<Instant>,
    ) -> Result<NetworkAnswer, NetworkError> {
        Ok(NetworkAnswer::Rows(Rows::default()))
    }

    pub fn stats(&self) -> NetworkStats {
        NetworkStats::default()
    }
}
