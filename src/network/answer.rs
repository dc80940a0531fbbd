//! Answers a query of any kind from a network.

use super::{Matches, Network, NetworkAnswer, NetworkError, NetworkQuery, Rows};
use crate::graph::Budget;

impl Network {
    /// Only a pattern can take long enough to meet the deadline, and its rows then say so.
    pub fn answer(
        &self,
        query: &NetworkQuery,
        budget: Budget,
    ) -> Result<NetworkAnswer, NetworkError> {
        Ok(match query {
            NetworkQuery::Reach { from, to } => {
                NetworkAnswer::Reachable(self.reaches(self.ends(from, to)?))
            }
            NetworkQuery::Distance { from, to } => {
                NetworkAnswer::Distance(self.distance(self.ends(from, to)?))
            }
            NetworkQuery::Path { from, to } => NetworkAnswer::Path(self.path(self.ends(from, to)?)),
            NetworkQuery::Pattern { pattern, limit, after } => {
                let matches = Matches::new(self, pattern, *limit, after.as_deref(), budget)?;
                NetworkAnswer::Rows(self.collect(matches, pattern.types.len())?)
            }
        })
    }

    /// The most names that the rows of one result hold.
    #[allow(dead_code)] // handover: the actors will charge it.
    pub fn max_result_ids(&self) -> usize {
        self.max_result_ids
    }

    fn collect(&self, mut matches: Matches, width: usize) -> Result<Rows, NetworkError> {
        let most = self.max_result_ids;
        let rows = matches.take_rows(most / width);
        if matches.next_row().is_some() {
            return Err(NetworkError::TooLarge(format!(
                "the rows are past the limit of {most} ids in a result (the network's setting \
                 max_result_ids); set a `limit`, and page with `after`"
            )));
        }
        Ok(Rows { rows, ..matches.finish()? })
    }
}
