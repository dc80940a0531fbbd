//! Counts rows without listing them.
//!
//! The last few stages of a plan often have no link between them, so that only distinctness ties
//! them together. Once the stages before are filled, the ways to fill them follow from the sizes of
//! their candidate sets and of the intersections, by inclusion and exclusion.

use std::rc::Rc;

use super::join::{Join, candidates};
use super::links::{LinkFollower, VertexSet};
use super::plan::{JoinStage, MOST_COUNTED_AT_ONCE};
use crate::graph::Expired;

const SUBSETS: usize = 1 << MOST_COUNTED_AT_ONCE;

/// Adds the rows to `total`, which is thus a lower bound if the deadline passes.
pub(super) fn add_rows(
    total: &mut u128,
    stages: &[JoinStage],
    links: &mut LinkFollower,
) -> Result<(), Expired> {
    let is_unlinked = |&start: &usize| {
        stages[start..].iter().flat_map(|stage| &stage.steps).all(|&(earlier, _)| earlier < start)
    };
    let mut starts = stages.len().saturating_sub(MOST_COUNTED_AT_ONCE)..stages.len();
    let (listed, counted) = stages.split_at(starts.find(is_unlinked).unwrap_or(stages.len()));
    let domains: Vec<_> = counted.iter().map(|stage| stage.domain.clone()).collect();
    let may_overlap = intersections(&domains, &[true; SUBSETS]).map(|common| common.is_some());

    // Following a link is charged for, but a stage without one has its whole domain intersected.
    let unlinked = counted.iter().filter(|stage| stage.steps.is_empty());
    let cost: u64 = unlinked.map(|stage| stage.domain.len() / 64).sum();

    let (mut join, mut sets) = (Join::default(), Vec::new());
    while let Some(chosen) = join.next(listed, links)? {
        links.budget.spend(cost as usize)?;
        sets.clear();
        for stage in counted {
            sets.push(candidates(stage, chosen, links)?);
        }
        *total = total.saturating_add(distinct_choices(&sets, chosen, &may_overlap));
    }
    Ok(())
}

/// The intersection of each subset of `sets`, by its bits, unless it is empty.
fn intersections(sets: &[VertexSet], may_overlap: &[bool]) -> [Option<VertexSet>; SUBSETS] {
    let mut common = [const { None::<VertexSet> }; SUBSETS];
    for subset in (1..1_usize << sets.len()).filter(|&subset| may_overlap[subset]) {
        let (first, rest) = (&sets[subset.trailing_zeros() as usize], subset & (subset - 1));
        let shared = match &common[rest] {
            _ if rest == 0 => first.clone(),
            Some(others) if Rc::ptr_eq(first, others) => first.clone(),
            Some(others) => Rc::new(&**first & &**others),
            None => continue,
        };
        common[subset] = Some(shared).filter(|shared| !shared.is_empty());
    }
    common
}

/// The ways to take one vertex from each set, all different and none of them `taken`.
///
/// This is Möbius inversion over the partitions of the sets into blocks that take the same vertex.
fn distinct_choices(sets: &[VertexSet], taken: &[u32], may_overlap: &[bool]) -> u128 {
    const WEIGHT_OF_BLOCK_SIZE: [i128; MOST_COUNTED_AT_ONCE + 1] = [0, 1, -1, 2, -6];
    let free = |common: VertexSet| {
        let taken = taken.iter().filter(|&&vertex| common.contains(vertex)).count();
        i128::from(common.len() - taken as u64)
    };
    let free = intersections(sets, may_overlap).map(|common| common.map_or(0, free));

    let all = (1_usize << sets.len()) - 1;
    let mut ways = [1; SUBSETS];
    for subset in 1..=all {
        let first = 1 << subset.trailing_zeros();
        let blocks = (first..=subset).filter(|block| block & first != 0 && block & !subset == 0);
        let term = |block: usize| {
            WEIGHT_OF_BLOCK_SIZE[block.count_ones() as usize] * free[block] * ways[subset ^ block]
        };
        ways[subset] = blocks.map(term).sum();
    }
    ways[all] as u128
}
