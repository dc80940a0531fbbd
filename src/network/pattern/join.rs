//! Goes through the ways to fill a run of stages, in ascending order, holding only the current one.

use std::rc::Rc;

use super::links::{LinkFollower, VertexSet};
use super::plan::JoinStage;
use crate::graph::Expired;

/// The vertices that could fill `stage` after `chosen`, some of which may be among them.
pub(super) fn candidates(
    stage: &JoinStage,
    chosen: &[u32],
    links: &mut LinkFollower,
) -> Result<VertexSet, Expired> {
    let mut common: Option<VertexSet> = None;
    for &(earlier, step) in &stage.steps {
        let reached = links.follow(step, chosen[earlier])?;
        links.budget.spend(8 + reached.len() as usize / 64)?;
        common = Some(match common {
            None => reached,
            Some(common) if common.is_empty() => return Ok(common),
            Some(common) => Rc::new(&*common & &*reached),
        });
    }
    Ok(common.unwrap_or_else(|| stage.domain.clone()))
}

#[derive(Default)]
pub(super) struct Join {
    /// The vertex of each stage that is filled.
    chosen: Vec<u32>,
    /// The candidates of each stage that is filled, or being filled.
    candidates: Vec<VertexSet>,
    has_begun: bool,
}

impl Join {
    /// A join that stands on `row`, or `None` if that does not fill the stages.
    pub fn at(
        row: &[u32],
        stages: &[JoinStage],
        links: &mut LinkFollower,
    ) -> Result<Option<Self>, Expired> {
        let mut join = Self { has_begun: true, ..Self::default() };
        for (stage, &vertex) in stages.iter().zip(row) {
            let candidates = candidates(stage, &join.chosen, links)?;
            if !candidates.contains(vertex) || join.chosen.contains(&vertex) {
                return Ok(None);
            }
            join.candidates.push(candidates);
            join.chosen.push(vertex);
        }
        Ok((row.len() == stages.len()).then_some(join))
    }

    /// The next filling. After `None` or an error, the join is of no more use.
    pub fn next(
        &mut self,
        stages: &[JoinStage],
        links: &mut LinkFollower,
    ) -> Result<Option<&[u32]>, Expired> {
        let mut lowest = 0;
        if std::mem::replace(&mut self.has_begun, true) {
            let Some(last) = self.chosen.pop() else { return Ok(None) };
            lowest = last + 1;
        }
        while let Some(stage) = stages.get(self.chosen.len()) {
            let depth = self.chosen.len();
            links.budget.spend(8 + depth)?;
            if self.candidates.len() == depth {
                self.candidates.push(candidates(stage, &self.chosen, links)?);
            }
            let is_free = |vertex: &u32| !self.chosen.contains(vertex);
            if let Some(vertex) = self.candidates[depth].range(lowest..).find(is_free) {
                self.chosen.push(vertex);
                lowest = 0;
            } else {
                self.candidates.pop();
                let Some(last) = self.chosen.pop() else { return Ok(None) };
                lowest = last + 1;
            }
        }
        Ok(Some(&self.chosen))
    }
}
