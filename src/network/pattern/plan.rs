//! Chooses the order in which the places of a row are filled.
//!
//! Each link's selectivity is measured on a sample of its ends. From each first place, the order is
//! grown greedily, and the one with the fewest expected partial rows wins. The measurements are
//! exact answers, so the order depends on the network and the pattern alone, never on the index.

use super::checked::{CheckedPattern, PathLink};
use super::links::{LinkFollower, StepId, VertexSet};
use crate::graph::{Budget, Expired};
use crate::network::topology::Way;

const SAMPLES: u64 = 32;

/// A wide pattern is tried only from this many places, the rarest ones.
const MOST_FIRST_PLACES: usize = 8;

/// How many last stages are counted without listing. The work grows as 3 to this power, and
/// products of this many sizes must fit in 127 bits.
pub(super) const MOST_COUNTED_AT_ONCE: usize = 4;

/// The filling of one place.
pub(super) struct JoinStage {
    pub place: usize,
    pub domain: VertexSet,
    /// The vertex must be in reach, by each of these steps, of that of an earlier stage.
    pub steps: Vec<(usize, StepId)>,
}

pub(super) fn stages(
    checked: &CheckedPattern,
    links: &mut LinkFollower,
) -> Result<Vec<JoinStage>, Expired> {
    let domains = checked.types.iter().map(|types| links.domain(types));
    let domains = domains.collect::<Result<Vec<_>, _>>()?;
    let mut model = CostModel {
        sizes: domains.iter().map(|domain| domain.len() as f64).collect(),
        neighbours: vec![Vec::new(); domains.len()],
    };
    for link in &checked.links {
        let selectivity = measure(link, checked, &domains, links)?;
        model.neighbours[link.from].push((link.to, selectivity));
        model.neighbours[link.to].push((link.from, selectivity));
    }
    let order = model.best_order(&mut links.budget)?;

    let stage =
        |&place: &usize| JoinStage { place, domain: domains[place].clone(), steps: Vec::new() };
    let mut stages: Vec<_> = order.iter().map(stage).collect();
    let mut stage_of = vec![0; order.len()];
    order.iter().enumerate().for_each(|(stage, &place)| stage_of[place] = stage);
    for link in &checked.links {
        let (from, to, step) =
            oriented(link, stage_of[link.from] < stage_of[link.to], checked, links)?;
        stages[stage_of[to]].steps.push((stage_of[from], step));
    }
    Ok(stages)
}

/// The link's two places in the order of travel, and the step between them.
fn oriented(
    link: &PathLink,
    forward: bool,
    checked: &CheckedPattern,
    links: &mut LinkFollower,
) -> Result<(usize, usize, StepId), Expired> {
    let (from, way, to) = match forward {
        true => (link.from, Way::Forward, link.to),
        false => (link.to, Way::Backward, link.from),
    };
    Ok((from, to, links.step(&checked.types[from], way, &checked.types[to], link.max_hops)?))
}

/// The share of all pairs of the link's types that it joins.
fn measure(
    link: &PathLink,
    checked: &CheckedPattern,
    domains: &[VertexSet],
    links: &mut LinkFollower,
) -> Result<f64, Expired> {
    let forward = domains[link.from].len() <= domains[link.to].len();
    let (from, to, step) = oriented(link, forward, checked, links)?;
    let (sources, targets) = (&domains[from], &domains[to]);
    let samples = SAMPLES.min(sources.len());
    links.budget.spend(SAMPLES as usize)?;
    // Half a pair is assumed, since a sample that finds none does not prove that there is none.
    let mut pairs = 0.5;
    for sample in 0..samples {
        let position = (2 * sample + 1) * sources.len() / (2 * samples);
        let source = sources.select(position as u32).expect("the position is below the length");
        pairs += links.follow(step, source)?.len() as f64;
    }
    Ok(pairs / (samples * targets.len()).max(1) as f64)
}

struct CostModel {
    /// How many vertices could fill each place.
    sizes: Vec<f64>,
    /// For each place, the places linked to it and the selectivity of each link.
    neighbours: Vec<Vec<(usize, f64)>>,
}

impl CostModel {
    fn best_order(&self, budget: &mut Budget) -> Result<Vec<usize>, Expired> {
        let mut firsts: Vec<_> = (0..self.sizes.len()).collect();
        firsts.sort_by(|&a, &b| self.sizes[a].total_cmp(&self.sizes[b]));
        firsts.truncate(MOST_FIRST_PLACES);
        let orders = firsts.into_iter().map(|first| self.grow_from(first, budget));
        let orders = orders.collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok(orders.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, order)| order).unwrap_or_default())
    }

    /// A greedy order, and its cost.
    fn grow_from(&self, first: usize, budget: &mut Budget) -> Result<(f64, Vec<usize>), Expired> {
        // For each open place: its expected candidates, and its links to other open places.
        let mut choices = self.sizes.clone();
        let mut open_links: Vec<_> = self.neighbours.iter().map(Vec::len).collect();
        let mut open: Vec<_> = (0..self.sizes.len()).collect();
        let (mut order, mut rows, mut cost) = (Vec::new(), 1.0_f64, 0.0);
        let mut next = Some(first);
        while let Some(place) = next {
            budget.spend(open.len() + self.neighbours[place].len())?;
            let is_counted =
                open.len() <= MOST_COUNTED_AT_ONCE && open.iter().all(|&at| open_links[at] == 0);
            open.retain(|&other| other != place);
            order.push(place);
            if !is_counted {
                rows = (rows * choices[place]).min(f64::MAX);
            }
            cost += rows;
            for &(other, selectivity) in &self.neighbours[place] {
                choices[other] *= selectivity;
                open_links[other] -= 1;
            }
            // A place that nothing waits for only multiplies the rows, so it goes last.
            let goes_last = |at: usize| open_links[at] == 0 && choices[at] >= 1.0;
            next = open.iter().copied().min_by(|&a, &b| {
                goes_last(a).cmp(&goes_last(b)).then(choices[a].total_cmp(&choices[b]))
            });
        }
        Ok((cost, order))
    }
}
