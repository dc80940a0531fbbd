//! Answers a query of any kind from a network.

use super::pattern::STEPS_BETWEEN_READINGS;
use super::{Ends, Matches, Network, NetworkAnswer, NetworkError, NetworkQuery, Rows};
use crate::graph::Budget;

/// The rows between two reports of their size.
const ROWS_A_REPORT: usize = 1_024;

impl Network {
    /// `None` if the budget expires before a reach, distance or path is known. A pattern's rows
    /// say so themselves. `on_ids` is told, now and then, how many names they hold so far.
    pub fn answer(
        &self,
        query: &NetworkQuery,
        budget: Budget,
        on_ids: &mut dyn FnMut(usize),
    ) -> Result<Option<NetworkAnswer>, NetworkError> {
        let Ends { from, to } = match query {
            NetworkQuery::Reach { from, to }
            | NetworkQuery::Distance { from, to }
            | NetworkQuery::Path { from, to } => self.ends(from, to)?,
            NetworkQuery::Pattern { pattern, limit, after } => {
                let matches = Matches::new(self, pattern, *limit, after.as_deref(), budget)?;
                let rows = self.collect(matches, pattern.types.len(), on_ids)?;
                return Ok(Some(NetworkAnswer::Rows(rows)));
            }
        };
        let mut finder = self.path_finder(budget.checked_every(STEPS_BETWEEN_READINGS));
        let answer = match query {
            NetworkQuery::Reach { .. } => finder.reaches(from, to).map(NetworkAnswer::Reachable),
            NetworkQuery::Path { .. } => finder.path(from, to).map(NetworkAnswer::Path),
            _ => finder.distance(from, to).map(NetworkAnswer::Distance),
        };
        Ok(answer.ok())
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
