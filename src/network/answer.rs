//! Answers a query of any kind from a network.

use super::path_finder::PathFinder;
use super::{Ends, Matches, Network, NetworkAnswer, NetworkError, NetworkQuery, Rows};
use crate::graph::Budget;

/// The rows between two reports of their size.
const ROWS_A_REPORT: usize = 1_024;

impl Network {
    /// Only a pattern can take long enough to meet the deadline, and its rows then say so.
    pub fn answer(
        &self,
        query: &NetworkQuery,
        budget: Budget,
    ) -> Result<NetworkAnswer, NetworkError> {
        self.answer_reporting(query, budget, &mut |_| {})
    }

    /// Tells `on_ids`, now and then, how many names the rows hold so far.
    pub fn answer_reporting(
        &self,
        query: &NetworkQuery,
        budget: Budget,
        on_ids: &mut dyn FnMut(usize),
    ) -> Result<NetworkAnswer, NetworkError> {
        let finder = PathFinder { budget: Some(&budget), ..self.path_finder() };
        Ok(match query {
            NetworkQuery::Reach { from, to } => {
                let Ends { from, to } = self.ends(from, to)?;
                NetworkAnswer::Reachable(finder.reaches(from, to))
            }
            NetworkQuery::Distance { from, to } => {
                let Ends { from, to } = self.ends(from, to)?;
                NetworkAnswer::Distance(finder.distance(from, to))
            }
            NetworkQuery::Path { from, to } => {
                let Ends { from, to } = self.ends(from, to)?;
                NetworkAnswer::Path(finder.path(from, to).map(|path| self.names(path)))
            }
            NetworkQuery::Pattern { pattern, limit, after } => {
                let matches = Matches::new(self, pattern, *limit, after.as_deref(), budget)?;
                NetworkAnswer::Rows(self.collect(matches, pattern.types.len(), on_ids)?)
            }
        })
    }

    fn collect(
        &self,
        mut matches: Matches,
        width: usize,
        on_ids: &mut dyn FnMut(usize),
    ) -> Result<Rows, NetworkError> {
        let most = self.max_result_ids;
        let mut rows = Vec::new();
        loop {
            let wanted = ROWS_A_REPORT.min(most / width - rows.len());
            let more = matches.take_rows(wanted);
            let is_last = more.len() < ROWS_A_REPORT;
            rows.extend(more);
            on_ids(rows.len() * width);
            if is_last {
                break;
            }
        }
        if matches.next_row().is_some() {
            return Err(NetworkError::TooLarge(format!(
                "the rows are past the limit of {most} ids in a result (the network's setting \
                 max_result_ids); set a `limit`, and page with `after`"
            )));
        }
        Ok(Rows { rows, ..matches.finish()? })
    }
}
