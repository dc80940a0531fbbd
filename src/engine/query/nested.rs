//! Runs one query as a part of another.

use std::sync::Arc;

use super::{Flow, Plan, Preparation, Query, Search, SearchSink, SearchStats};
use crate::engine::collect::{Detail, Findings};
use crate::engine::segment::View;
use crate::graph::{BitSet, Budget};

impl Preparation<'_> {
    /// The plan of a part of the query that is being prepared. It joins no other queries.
    pub fn nested(&mut self, part: &dyn Query, detail: Detail) -> Arc<dyn Plan> {
        let waiting = std::mem::take(&mut self.waiting);
        let detail = std::mem::replace(&mut self.detail, detail);
        let plan = part.prepare(self);
        (self.waiting, self.detail) = (waiting, detail);
        plan
    }
}

/// A search with one member, and candidates of its own.
pub(in crate::engine) struct NestedSearch {
    search: Box<dyn Search>,
    candidates: BitSet,
}

struct NestedSink<'a> {
    answer: Option<Findings>,
    stats: &'a mut SearchStats,
}

impl NestedSearch {
    pub fn begin(plan: &Arc<dyn Plan>, candidates: BitSet) -> Self {
        Self { search: Arc::clone(plan).begin(), candidates }
    }

    /// The findings once every candidate is decided, and until then what the outer search should do.
    pub fn step(
        &mut self,
        view: &View<'_>,
        budget: &mut Budget,
        stats: &mut SearchStats,
    ) -> Result<Findings, Flow> {
        let view = &View { candidates: &self.candidates, ..*view };
        let mut sink = NestedSink { answer: None, stats };
        match (self.search.step(view, budget, &mut sink), sink.answer) {
            (_, Some(findings)) => Ok(findings),
            (Flow::Done, None) => {
                Ok(Findings { undecided: BitSet::default(), ..self.search.finish(0, view) })
            }
            (Flow::Yield, None) if self.search.is_urgent() && !budget.has_expired() => {
                Err(Flow::Continue)
            }
            (flow, None) => Err(flow),
        }
    }

    /// What is known so far.
    pub fn finish(mut self, view: &View<'_>) -> Findings {
        self.search.finish(0, &View { candidates: &self.candidates, ..*view })
    }
}

impl SearchSink for NestedSink<'_> {
    fn settle(&mut self, _: usize, findings: &mut Findings) {
        self.answer.get_or_insert_with(|| std::mem::take(findings));
    }

    fn is_open(&self, _: usize) -> bool {
        self.answer.is_none()
    }

    fn stats(&mut self) -> &mut SearchStats {
        self.stats
    }
}
