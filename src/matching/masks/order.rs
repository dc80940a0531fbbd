//! The order in which a program places a pattern's vertices.
//!
//! Pruning has already checked that each candidate can be continued as a tree. What it cannot see
//! is whether rings close, so a ring is closed as soon as it is entered, shortest first. Otherwise
//! the rarest vertex goes first, and leaves last.

use smallvec::SmallVec;

/// An edge as one of its ends sees it: this end is among the neighbours of `other`.
#[derive(Clone, Copy)]
pub(super) struct Incidence {
    pub other: usize,
    pub rule: u32,
    pub against: bool,
}

pub(super) type Incidences = SmallVec<[Incidence; 4]>;

const UNSEEN: usize = usize::MAX;

/// Also returns the number of components, unless `first` is given.
pub(super) fn search_order(
    links: &[Incidences],
    rarities: &[f32],
    first: Option<usize>,
) -> (Vec<usize>, usize) {
    let mut builder = OrderBuilder {
        links,
        order: Vec::with_capacity(links.len()),
        ties: vec![0; links.len()],
        is_placed: vec![false; links.len()],
        frontier: Vec::new(),
        reached: Vec::new(),
        trails: vec![(UNSEEN, UNSEEN); links.len()],
    };
    // A rare neighbour is a reason to come this way. Positive floats order as their bits do.
    let key = |vertex: usize| {
        let pull = links[vertex].iter().map(|link| rarities[link.other]).fold(1.0, f32::min);
        (links[vertex].len() < 2, (rarities[vertex] * pull.sqrt()).to_bits())
    };
    let keys: Vec<_> = (0..links.len()).map(key).collect();
    first.into_iter().filter(|&first| first < links.len()).for_each(|first| builder.place(first));
    let mut components = 0;
    while builder.order.len() < links.len() {
        let urgency = |&&vertex: &&usize| (std::cmp::Reverse(builder.ties[vertex]), keys[vertex]);
        match builder.frontier.iter().min_by_key(urgency).copied() {
            Some(vertex) if builder.ties[vertex] > 1 || !builder.close_shortest_ring() => {
                builder.place(vertex)
            }
            Some(_) => {}
            None => {
                components += 1;
                let waiting = (0..links.len()).filter(|&vertex| !builder.is_placed[vertex]);
                let start =
                    waiting.min_by_key(|&vertex| (links[vertex].is_empty(), keys[vertex].1));
                start.into_iter().for_each(|start| builder.place(start));
            }
        }
    }
    (builder.order, components)
}

struct OrderBuilder<'a> {
    links: &'a [Incidences],
    order: Vec<usize>,
    /// For each vertex, its edges to placed ones.
    ties: Vec<u32>,
    is_placed: Vec<bool>,
    /// The unplaced vertices that have a tie.
    frontier: Vec<usize>,
    /// For the breadth-first search: its queue, and each vertex's source and predecessor.
    reached: Vec<usize>,
    trails: Vec<(usize, usize)>,
}

impl OrderBuilder<'_> {
    fn place(&mut self, vertex: usize) {
        self.order.push(vertex);
        self.is_placed[vertex] = true;
        self.frontier.retain(|&other| other != vertex);
        for &Incidence { other, .. } in &self.links[vertex] {
            self.ties[other] += 1;
            if self.ties[other] == 1 && !self.is_placed[other] {
                self.frontier.push(other);
            }
        }
    }

    /// Places the shortest path that joins two vertices of the frontier, if there is one.
    fn close_shortest_ring(&mut self) -> bool {
        let Some(ends) = self.meeting_point() else { return false };
        let trail = |end: usize| {
            let back = |&vertex: &usize| Some(self.trails[vertex].1).filter(|&v| v != UNSEEN);
            std::iter::successors(Some(end), back).collect::<SmallVec<[usize; 8]>>()
        };
        let (outward, homeward) = (trail(ends.0), trail(ends.1));
        outward.into_iter().rev().chain(homeward).for_each(|vertex| self.place(vertex));
        true
    }

    /// The first edge where searches from two vertices of the frontier meet.
    fn meeting_point(&mut self) -> Option<(usize, usize)> {
        self.reached.drain(..).for_each(|vertex| self.trails[vertex].0 = UNSEEN);
        self.reached.extend(self.frontier.iter().filter(|&&vertex| self.links[vertex].len() > 1));
        if self.reached.len() < 2 {
            return None;
        }
        self.reached.iter().for_each(|&source| self.trails[source] = (source, UNSEEN));
        let mut place = 0;
        while let Some(&vertex) = self.reached.get(place) {
            let source = self.trails[vertex].0;
            for &Incidence { other, .. } in
                self.links[vertex].iter().filter(|l| !self.is_placed[l.other])
            {
                if self.trails[other].0 == UNSEEN {
                    self.trails[other] = (source, vertex);
                    self.reached.push(other);
                } else if self.trails[other].0 != source {
                    return Some((vertex, other));
                }
            }
            place += 1;
        }
        None
    }
}
