//! Reach, distance and shortest paths.
//!
//! Complete labels answer alone. Partial labels know every path that touches a hub, so a search
//! from both ends finishes the job: it avoids all hubs, which are the vertices that make a search
//! wide, and stops when it can no longer beat the labels.

use parking_lot::Mutex;

use super::draft::RankedGraph;
use super::labels::{FAR, HubLabels};
use super::topology::Way;
use crate::graph::{Budget, Expired, Label};

const UNSEEN: u32 = u32::MAX;
/// What one bound from the labels costs, in looks at an edge.
const BOUND_COST: usize = 64;

/// A network's edges and labels, with the search memory of past queries.
pub(super) struct PathFinder<'a> {
    pub graph: &'a RankedGraph,
    pub labels: &'a HubLabels,
    pub spare: &'a SpareSearches,
    pub budget: Budget,
}

/// Search memory is as large as the network, so each query borrows it and hands it back clean.
#[derive(Default)]
pub(super) struct SpareSearches(Mutex<Vec<[Side; 2]>>);

impl PathFinder<'_> {
    pub fn reaches(&mut self, from: u32, to: u32) -> Result<bool, Expired> {
        Ok(self.labels.bound(from, to) != FAR || self.path_avoiding_hubs(from, to, FAR)?.is_some())
    }

    #[inline]
    pub fn distance(&mut self, from: u32, to: u32) -> Result<Option<u32>, Expired> {
        let bound = self.labels.bound(from, to);
        let shorter = self.path_avoiding_hubs(from, to, bound)?;
        Ok(shorter.map(|path| path.len() as u32 - 1).or((bound != FAR).then_some(bound)))
    }

    /// The names of its vertices.
    pub fn path(&mut self, from: u32, to: u32) -> Result<Option<Vec<Label>>, Expired> {
        let bound = self.labels.bound(from, to);
        let path = match self.path_avoiding_hubs(from, to, bound)? {
            Some(shorter) => shorter,
            None if bound == FAR => return Ok(None),
            None => self.path_through_hub(from, to, bound)?,
        };
        Ok(Some(path.into_iter().map(|vertex| self.graph.vertices.name(vertex).clone()).collect()))
    }

    /// Moves the two ends toward each other, each time to a neighbour whose bound is one less.
    /// Bounds are exact only while a hub stays between the ends, so an end that is the only hub
    /// waits. Otherwise the end with fewer neighbours moves.
    fn path_through_hub(
        &mut self,
        mut from: u32,
        mut to: u32,
        hops: u32,
    ) -> Result<Vec<u32>, Expired> {
        let Self { graph, labels, budget, .. } = self;
        let mut first = |neighbours: &[u32], is_nearer: &dyn Fn(u32) -> bool| {
            for &next in neighbours {
                budget.spend(BOUND_COST)?;
                if is_nearer(next) {
                    return Ok(next);
                }
            }
            unreachable!("an exact bound has a path")
        };
        let (mut head, mut tail) = (vec![from], vec![to]);
        for hops in (1..hops).rev() {
            let ahead = graph.topology.neighbours(from, Way::Forward);
            let behind = graph.topology.neighbours(to, Way::Backward);
            if (labels.is_hub(from), ahead.len()) <= (labels.is_hub(to), behind.len()) {
                from = first(ahead, &|next| labels.bound(next, to) == hops)?;
                head.push(from);
            } else {
                to = first(behind, &|next| labels.bound(from, next) == hops)?;
                tail.push(to);
            }
        }
        head.extend(tail.iter().rev());
        head.dedup();
        Ok(head)
    }

    /// A shortest path among those that touch no hub, if it has fewer hops than `to_beat`.
    #[inline]
    fn path_avoiding_hubs(
        &mut self,
        from: u32,
        to: u32,
        to_beat: u32,
    ) -> Result<Option<Vec<u32>>, Expired> {
        if self.labels.is_hub(from) || self.labels.is_hub(to) || to_beat <= 1 {
            return Ok(None);
        }
        let spare = self.spare.0.lock().pop();
        let mut sides = spare.unwrap_or_else(|| {
            [Way::Forward, Way::Backward].map(|way| Side::new(way, self.graph.vertices.len()))
        });
        let path = self.search(&mut sides, from, to, to_beat);
        sides.iter_mut().for_each(Side::clear);
        self.spare.0.lock().push(sides);
        path
    }

    fn search(
        &mut self,
        sides: &mut [Side; 2],
        from: u32,
        to: u32,
        to_beat: u32,
    ) -> Result<Option<Vec<u32>>, Expired> {
        let [ahead, behind] = sides;
        ahead.visit(from, from);
        behind.visit(to, to);
        for _ in 1..to_beat {
            let (narrow, wide) = if ahead.frontier().len() <= behind.frontier().len() {
                (&mut *ahead, &*behind)
            } else {
                (&mut *behind, &*ahead)
            };
            if narrow.frontier().is_empty() {
                break;
            }
            if let Some(meeting) = self.widen(narrow, wide)? {
                let mut path: Vec<_> = ahead.trail(meeting).collect();
                path.reverse();
                path.extend(behind.trail(meeting).skip(1));
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    /// Takes `side` one hop farther, or as far as the first vertex that `other` has seen.
    fn widen(&mut self, side: &mut Side, other: &Side) -> Result<Option<u32>, Expired> {
        let layer = side.frontier_start..side.queue.len();
        side.frontier_start = layer.end;
        for at in layer {
            let vertex = side.queue[at];
            let neighbours = self.graph.topology.neighbours(vertex, side.way);
            self.budget.spend(4 + neighbours.len())?;
            for &next in neighbours {
                if !self.labels.is_hub(next) && !side.has_seen(next) {
                    side.visit(next, vertex);
                    if other.has_seen(next) {
                        return Ok(Some(next));
                    }
                }
            }
        }
        Ok(None)
    }
}

/// The search from one end.
struct Side {
    way: Way,
    parents: Vec<u32>,
    queue: Vec<u32>,
    frontier_start: usize,
}

impl Side {
    fn new(way: Way, vertices: usize) -> Self {
        Self { way, parents: vec![UNSEEN; vertices], queue: Vec::new(), frontier_start: 0 }
    }

    fn has_seen(&self, vertex: u32) -> bool {
        self.parents[vertex as usize] != UNSEEN
    }

    fn visit(&mut self, vertex: u32, parent: u32) {
        self.parents[vertex as usize] = parent;
        self.queue.push(vertex);
    }

    fn frontier(&self) -> &[u32] {
        &self.queue[self.frontier_start..]
    }

    /// From `vertex` back to where this side began, which is its own parent.
    fn trail(&self, vertex: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(vertex), |&vertex| {
            Some(self.parents[vertex as usize]).filter(|&parent| parent != vertex)
        })
    }

    fn clear(&mut self) {
        self.queue.drain(..).for_each(|vertex| self.parents[vertex as usize] = UNSEEN);
        self.frontier_start = 0;
    }
}
