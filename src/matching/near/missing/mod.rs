//! The fewest edges that a pattern must lose to fit a graph.
//!
//! One search covers every choice of edges. It takes a link from a placed vertex to an unplaced
//! one, and either follows it to a neighbour in the graph or pays to *cut* it. Where no link is
//! left to follow, a vertex is placed anywhere or dropped, so the rest need not stay connected.
//! No mapping is met twice. The allowance rises from the least possible, so the first fit is best.
//!
//! A vertex is dropped exactly if it had edges and loses them all. For an induced pattern, the
//! graph has no edge between placed vertices but those that are kept.

mod relaxed;

use std::ops::RangeInclusive;

pub(crate) use self::relaxed::RelaxedPattern;
use super::{Adjacency, Alignment, NONE, refill};
use crate::graph::{Fuel, HalfEdge, LabelId};
use crate::matching::assignment::Assignment;

/// The image of a dropped vertex. It sorts after every real one.
const DROPPED: u32 = NONE - 1;
/// The half-edges that one bound on the loss looks at. Stopping there only weakens it.
const MOST_LOOKS: usize = 1 << 17;

/// The graph that is searched, and the meaning of a [`RelaxedPattern`]'s tests in it.
pub(crate) trait Fit {
    fn graph(&self) -> &Adjacency;
    fn vertex(&self, test: LabelId, vertex: u32) -> bool;
    fn edge(&self, test: LabelId, label: LabelId) -> bool;
}

/// A search, and memory that the next one reuses.
#[derive(Default)]
pub(crate) struct MissingSearch {
    allowance: u32,
    most: u32,
    /// The edges lost so far.
    spent: u32,
    vertices: Vec<VertexState>,
    used: Vec<bool>,
    /// The links that were cut: each one's placed end, and the cut before it at its other end.
    cuts: Vec<(u32, u32)>,
    stack: Vec<MissingFrame>,
    /// Earlier states of `vertices`, for backtracking.
    log: Vec<(u32, VertexState)>,
    answer: Option<Alignment>,
    descending: bool,
    /// Of isolated vertices, or of parallel edges.
    assignment: Assignment,
    /// For the placement being tried, the edges kept by each of its links of parallel edges.
    kept: Vec<usize>,
    /// It is not known yet that the graph has room for the isolated vertices alone.
    must_check_room: bool,
}

#[derive(Clone, Copy)]
struct VertexState {
    image: u32,
    /// Its edges that are not lost.
    alive: u32,
    /// Its uncut links to placed vertices.
    leads: u32,
    /// The place in `cuts` of the latest link to it that was cut.
    last_cut: u32,
}

#[derive(Clone, Copy)]
struct MissingFrame {
    vertex: u32,
    /// The placed vertex whose link is followed, if there is one.
    parent: u32,
    /// The next vertex, or half-edge of the parent's image, to try. After the last comes giving up.
    option: u32,
    spent: u32,
    log: usize,
    cuts: usize,
}

impl MissingSearch {
    /// Starts to look for a loss in `range`. The caller knows that it is not below it.
    pub fn begin(&mut self, relaxed: &RelaxedPattern, fit: &impl Fit, range: RangeInclusive<u32>) {
        let pattern = &relaxed.graph;
        (self.allowance, self.most) = (*range.start(), pattern.edge_count().min(*range.end()));
        let degree = |vertex| pattern.halves(vertex).len() as u32;
        let fresh = |v| VertexState { image: NONE, alive: degree(v), leads: 0, last_cut: NONE };
        self.vertices.clear();
        self.vertices.extend((0..pattern.vertex_count()).map(fresh));
        refill(&mut self.used, fit.graph().vertex_count() as usize, false);
        self.cuts.clear();
        self.stack.clear();
        self.log.clear();
        (self.spent, self.answer, self.descending) = (0, None, true);
        let surplus = pattern.edge_count().saturating_sub(fit.graph().edge_count());
        self.allowance = self.allowance.max(surplus);
        self.assignment = Assignment::default();
        self.kept.clear();
        self.must_check_room = !relaxed.isolated.is_empty();
    }

    /// What a finished search found: the edges lost, and where the other vertices lie.
    pub fn take_alignment(&mut self) -> Option<Alignment> {
        self.answer.take()
    }

    /// Searches until the answer is known, and then returns true, or until the fuel is spent.
    pub fn advance(&mut self, relaxed: &RelaxedPattern, fit: &impl Fit, fuel: &mut Fuel) -> bool {
        if self.must_check_room {
            let Some(placed) = self.place_isolated(relaxed, fit, fuel) else { return false };
            self.must_check_room = false;
            if placed.is_none() {
                self.allowance = u32::MAX;
            }
        }
        while self.allowance <= self.most && self.answer.is_none() {
            if std::mem::take(&mut self.descending) {
                self.descend(relaxed, fit, fuel);
            } else if let Some(&frame) = self.stack.last() {
                self.undo(frame);
                self.descending = self.try_next(relaxed, fit, frame, fuel);
            } else {
                self.allowance += 1;
                self.descending = true;
            }
            fuel.burn(16);
            if fuel.is_spent() {
                return false;
            }
        }
        true
    }

    /// Opens the next decision, or records the answer if none is left.
    fn descend(&mut self, relaxed: &RelaxedPattern, fit: &impl Fit, fuel: &mut Fuel) {
        fuel.burn(relaxed.order.len());
        let mut open = relaxed.order.iter().filter(|&&vertex| self.image(vertex) == NONE);
        let led = open.clone().find(|&&vertex| self.vertices[vertex as usize].leads > 0);
        let Some(&vertex) = led.or_else(|| open.next()) else {
            let placed = self.place_isolated(relaxed, fit, fuel);
            (self.descending, self.answer) = (placed.is_none(), placed.flatten());
            return;
        };
        let mut neighbours = relaxed.graph.links(vertex).map(|link| link[0].to);
        let parent = neighbours.find(|&other| self.is_placed(other) && !self.is_cut(other, vertex));
        fuel.burn(relaxed.graph.halves(vertex).len() * self.most_cuts());
        let (spent, log, cuts) = (self.spent, self.log.len(), self.cuts.len());
        self.stack.push(MissingFrame {
            vertex,
            parent: parent.unwrap_or(NONE),
            option: 0,
            spent,
            log,
            cuts,
        });
    }

    /// The mapping so far, with the vertices that never had an edge put on unused ones, if there
    /// are enough. The outer `None` says that the fuel ran out.
    fn place_isolated(
        &mut self,
        relaxed: &RelaxedPattern,
        fit: &impl Fit,
        fuel: &mut Fuel,
    ) -> Option<Option<Alignment>> {
        let (isolated, used) = (&relaxed.isolated, &self.used);
        let options = |number: usize| {
            let test = relaxed.graph.label(isolated[number]);
            (0..used.len() as u32).filter(move |&at| !used[at as usize] && fit.vertex(test, at))
        };
        let images = self.assignment.resume(isolated.len(), options, 2 * used.len(), fuel)?;
        Some(images.ok().map(|images| {
            let image = |vertex: &VertexState| (vertex.image < DROPPED).then_some(vertex.image);
            let mut mapping: Vec<_> = self.vertices.iter().map(image).collect();
            for (&number, image) in isolated.iter().zip(images) {
                mapping[number as usize] = Some(image);
            }
            Alignment { distance: self.spent, mapping }
        }))
    }

    /// Tries the top frame's next option, and returns whether the search may go deeper.
    fn try_next(
        &mut self,
        relaxed: &RelaxedPattern,
        fit: &impl Fit,
        frame: MissingFrame,
        fuel: &mut Fuel,
    ) -> bool {
        let MissingFrame { vertex, parent, option, .. } = frame;
        let (pattern, graph) = (&relaxed.graph, fit.graph());
        if option == NONE {
            self.stack.pop();
            return false;
        }
        let passes =
            |&image: &u32| !self.used[image as usize] && fit.vertex(pattern.label(vertex), image);
        let has_edges = !pattern.halves(vertex).is_empty();
        let next = if parent != NONE {
            let halves = &graph.halves(self.image(parent))[option as usize..];
            fuel.burn(halves.len());
            let image = halves.iter().map(|half| half.to).find(passes);
            image.map(|image| (image, option + halves.partition_point(|h| h.to <= image) as u32))
        } else if has_edges && self.vertices[vertex as usize].alive == 0 {
            None
        } else {
            let image = (option..graph.vertex_count()).find(passes);
            fuel.burn(2 * (image.unwrap_or(graph.vertex_count()) - option) as usize);
            image.map(|image| (image, image + 1))
        };
        if relaxed.has_parallel_edges
            && let Some((image, _)) = next
            && self.match_parallel_edges(pattern, fit, vertex, image, fuel).is_none()
        {
            // The frame is as it was, so the search comes back to this option.
            return false;
        }
        let top = self.stack.len() - 1;
        self.stack[top].option = next.map_or(NONE, |(_, option)| option);
        fuel.burn(16 * pattern.halves(vertex).len());
        match next {
            Some((image, _)) => {
                let is_placed = self.settle(relaxed, vertex, image)
                    && self.place(relaxed, fit, frame, image, fuel);
                self.kept.clear();
                is_placed
                    && self.spent + self.shortfall(relaxed, fit, vertex, fuel) <= self.allowance
            }
            None if parent != NONE => {
                let cut = self.cuts.len() as u32;
                let state = self.edit(vertex);
                state.leads -= 1;
                let earlier = std::mem::replace(&mut state.last_cut, cut);
                self.cuts.push((parent, earlier));
                self.lose(parent, vertex, pattern.link(parent, vertex).len())
            }
            None => {
                has_edges
                    && self.settle(relaxed, vertex, DROPPED)
                    && pattern.links(vertex).all(|link| {
                        let other = link[0].to;
                        let paid = other != vertex && self.image(other) != NONE;
                        paid || self.lose(vertex, other, link.len())
                    })
            }
        }
    }

    /// Fills `kept` for a vertex that is about to be placed, unless the fuel runs out.
    fn match_parallel_edges(
        &mut self,
        pattern: &Adjacency,
        fit: &impl Fit,
        vertex: u32,
        image: u32,
        fuel: &mut Fuel,
    ) -> Option<()> {
        let image_of =
            |other| if other == vertex { image } else { self.vertices[other as usize].image };
        let links = pattern.links(vertex).filter(|l| l.len() > 1 && image_of(l[0].to) < DROPPED);
        for wanted in links.skip(self.kept.len()) {
            let present = fit.graph().link(image, image_of(wanted[0].to));
            let options = |edge: usize| {
                let fitting = (0..)
                    .zip(present)
                    .filter(move |(_, half)| edge_fits(fit, wanted[edge], **half));
                fitting.map(|(place, _)| place)
            };
            let cost = 16 + 4 * present.len();
            self.kept.push(self.assignment.most_served(wanted.len(), options, cost, fuel)?);
        }
        Some(())
    }

    /// Fixes a vertex's image, unless that puts interchangeable vertices out of order.
    fn settle(&mut self, relaxed: &RelaxedPattern, vertex: u32, image: u32) -> bool {
        let [lower, higher] =
            relaxed.twins[vertex as usize].map(|twin| twin.map(|t| self.image(t)));
        if lower.is_some_and(|lower| lower != NONE && lower > image)
            || higher.is_some_and(|h| h < image)
        {
            return false;
        }
        self.edit(vertex).image = image;
        if image != DROPPED {
            self.used[image as usize] = true;
        }
        true
    }

    /// Pays for the edges between a vertex that was just placed and the placed ones.
    fn place(
        &mut self,
        relaxed: &RelaxedPattern,
        fit: &impl Fit,
        frame: MissingFrame,
        image: u32,
        fuel: &mut Fuel,
    ) -> bool {
        let (mut all_kept, mut parallel_links) = (0, 0);
        for link in relaxed.graph.links(frame.vertex) {
            let other = link[0].to;
            if self.image(other) == NONE {
                self.edit(other).leads += 1;
            } else if self.is_placed(other) {
                let present = fit.graph().link(image, self.image(other));
                fuel.burn(present.len() + self.most_cuts());
                let kept = if let [only] = *link {
                    present.iter().any(|&half| edge_fits(fit, only, half)).into()
                } else {
                    parallel_links += 1;
                    self.kept[parallel_links - 1]
                };
                all_kept += kept;
                // A link that keeps an edge belongs to the branch that followed it, and only there.
                let allowed = if self.is_cut(other, frame.vertex) {
                    kept == 0
                } else {
                    (kept > 0 || other != frame.parent)
                        && self.lose(frame.vertex, other, link.len() - kept)
                };
                if !allowed {
                    return false;
                }
            }
        }
        let halves = fit.graph().halves(image).iter();
        fuel.burn(if relaxed.induced { halves.len() } else { 0 });
        !relaxed.induced || halves.filter(|half| self.used[half.to as usize]).count() == all_kept
    }

    /// How many of a placed vertex's edges to unplaced ones its image has no room for.
    fn shortfall(
        &self,
        relaxed: &RelaxedPattern,
        fit: &impl Fit,
        vertex: u32,
        fuel: &mut Fuel,
    ) -> u32 {
        let pattern = &relaxed.graph;
        let offered = fit.graph().halves(self.image(vertex));
        let free = offered.iter().filter(|half| !self.used[half.to as usize]);
        let half = |at: &u32| pattern.halves(vertex)[*at as usize];
        let asks = |at: &u32| (half(at).kind(), pattern.label(half(at).to));

        let (mut wanted, mut unmet, mut looks) = (0, 0, 0);
        for alike in relaxed.by_test[vertex as usize].chunk_by(|a, b| asks(a) == asks(b)) {
            let count = alike.iter().filter(|at| self.image(half(at).to) == NONE).count();
            let asked = half(&alike[0]);
            let serves = |half: &&HalfEdge| {
                edge_fits(fit, asked, **half) && fit.vertex(pattern.label(asked.to), half.to)
            };
            wanted += count;
            unmet += count - free.clone().filter(serves).take(count).count();
            looks += offered.len();
            if looks > MOST_LOOKS {
                break;
            }
        }
        fuel.burn(2 * looks);
        unmet.max(wanted - free.take(wanted).count()) as u32
    }

    /// Loses edges between two vertices. It fails past the allowance, and if a placed vertex has
    /// no edge left, which the branch that drops that vertex covers.
    fn lose(&mut self, a: u32, b: u32, edges: usize) -> bool {
        if edges == 0 {
            return true;
        }
        self.spent += edges as u32;
        self.edit(a).alive -= edges as u32;
        if a != b {
            self.edit(b).alive -= edges as u32;
        }
        let stranded = |vertex| self.is_placed(vertex) && self.vertices[vertex as usize].alive == 0;
        self.spent <= self.allowance && !stranded(a) && !stranded(b)
    }

    fn undo(&mut self, frame: MissingFrame) {
        if self.is_placed(frame.vertex) {
            let image = self.image(frame.vertex);
            self.used[image as usize] = false;
        }
        for (vertex, state) in self.log.drain(frame.log..).rev() {
            self.vertices[vertex as usize] = state;
        }
        self.cuts.truncate(frame.cuts);
        self.spent = frame.spent;
    }

    fn edit(&mut self, vertex: u32) -> &mut VertexState {
        self.log.push((vertex, self.vertices[vertex as usize]));
        &mut self.vertices[vertex as usize]
    }

    fn image(&self, vertex: u32) -> u32 {
        self.vertices[vertex as usize].image
    }

    fn is_placed(&self, vertex: u32) -> bool {
        self.image(vertex) < DROPPED
    }

    fn is_cut(&self, placed: u32, vertex: u32) -> bool {
        let cut = |place: u32| self.cuts.get(place as usize);
        let latest = cut(self.vertices[vertex as usize].last_cut);
        std::iter::successors(latest, |&&(_, earlier)| cut(earlier)).any(|&(end, _)| end == placed)
    }

    /// A bound on the cuts at one vertex, which `is_cut` goes through.
    fn most_cuts(&self) -> usize {
        self.cuts.len().min(self.vertices.len())
    }
}

fn edge_fits(fit: &impl Fit, wanted: HalfEdge, present: HalfEdge) -> bool {
    wanted.incoming == present.incoming && fit.edge(wanted.label, present.label)
}
