//! One backtracking search, with an explicit stack so that it can be paused.
//!
//! Placing a vertex narrows its neighbours' candidate lists, and the vertex with the shortest list
//! goes next. Each dead end is blamed on the placements that caused it (its failing set), and the
//! search jumps straight back to the latest of them.

use std::ops::Range;

use super::problem::Problem;
use super::target::bundles;
use crate::graph::{BitSet, Fuel};
use crate::matching::assignment::assign;

const NONE: u32 = u32::MAX;

/// Which symmetries a search skips. Each is sound alone, but not both together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Skip {
    Nothing,
    TargetTwins,
    PatternSymmetries,
}

struct Decision {
    node: u32,
    /// The candidates not yet tried, in the pool.
    untried: Range<usize>,
    /// The lengths of the pool and the trail before any candidate was placed.
    pool_len: usize,
    trail_len: usize,
}

pub(super) struct Backtracker {
    /// The target's vertex for each pattern vertex, and the reverse.
    pub images: Vec<u32>,
    owners: Vec<u32>,
    /// For each pattern vertex with a placed neighbour, its candidates in the pool.
    lists: Vec<Option<Range<usize>>>,
    pool: Vec<u32>,
    /// The pattern vertices that have a list and no frame, leaves apart.
    frontier: BitSet,
    /// The lists that placements have replaced.
    trail: Vec<(u32, Option<Range<usize>>)>,
    frames: Vec<Decision>,
    /// For each pattern vertex on the stack, the placements that have ruled its candidates out.
    blamed: Vec<BitSet>,
    /// Grows where searches fail, and outlives restarts, so that the hard part gets to go first.
    weights: Vec<f32>,
    /// For each pattern vertex, how many candidates it has before any is placed.
    supplies: Vec<usize>,
    skip: Skip,
    /// Where pattern vertex 0 must stand.
    anchor: Option<u32>,
    must_descend: bool,
}

impl Backtracker {
    pub fn new(problem: Problem<'_>) -> Self {
        let nodes = &problem.adjacency.nodes;
        let supplies = nodes.iter().map(|node| problem.target.labelled(node.only_label).len());
        Self {
            images: vec![NONE; nodes.len()],
            owners: vec![NONE; problem.target.vertices.len()],
            lists: vec![None; nodes.len()],
            pool: Vec::new(),
            frontier: BitSet::default(),
            trail: Vec::new(),
            frames: Vec::with_capacity(nodes.len()),
            blamed: vec![BitSet::default(); nodes.len()],
            weights: nodes.iter().map(|node| 1.0 + node.links.len().pow(2) as f32).collect(),
            supplies: supplies.collect(),
            skip: Skip::Nothing,
            anchor: None,
            must_descend: true,
        }
    }

    pub fn restart(&mut self, problem: Problem<'_>, skip: Skip, anchor: Option<u32>) {
        (0..self.images.len() as u32).for_each(|node| self.lift(node));
        self.lists.fill(None);
        self.pool.clear();
        self.frontier.clear();
        self.trail.clear();
        self.frames.clear();
        if let Some(domains) = problem.domains {
            self.supplies = domains.iter().map(BitSet::len).collect();
        }
        (self.skip, self.anchor, self.must_descend) = (skip, anchor, true);
    }

    /// Whether there is a match, unless the fuel runs out first.
    pub fn resume(&mut self, problem: Problem<'_>, fuel: &mut Fuel) -> Option<bool> {
        let mut failing = BitSet::default();
        loop {
            fuel.check()?;
            if std::mem::take(&mut self.must_descend) {
                fuel.burn(2 + self.images.len() / 32);
                if let Some(node) = self.next_node(problem) {
                    self.open_frame(problem, node, fuel);
                    continue;
                }
                match self.place_leaves(problem, fuel) {
                    Ok(()) => return Some(true),
                    Err(crowding) => failing = crowding,
                }
            } else {
                let frame = self.frames.last_mut()?;
                let node = frame.node;
                if let Some(place) = frame.untried.next() {
                    self.must_descend = self.try_placing(problem, node, self.pool[place], fuel);
                    continue;
                }
                self.weights[node as usize] += 1.0;
                self.close_frame();
                std::mem::swap(&mut failing, &mut self.blamed[node as usize]);
            }
            if !self.jump_back(&failing) {
                return Some(false);
            }
        }
    }

    /// Undoes placements up to the latest one that is to blame. Returns whether there is one.
    fn jump_back(&mut self, failing: &BitSet) -> bool {
        while let Some(node) = self.frames.last().map(|frame| frame.node) {
            self.undo_placement();
            if failing.contains(node) {
                self.blamed[node as usize].unite(failing);
                return true;
            }
            self.close_frame();
        }
        false
    }

    fn next_node(&self, problem: Problem<'_>) -> Option<u32> {
        if self.anchor.is_some() && self.frames.is_empty() {
            return Some(0);
        }
        // Positive floats order as their bits do.
        let urgency = |&node: &u32| {
            let list = self.lists[node as usize].as_ref();
            let choices = list.map_or(self.supplies[node as usize], Range::len);
            (choices as f32 / self.weights[node as usize]).to_bits()
        };
        let is_open =
            |&node: &u32| self.images[node as usize] == NONE && !problem.node(node).is_leaf;
        let next_to_placed = self.frontier.iter().min_by_key(urgency);
        next_to_placed.or_else(|| (0..self.images.len() as u32).filter(is_open).min_by_key(urgency))
    }

    fn open_frame(&mut self, problem: Problem<'_>, node: u32, fuel: &mut Fuel) {
        let untried = self.lists[node as usize].clone().unwrap_or_else(|| {
            let start = self.pool.len();
            match self.anchor.filter(|_| node == 0) {
                Some(anchor) => self.pool.push(anchor),
                None => self.pool.extend(problem.target.labelled(problem.node(node).only_label)),
            }
            fuel.burn((self.pool.len() - start) / 16);
            start..self.pool.len()
        });
        self.frontier.remove(node);
        self.blamed[node as usize].clear();
        self.blame_neighbours(problem, node, node);
        let (pool_len, trail_len) = (self.pool.len(), self.trail.len());
        self.frames.push(Decision { node, untried, pool_len, trail_len });
    }

    fn close_frame(&mut self) {
        if let Some(Decision { node, .. }) = self.frames.pop()
            && self.lists[node as usize].is_some()
        {
            self.frontier.insert(node);
        }
    }

    /// Blames, in the frame of `frame`, the placements that made the list of `node`.
    fn blame_neighbours(&mut self, problem: Problem<'_>, frame: u32, node: u32) {
        let neighbours = problem.node(node).links.iter().map(|link| link.other);
        let placed = neighbours.filter(|&other| self.images[other as usize] != NONE);
        placed.for_each(|other| self.blamed[frame as usize].insert(other));
    }

    fn try_placing(
        &mut self,
        problem: Problem<'_>,
        node: u32,
        vertex: u32,
        fuel: &mut Fuel,
    ) -> bool {
        fuel.burn(1);
        // The first vertex of a component has no list, so nothing has checked its candidates.
        if self.lists[node as usize].is_none() && !problem.admits(node, vertex) {
            return false;
        }
        if let Some(conflict) = self.conflict(problem, node, vertex) {
            self.blamed[node as usize].insert(conflict);
            return false;
        }
        if self.skip == Skip::TargetTwins
            && let Some(twin) = problem.target.earlier_twins()[vertex as usize]
            && self.owners[twin as usize] == NONE
        {
            return false;
        }
        self.images[node as usize] = vertex;
        self.owners[vertex as usize] = node;
        for link in 0..problem.node(node).links.len() {
            let other = problem.node(node).links[link].other;
            if self.images[other as usize] != NONE {
                continue;
            }
            let list = self.narrow(problem, node, link, fuel);
            let owners = self.pool[list].iter().map(|&vertex| self.owners[vertex as usize]);
            if owners.clone().all(|owner| owner != NONE) {
                owners.for_each(|owner| self.blamed[node as usize].insert(owner));
                self.blame_neighbours(problem, node, other);
                self.weights[other as usize] += 1.0;
                self.undo_placement();
                return false;
            }
        }
        true
    }

    /// A placed pattern vertex that keeps `node` off `vertex`.
    fn conflict(&self, problem: Problem<'_>, node: u32, vertex: u32) -> Option<u32> {
        let owner_of = |vertex: u32| Some(self.owners[vertex as usize]).filter(|&o| o != NONE);
        let out_of_order = || {
            let orders = problem.adjacency.precedence()[node as usize].iter();
            orders.copied().find_map(|(other, lower)| {
                let image = self.images[other as usize];
                (image != NONE && (vertex < image) != lower).then_some(other)
            })
        };
        let unwanted_neighbour = || {
            let links = &problem.node(node).links;
            let owners =
                problem.target.halves(vertex, None).iter().filter_map(|h| owner_of(h.other));
            owners.into_iter().find(|owner| links.binary_search_by_key(owner, |l| l.other).is_err())
        };
        owner_of(vertex)
            .or_else(|| (self.skip == Skip::PatternSymmetries).then(out_of_order)?)
            .or_else(|| problem.adjacency.induced.then(unwanted_neighbour)?)
    }

    /// Keeps, for the far end of a link of the newly placed `node`, the candidates that it reaches.
    fn narrow(
        &mut self,
        problem: Problem<'_>,
        node: u32,
        link: usize,
        fuel: &mut Fuel,
    ) -> Range<usize> {
        let link = &problem.node(node).links[link];
        let other = problem.node(link.other);
        let halves = problem.target.halves(self.images[node as usize], other.only_label);
        let start = self.pool.len();
        let previous = self.lists[link.other as usize].clone();
        if let Some(previous) = previous.clone() {
            fuel.burn(1 + previous.len());
            for place in previous {
                let vertex = self.pool[place];
                if problem.carries(&link.strands, problem.target.leading_to(halves, vertex)) {
                    self.pool.push(vertex);
                }
            }
        } else {
            fuel.burn(1 + halves.len());
            let reached = bundles(halves).filter(|bundle| problem.carries(&link.strands, bundle));
            let admitted =
                reached.map(|bundle| bundle[0].other).filter(|&v| problem.admits(link.other, v));
            // A leaf with a candidate for each pattern vertex can always be served.
            self.pool.extend(admitted.take(if other.is_leaf {
                self.images.len()
            } else {
                usize::MAX
            }));
        }
        if !other.is_leaf {
            self.frontier.insert(link.other);
        }
        self.trail.push((link.other, previous));
        self.lists[link.other as usize] = Some(start..self.pool.len());
        start..self.pool.len()
    }

    /// Places all leaves at once, or returns the placements that leave them too little room.
    fn place_leaves(&mut self, problem: Problem<'_>, fuel: &mut Fuel) -> Result<(), BitSet> {
        let count = self.images.len();
        let leaves: Vec<usize> = (0..count).filter(|&node| self.images[node] == NONE).collect();
        let mut list_of = |&leaf: &usize| {
            self.lists[leaf].clone().unwrap_or_else(|| {
                let start = self.pool.len();
                let labelled =
                    problem.target.labelled(problem.adjacency.nodes[leaf].only_label).iter();
                let admitted =
                    labelled.inspect(|_| fuel.burn(1)).filter(|&&v| problem.admits(leaf as u32, v));
                self.pool.extend(admitted.take(count));
                start..self.pool.len()
            })
        };
        let lists: Vec<_> = leaves.iter().map(&mut list_of).collect();
        fuel.burn(lists.iter().map(Range::len).sum());
        let candidates = |leaf: usize| self.pool[lists[leaf].clone()].iter().copied();
        let free = |leaf| candidates(leaf).filter(|&vertex| self.owners[vertex as usize] == NONE);
        match assign(leaves.len(), free) {
            Ok(vertices) => {
                leaves.iter().zip(vertices).for_each(|(&leaf, vertex)| self.images[leaf] = vertex);
                Ok(())
            }
            Err(crowded) => {
                let blame = |leaf: usize| {
                    let parents =
                        problem.adjacency.nodes[leaves[leaf]].links.iter().map(|l| l.other);
                    parents.chain(candidates(leaf).map(|vertex| self.owners[vertex as usize]))
                };
                Err(crowded.into_iter().flat_map(blame).filter(|&node| node != NONE).collect())
            }
        }
    }

    /// Takes the top frame's vertex off the target, and restores the lists that it narrowed.
    fn undo_placement(&mut self) {
        let Some(&Decision { node, pool_len, trail_len, .. }) = self.frames.last() else { return };
        self.lift(node);
        self.pool.truncate(pool_len);
        for (other, list) in self.trail.drain(trail_len..).rev() {
            if list.is_none() {
                self.frontier.remove(other);
            }
            self.lists[other as usize] = list;
        }
    }

    fn lift(&mut self, node: u32) {
        let vertex = std::mem::replace(&mut self.images[node as usize], NONE);
        if vertex != NONE {
            self.owners[vertex as usize] = NONE;
        }
    }
}
