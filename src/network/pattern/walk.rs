//! Goes through the ways to fill a run of stages, in ascending order, holding only the current one.

use std::rc::Rc;

use super::clock::Expired;
use super::links::{Links, VertexSet};
use super::plan::Stage;

/// The vertices that could fill `stage` after `chosen`, some of which may be among them.
pub(super) fn candidates(
    stage: &Stage,
    chosen: &[u32],
    links: &mut Links,
) -> Result<VertexSet, Expired> {
    let mut common: Option<VertexSet> = None;
    for &(earlier, step) in &stage.steps {
        let reached = links.follow(step, chosen[earlier])?;
        links.clock.spend(8 + reached.len() as usize / 64)?;
        common = Some(match common {
            None => reached,
            Some(common) if common.is_empty() => return Ok(common),
            Some(common) => Rc::new(&*common & &*reached),
        });
    }
    Ok(common.unwrap_or_else(|| stage.domain.clone()))
}

#[derive(Default)]
pub(super) struct Walk {
    /// The vertex of each stage that is filled.
    chosen: Vec<u32>,
    /// The candidates of each stage that is filled, or being filled.
    candidates: Vec<VertexSet>,
    has_begun: bool,
}

impl Walk {
    /// A walk that stands on `row`, or `None` if that does not fill the stages.
    pub fn at(row: &[u32], stages: &[Stage], links: &mut Links) -> Result<Option<Self>, Expired> {
        let mut walk = Self { has_begun: true, ..Self::default() };
        for (stage, &vertex) in stages.iter().zip(row) {
            let candidates = candidates(stage, &walk.chosen, links)?;
            if !candidates.contains(vertex) || walk.chosen.contains(&vertex) {
                return Ok(None);
            }
            walk.candidates.push(candidates);
            walk.chosen.push(vertex);
        }
        Ok((row.len() == stages.len()).then_some(walk))
    }

    /// The next filling. After `None` or an error, the walk is of no more use.
    pub fn next(&mut self, stages: &[Stage], links: &mut Links) -> Result<Option<&[u32]>, Expired> {
        let mut lowest = 0;
        if std::mem::replace(&mut self.has_begun, true) {
            let Some(last) = self.chosen.pop() else { return Ok(None) };
            lowest = last + 1;
        }
        while let Some(stage) = stages.get(self.chosen.len()) {
            let depth = self.chosen.len();
            links.clock.spend(8 + depth)?;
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
