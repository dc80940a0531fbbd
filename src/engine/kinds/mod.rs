//! The query kinds beside plain subgraph search.

use std::time::Instant;

use super::task::{Findings, Task, View};
use super::{Catalog, Query};

#[derive(Default)]
pub(super) struct Summaries;

pub(super) struct Prepared;

impl Prepared {
    pub fn new(_: &Catalog, _: &Query) -> Self {
        Self
    }

    pub fn begin(&self) -> Box<dyn Task> {
        Box::new(Self)
    }
}

impl Task for Prepared {
    fn advance(&mut self, _: &View<'_>, _: Instant) -> bool {
        true
    }

    fn finish(self: Box<Self>, view: &View<'_>) -> Findings {
        Findings { undecided: view.live.len() as u64, ..Findings::default() }
    }
}
