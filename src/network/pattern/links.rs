//! Follows one link from one vertex: which vertices of the wanted types lie within so many hops?
//!
//! The answer is the union, over the hubs in the vertex's label, of the targets that the W-table
//! lists beyond each hub. A breadth-first search stands in for that where the labels are partial,
//! and where it is much cheaper, as it is for a few hops in a dense network. Answers are remembered
//! within a fixed amount of memory.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::checked::TypeSet;
use super::hub_table::{HubMember, Passages, TABLE_BYTES, TypePair};
use super::marks::VisitMarks;
use crate::graph::{Budget, Expired};
use crate::network::Network;
use crate::network::labels::FAR;
use crate::network::topology::Way;

const REMEMBERED_BYTES: usize = 64 << 20;

/// About what a bitmap takes beyond its contents.
const BITMAP_OVERHEAD: usize = 128;

/// The search is tried first, for this fraction of the work that the table would take.
const SEARCH_SHARE: usize = 4;

/// A search charges its budget after so many edges, since most vertices have few.
const EDGES_A_CHARGE: usize = 4_096;

pub(super) type VertexSet = Rc<RoaringBitmap>;

/// One way along a link. Links that ask the same share a step, and so what it has found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StepId(usize);

struct LinkStep {
    pair: TypePair,
    max_hops: u32,
    sources: VertexSet,
    targets: VertexSet,
    passages: Option<Arc<Passages>>,
}

pub(super) struct LinkFollower<'a> {
    network: &'a Network,
    pub budget: Budget,
    domains: HashMap<TypeSet, VertexSet>,
    steps: Vec<LinkStep>,
    step_ids: HashMap<(TypePair, u32), StepId>,
    passage_bytes: usize,
    remembered: HashMap<(StepId, u32), VertexSet>,
    remembered_bytes: usize,
    marks: VisitMarks,
}

impl<'a> LinkFollower<'a> {
    pub fn new(network: &'a Network, budget: Budget) -> Self {
        Self {
            network,
            budget,
            domains: HashMap::default(),
            steps: Vec::new(),
            step_ids: HashMap::default(),
            passage_bytes: 0,
            remembered: HashMap::default(),
            remembered_bytes: 0,
            marks: VisitMarks::new(network.graph.vertices.len()),
        }
    }

    /// About the most that it and a join hold, for a pattern of so many places and links.
    pub fn most_bytes(vertices: usize, places: usize, links: usize) -> usize {
        // A bitmap takes up to two bytes a member while it is sparse, and a bit a vertex after.
        let set = BITMAP_OVERHEAD + (2 * vertices).min(vertices / 8 + 8_192);
        let remembered = (2 * links).saturating_mul(vertices).saturating_mul(set);
        let marks = 9 * vertices;
        remembered.min(REMEMBERED_BYTES) + (2 * places + 16) * set + marks
    }

    /// The vertices that have one of the types.
    pub fn domain(&mut self, types: &TypeSet) -> Result<VertexSet, Expired> {
        self.budget.spend(8 + types.as_ref().map_or(0, Vec::len))?;
        if let Some(known) = self.domains.get(types) {
            return Ok(known.clone());
        }
        let (graph, mut domain) = (&self.network.graph, RoaringBitmap::new());
        if let Some(types) = types {
            for &kind in types {
                self.budget.visit(graph.members.of(kind), |&vertex| self.marks.add(vertex))?;
            }
            domain = self.marks.take();
        } else {
            domain.insert_range(0..graph.vertices.len() as u32);
        }
        Ok(self.domains.entry(types.clone()).or_insert(Rc::new(domain)).clone())
    }

    pub fn step(
        &mut self,
        from: &TypeSet,
        way: Way,
        to: &TypeSet,
        max_hops: u32,
    ) -> Result<StepId, Expired> {
        let is_directed = self.network.graph.topology.direction().is_directed();
        let pair = (from.clone(), if is_directed { way } else { Way::Forward }, to.clone());
        let (sources, targets) = (self.domain(from)?, self.domain(to)?);
        Ok(*self.step_ids.entry((pair.clone(), max_hops)).or_insert_with(|| {
            self.steps.push(LinkStep { pair, max_hops, sources, targets, passages: None });
            StepId(self.steps.len() - 1)
        }))
    }

    /// The step's targets in reach of `vertex`, which counts as in reach of itself.
    pub fn follow(&mut self, id: StepId, vertex: u32) -> Result<VertexSet, Expired> {
        let Network { graph, hub_table, .. } = self.network;
        let key = match self.steps[id.0].max_hops {
            FAR => (id, hub_table.representative(&graph.topology, vertex, &mut self.budget)?),
            _ => (id, vertex),
        };
        if let Some(known) = self.remembered.get(&key) {
            return Ok(known.clone());
        }
        let found = Rc::new(self.find(id, vertex)?);
        self.remembered_bytes += BITMAP_OVERHEAD + found.serialized_size();
        if self.remembered_bytes > REMEMBERED_BYTES {
            self.remembered.clear();
            self.remembered_bytes = 0;
        }
        self.remembered.insert(key, found.clone());
        Ok(found)
    }

    fn find(&mut self, id: StepId, vertex: u32) -> Result<RoaringBitmap, Expired> {
        self.look_up_passages(id)?;
        let Self { network, steps, marks, budget, .. } = self;
        let step = &steps[id.0];
        let Some(passages) = &step.passages else {
            search(network, step, vertex, usize::MAX, marks, budget)?;
            return Ok(marks.take() & &*step.targets);
        };

        let (labels, max_hops) = (&network.labels, step.max_hops);
        let by_hub = labels.of(vertex, step.pair.1).iter().filter(|entry| entry.hops <= max_hops);
        let by_hub = by_hub.map(|entry| passages.beyond_hub(entry.hub, max_hops - entry.hops));
        let by_hub: Vec<&[HubMember]> = by_hub.collect();
        // A root's neighbours can save two hops, so its targets are only candidates.
        let by_root = (0..labels.roots.len()).filter_map(|root| {
            let spare = max_hops.saturating_add(2).checked_sub(labels.roots.hops_to(root, vertex)?);
            Some((root, passages.beyond_root(root, spare?)))
        });
        let lists = by_hub.iter().copied().chain(by_root.clone().map(|(_, members)| members));
        let work: usize = lists.map(<[_]>::len).sum();
        budget.spend(by_hub.len())?;

        if search(network, step, vertex, work / SEARCH_SHARE, marks, budget)? {
            return Ok(marks.take() & &*step.targets);
        }
        marks.clear();
        for members in by_hub {
            budget.visit(members, |member| marks.add(member.vertex))?;
        }
        for (root, members) in by_root {
            budget.visit(members, |&HubMember { vertex: target, .. }| {
                if !marks.has(target) && labels.roots.through(root, vertex, target) <= max_hops {
                    marks.add(target);
                }
            })?;
        }
        Ok(marks.take())
    }

    fn look_up_passages(&mut self, id: StepId) -> Result<(), Expired> {
        let Network { labels, hub_table, .. } = self.network;
        let step = &mut self.steps[id.0];
        let is_of_use = labels.is_complete() && step.max_hops > 1;
        if step.passages.is_none() && is_of_use && self.passage_bytes < TABLE_BYTES {
            let (way, budget) = (step.pair.1, &mut self.budget);
            let make = || Passages::new(labels, &step.sources, way, &step.targets, budget);
            let passages = hub_table.passages(&step.pair, make)?;
            self.passage_bytes += passages.bytes();
            step.passages = Some(passages);
        }
        Ok(())
    }
}

/// Marks all vertices within the step's hops, unless that means looking at more than `most` edges.
/// Returns whether it did. If the budget expires, the marks are of no more use.
fn search(
    network: &Network,
    step: &LinkStep,
    from: u32,
    most: usize,
    marks: &mut VisitMarks,
    budget: &mut Budget,
) -> Result<bool, Expired> {
    let edges = network.graph.topology.going(step.pair.1);
    marks.add(from);
    let (mut layer, mut work, mut charged) = (0..1, 1, 0);
    let mut next_stop = most.min(EDGES_A_CHARGE);
    for _ in 0..step.max_hops {
        for at in layer.clone() {
            let neighbours = edges.of(marks.listed()[at]);
            work += neighbours.len();
            if work > next_stop {
                if work > most {
                    return Ok(false);
                }
                budget.spend(work - std::mem::replace(&mut charged, work))?;
                next_stop = most.min(work + EDGES_A_CHARGE);
            }
            neighbours.iter().for_each(|&next| marks.add(next));
        }
        layer = layer.end..marks.listed().len();
        if layer.is_empty() {
            break;
        }
    }
    budget.spend(work - charged).map(|()| true)
}
