//! One backtracking search, with an explicit stack so that it can be paused.
//!
//! Placing a vertex narrows its neighbours' candidate lists, and the vertex with the shortest list
//! goes next. Each dead end is blamed on the placements that caused it (its failing set), and the
//! search jumps straight back to the latest of them.
//!
//! A list is copied once, and then narrowed in place. One that would be long is never copied: it is
//! read from the graph, and each of its candidates is checked when it is tried.

use std::ops::Range;

use super::problem::MatchProblem;
use super::query::{FEW_STRANDS, QueryLink};
use crate::graph::{BitSet, Fuel, HalfEdge};
use crate::matching::assignment::Assignment;

const NONE: u32 = u32::MAX;

/// Which symmetries a search skips. Each is sound alone, but not both together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Skip {
    Nothing,
    TargetTwins,
    PatternSymmetries,
}

/// Candidates for one pattern vertex, as places in a list.
#[derive(Clone)]
struct CandidateList {
    source: ListSource,
    places: Range<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ListSource {
    /// The only source whose candidates are known to suit the vertex and its placed neighbours.
    Pool,
    /// The half-edges of this vertex.
    Row(u32),
    /// The places are themselves the vertices.
    Vertices,
}

impl CandidateList {
    fn new(source: ListSource, places: Range<usize>) -> Self {
        Self { source, places: places.start as u32..places.end as u32 }
    }

    fn range(&self) -> Range<usize> {
        self.places.start as usize..self.places.end as usize
    }
}

#[derive(Clone, Copy)]
enum NextMove {
    Descend,
    TryCandidate,
    /// Matches the parallel edges around the top frame's vertex, from this link on.
    MatchStrands(usize),
    /// Narrows the lists around the top frame's vertex, from this link on.
    Narrow(usize),
    /// Goes on from a match that was reported.
    PassMatch,
}

struct Decision {
    node: u32,
    untried: CandidateList,
    /// The lengths of the pool and the trail before any candidate was placed.
    pool_len: usize,
    trail_len: usize,
}

pub(super) struct Backtracker {
    /// The target's vertex for each pattern vertex, and the reverse.
    pub images: Vec<u32>,
    owners: Vec<u32>,
    /// For each pattern vertex with a placed neighbour, its candidates.
    lists: Vec<Option<CandidateList>>,
    pool: Vec<u32>,
    /// The most candidates that are copied into the pool for one vertex, leaves apart.
    longest_list: usize,
    /// The pattern vertices that have a list and no frame, leaves apart.
    frontier: BitSet,
    /// The lists that placements have replaced.
    trail: Vec<(u32, Option<CandidateList>)>,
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
    next: NextMove,
    /// Of leaves to vertices, or of parallel edges.
    assignment: Assignment,
}

impl Backtracker {
    pub fn new(problem: MatchProblem<'_>, longest_list: usize) -> Self {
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
            next: NextMove::Descend,
            assignment: Assignment::default(),
            longest_list,
        }
    }

    /// What depends on the size of the graph.
    #[cfg(test)]
    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.pool[..]) + size_of_val(&self.owners[..])
    }

    pub fn restart(&mut self, problem: MatchProblem<'_>, skip: Skip, anchor: Option<u32>) {
        (0..self.images.len() as u32).for_each(|node| self.lift(node));
        self.lists.fill(None);
        self.pool.clear();
        self.frontier.clear();
        self.trail.clear();
        self.frames.clear();
        if let Some(domains) = problem.domains {
            self.supplies = domains.iter().map(BitSet::len).collect();
        }
        self.assignment = Assignment::default();
        (self.skip, self.anchor, self.next) = (skip, anchor, NextMove::Descend);
    }

    /// Whether there is a match, unless the fuel runs out first. If the problem wants all
    /// matches, the next call looks for another.
    pub fn resume(&mut self, problem: MatchProblem<'_>, fuel: &mut Fuel) -> Option<bool> {
        let mut failing = BitSet::default();
        loop {
            fuel.check()?;
            match self.next {
                NextMove::Descend => {
                    fuel.burn(2 + self.images.len() / 32);
                    if let Some(node) = self.next_node(problem) {
                        self.open_frame(problem, node);
                        self.next = NextMove::TryCandidate;
                        continue;
                    }
                    let Err(crowding) = self.place_leaves(problem, fuel)? else {
                        self.next = NextMove::PassMatch;
                        return Some(true);
                    };
                    (failing, self.next) = (crowding, NextMove::TryCandidate);
                }
                NextMove::TryCandidate => {
                    let Some(frame) = self.frames.last_mut() else { return Some(false) };
                    let (node, source) = (frame.node, frame.untried.source);
                    if let Some(place) = frame.untried.places.next() {
                        fuel.burn(1);
                        if let Some(vertex) = self.candidate(problem, node, source, place, fuel)
                            && self.try_placing(problem, node, vertex, fuel)
                        {
                            self.next = match problem.node(node).has_many_strands {
                                true => NextMove::MatchStrands(0),
                                false => self.narrow_around(problem, node, 0, fuel),
                            };
                        }
                        continue;
                    }
                    self.weights[node as usize] += 1.0;
                    self.close_frame();
                    std::mem::swap(&mut failing, &mut self.blamed[node as usize]);
                }
                NextMove::MatchStrands(link) => {
                    self.next =
                        self.match_strands(problem, self.frames.last()?.node, link, fuel)?;
                    continue;
                }
                NextMove::Narrow(link) => {
                    self.next = self.narrow_around(problem, self.frames.last()?.node, link, fuel);
                    continue;
                }
                // Blaming every placement keeps the search from jumping over any.
                NextMove::PassMatch => {
                    fuel.burn(self.images.len() / 4);
                    failing.extend(0..self.images.len() as u32);
                    self.next = NextMove::TryCandidate;
                }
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

    fn next_node(&self, problem: MatchProblem<'_>) -> Option<u32> {
        if self.anchor.is_some() && self.frames.is_empty() {
            return Some(0);
        }
        // Positive floats order as their bits do.
        let urgency = |&node: &u32| {
            let list = self.lists[node as usize].as_ref();
            let choices = list.map_or(self.supplies[node as usize], |list| list.places.len());
            (choices as f32 / self.weights[node as usize]).to_bits()
        };
        let is_open = |&node: &u32| self.images[node as usize] == NONE && !problem.is_leaf(node);
        let next_to_placed = self.frontier.iter().min_by_key(urgency);
        next_to_placed.or_else(|| (0..self.images.len() as u32).filter(is_open).min_by_key(urgency))
    }

    fn open_frame(&mut self, problem: MatchProblem<'_>, node: u32) {
        let untried = self.lists[node as usize].clone().unwrap_or_else(|| {
            let places = match self.anchor.filter(|_| node == 0) {
                Some(at) => at..at + 1,
                None => problem.target.labelled(problem.node(node).only_label),
            };
            CandidateList { source: ListSource::Vertices, places }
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
    fn blame_neighbours(&mut self, problem: MatchProblem<'_>, frame: u32, node: u32) {
        let neighbours = problem.node(node).links.iter().map(|link| link.other);
        let placed = neighbours.filter(|&other| self.images[other as usize] != NONE);
        placed.for_each(|other| self.blamed[frame as usize].insert(other));
    }

    /// The vertex at a place of a list, if it suits `node` and the placed neighbours of that.
    #[inline]
    fn candidate(
        &self,
        problem: MatchProblem<'_>,
        node: u32,
        source: ListSource,
        place: u32,
        fuel: &mut Fuel,
    ) -> Option<u32> {
        let (target, wanted, at) = (&problem.target.edges, problem.node(node), place as usize);
        let vertex = match source {
            ListSource::Pool => return Some(self.pool[at]),
            ListSource::Vertices => place,
            ListSource::Row(from) => {
                let halves = target.halves(from);
                let vertex = halves[at].to;
                let is_first_edge = at == 0 || halves[at - 1].to != vertex;
                fuel.burn(4 + wanted.links.len());
                let is_joined = |link: &QueryLink| {
                    let image = self.images[link.other as usize];
                    image == NONE
                        || problem.carries(&link.strands, target.link(vertex, image), fuel)
                };
                (is_first_edge && wanted.links.iter().all(is_joined)).then_some(vertex)?
            }
        };
        problem.admits(node, vertex, fuel).then_some(vertex)
    }

    fn try_placing(
        &mut self,
        problem: MatchProblem<'_>,
        node: u32,
        vertex: u32,
        fuel: &mut Fuel,
    ) -> bool {
        if let Some(conflict) = self.conflict(problem, node, vertex, fuel) {
            self.blamed[node as usize].insert(conflict);
            return false;
        }
        if self.skip == Skip::TargetTwins
            && let Some(twin) = problem.target.edges.known_twins()[vertex as usize]
            && self.owners[twin as usize] == NONE
        {
            return false;
        }
        self.images[node as usize] = vertex;
        self.owners[vertex as usize] = node;
        fuel.burn(problem.node(node).links.len() / 8);
        true
    }

    /// Completes what [`MatchProblem::carries`] began, for one link of a placed vertex. Its loops
    /// come after its last link. It takes the vertex off again if an edge is left unserved.
    fn match_strands(
        &mut self,
        problem: MatchProblem<'_>,
        node: u32,
        number: usize,
        fuel: &mut Fuel,
    ) -> Option<NextMove> {
        let (wanted, link) = (problem.node(node), problem.node(node).links.get(number));
        let (other, strands) = link.map_or((node, &wanted.loops[..]), |l| (l.other, &l.strands));
        let [from, to] = [node, other].map(|end| self.images[end as usize]);
        fuel.burn(1);
        if strands.len() > FEW_STRANDS && to != NONE {
            let bundle = problem.target.edges.link(from, to);
            let options = |strand: usize| problem.options(strands[strand], bundle);
            if self.assignment.resume(strands.len(), options, bundle.len(), fuel)?.is_err() {
                self.undo_placement();
                return Some(NextMove::TryCandidate);
            }
        }
        Some(link.map_or(NextMove::Narrow(0), |_| NextMove::MatchStrands(number + 1)))
    }

    /// Narrows the lists of a placed vertex's neighbours, from link `first` on, while fuel lasts.
    /// It takes the vertex off again if one of them is left without a free candidate.
    #[inline]
    fn narrow_around(
        &mut self,
        problem: MatchProblem<'_>,
        node: u32,
        first: usize,
        fuel: &mut Fuel,
    ) -> NextMove {
        for (number, link) in problem.node(node).links.iter().enumerate().skip(first) {
            let other = link.other;
            if self.images[other as usize] != NONE {
                continue;
            }
            if fuel.is_spent() {
                return NextMove::Narrow(number);
            }
            let list = self.narrow(problem, self.images[node as usize], link, fuel);
            let checked = (list.source == ListSource::Pool).then(|| list.range());
            self.replace_list(other, list);
            if !problem.is_leaf(other) {
                self.frontier.insert(other);
            }
            let Some(checked) = checked else { continue };
            let owners = self.pool[checked].iter().map(|&vertex| self.owners[vertex as usize]);
            if owners.clone().all(|owner| owner != NONE) {
                owners.for_each(|owner| self.blamed[node as usize].insert(owner));
                self.blame_neighbours(problem, node, other);
                self.weights[other as usize] += 1.0;
                self.undo_placement();
                return NextMove::TryCandidate;
            }
        }
        NextMove::Descend
    }

    fn replace_list(&mut self, node: u32, list: CandidateList) {
        self.trail.push((node, self.lists[node as usize].replace(list)));
    }

    /// A placed pattern vertex that keeps `node` off `vertex`.
    fn conflict(
        &self,
        problem: MatchProblem<'_>,
        node: u32,
        vertex: u32,
        fuel: &mut Fuel,
    ) -> Option<u32> {
        let owner_of = |vertex: u32| Some(self.owners[vertex as usize]).filter(|&o| o != NONE);
        let out_of_order = |fuel: &mut Fuel| {
            let orders = problem.adjacency.precedence()[node as usize].iter();
            fuel.burn(orders.len() / 16);
            orders.copied().find_map(|(other, lower)| {
                let image = self.images[other as usize];
                (image != NONE && (vertex < image) != lower).then_some(other)
            })
        };
        let unwanted_neighbour = |fuel: &mut Fuel| {
            let (halves, links) = (problem.target.edges.halves(vertex), &problem.node(node).links);
            fuel.burn(halves.len() / 8);
            let mut owners = halves.iter().filter_map(|half| owner_of(half.to));
            owners.find(|owner| links.binary_search_by_key(owner, |link| link.other).is_err())
        };
        owner_of(vertex)
            .or_else(|| (self.skip == Skip::PatternSymmetries).then(|| out_of_order(fuel))?)
            .or_else(|| problem.adjacency.induced.then(|| unwanted_neighbour(fuel))?)
    }

    /// The candidates for the far end of a link that `image`, the vertex at its near end, reaches.
    #[inline]
    fn narrow(
        &mut self,
        problem: MatchProblem<'_>,
        image: u32,
        link: &QueryLink,
        fuel: &mut Fuel,
    ) -> CandidateList {
        let places = problem.target.places(image, problem.node(link.other).only_label);
        let halves = &problem.target.edges.halves(image)[places.clone()];
        let row = CandidateList::new(ListSource::Row(image), places);
        fuel.burn(1);
        match &self.lists[link.other as usize] {
            Some(previous) if previous.source == ListSource::Pool => {
                fuel.burn(previous.places.len());
                // What is dropped stays behind what is kept, so the longer list can be restored.
                let (start, mut kept) = (previous.range().start, 0);
                let list = &mut self.pool[previous.range()];
                for place in 0..list.len() {
                    if problem.carries(&link.strands, HalfEdge::link(halves, list[place]), fuel) {
                        list.swap(kept, place);
                        kept += 1;
                    }
                }
                CandidateList::new(ListSource::Pool, start..start + kept)
            }
            Some(previous) if previous.places.len() <= halves.len() => previous.clone(),
            Some(_) => row,
            None if halves.len() > self.longest_list && !problem.is_leaf(link.other) => row,
            None => {
                fuel.burn(halves.len());
                let reached = HalfEdge::links(halves).filter_map(|bundle| {
                    let vertex = bundle[0].to;
                    let is_joined = problem.carries(&link.strands, bundle, fuel);
                    (is_joined && problem.admits(link.other, vertex, fuel)).then_some(vertex)
                });
                self.copy_to_pool(problem.is_leaf(link.other), reached)
            }
        }
    }

    #[inline]
    fn copy_to_pool(
        &mut self,
        is_leaf: bool,
        vertices: impl Iterator<Item = u32>,
    ) -> CandidateList {
        // A leaf with a candidate for each pattern vertex can always be served.
        let most = if is_leaf { self.images.len() } else { usize::MAX };
        let start = self.pool.len();
        self.pool.extend(vertices.take(most));
        CandidateList::new(ListSource::Pool, start..self.pool.len())
    }

    /// Places all leaves at once, or returns the placements that leave them too little room.
    /// `None` if the fuel runs out first.
    fn place_leaves(
        &mut self,
        problem: MatchProblem<'_>,
        fuel: &mut Fuel,
    ) -> Option<Result<(), BitSet>> {
        let count = self.images.len();
        let leaves: Vec<usize> = (0..count).filter(|&node| self.images[node] == NONE).collect();
        for &leaf in &leaves {
            if self.lists[leaf].is_none() {
                let labelled = problem.target.labelled(problem.adjacency.nodes[leaf].only_label);
                let admitted = labelled.filter(|&vertex| {
                    fuel.burn(1);
                    problem.admits(leaf as u32, vertex, fuel)
                });
                let list = self.copy_to_pool(true, admitted);
                self.replace_list(leaf as u32, list);
                fuel.check()?;
            }
        }
        let list =
            |leaf: usize| self.lists[leaves[leaf]].as_ref().map_or(0..0, CandidateList::range);
        let candidates = |leaf: usize| self.pool[list(leaf)].iter().copied();
        let free = |leaf| candidates(leaf).filter(|&vertex| self.owners[vertex as usize] == NONE);
        let longest = (0..leaves.len()).map(|leaf| list(leaf).len()).max().unwrap_or(0);
        Some(match self.assignment.resume(leaves.len(), free, 1 + longest / 2, fuel)? {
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
        })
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
