//! Twins: two vertices that can swap places while all others stay put. A search need try only one.

use std::sync::OnceLock;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::graph::Fuel;

/// Spreads a number over all 64 bits, so that sums of the results seldom collide.
#[inline]
pub(super) fn scramble(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// A graph in which to look for twins.
pub(super) trait Twins {
    type Half;

    fn vertex_count(&self) -> u32;

    /// The far end of a half-edge, and a number for its direction and label.
    fn describe(half: &Self::Half) -> (u32, u64);

    /// Equal for vertices that no pattern can tell apart without their edges.
    fn colour(&self, vertex: u32) -> u32;

    /// Those to one neighbour lie together, and neighbours of one colour rise.
    fn row(&self, vertex: u32) -> &[Self::Half];

    /// The half-edges from one vertex to another, sorted.
    fn between(&self, from: u32, to: u32) -> &[Self::Half];

    /// A hash of some of a vertex's half-edges, which does not depend on their order.
    fn weigh(vertex: u32, halves: &[Self::Half]) -> u64 {
        let end = |to: u32| if to == vertex { u32::MAX } else { to };
        let weight = |(to, kind)| scramble(scramble(kind) ^ u64::from(end(to)));
        halves.iter().map(Self::describe).map(weight).fold(0, u64::wrapping_add)
    }

    fn neighbours(&self, vertex: u32) -> impl DoubleEndedIterator<Item = u32> {
        let end = |half: &Self::Half| Self::describe(half).0;
        self.row(vertex).chunk_by(move |a, b| end(a) == end(b)).map(move |link| end(&link[0]))
    }

    fn can_swap(&self, a: u32, b: u32) -> bool {
        let swapped = |v: u32| if v == a || v == b { a ^ b ^ v } else { v };
        let kinds = |from, to| self.between(from, to).iter().map(|half| Self::describe(half).1);
        self.colour(a) == self.colour(b)
            && self.row(a).len() == self.row(b).len()
            && self.neighbours(a).all(|other| kinds(a, other).eq(kinds(b, swapped(other))))
    }
}

/// For each vertex of one graph, the nearest earlier twin, if it has one. They are found in steps,
/// by whichever searches want them.
#[derive(Debug, Default)]
pub(super) struct EarlierTwins {
    found: OnceLock<Vec<Option<u32>>>,
    unfinished: Mutex<Option<Box<TwinFinder>>>,
}

#[derive(Debug, Default)]
struct TwinFinder {
    twins: Vec<Option<u32>>,
    weights: Vec<u64>,
    /// The last vertex with each colour and weight.
    latest: HashMap<(u32, u64), u32>,
}

impl EarlierTwins {
    /// Empty until they are all found.
    #[inline]
    pub fn get(&self) -> &[Option<u32>] {
        self.found.get().map_or(&[], |twins| twins)
    }

    /// `None` if the fuel is spent first.
    pub fn find(&self, graph: &impl Twins, fuel: &mut Fuel) -> Option<&[Option<u32>]> {
        let mut unfinished = self.unfinished.lock();
        if self.found.get().is_none() {
            let finder = unfinished.get_or_insert_default();
            for vertex in finder.twins.len() as u32..graph.vertex_count() {
                finder.add(graph, vertex);
                fuel.burn(8 + 8 * graph.row(vertex).len());
                fuel.check()?;
            }
        }
        Some(self.found.get_or_init(|| unfinished.take().unwrap_or_default().twins))
    }
}

impl TwinFinder {
    fn add<G: Twins>(&mut self, graph: &G, vertex: u32) {
        let weight = G::weigh(vertex, graph.row(vertex));
        self.weights.push(weight);
        let apart = |a: u32, b: u32| {
            self.weights[a as usize].wrapping_sub(G::weigh(a, graph.between(a, b)))
        };
        let not_adjacent = self.latest.insert((graph.colour(vertex), weight), vertex);
        let adjacent = graph.neighbours(vertex).rev();
        let adjacent = adjacent
            .filter(|&other| other < vertex && apart(vertex, other) == apart(other, vertex));
        let mut alike = not_adjacent.into_iter().chain(adjacent);
        self.twins.push(alike.find(|&other| graph.can_swap(vertex, other)));
    }
}
