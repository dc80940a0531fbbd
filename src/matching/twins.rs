//! Twins: two vertices that can swap places while all others stay put. A search need try only one.

use foldhash::HashMap;

/// Spreads a number over all 64 bits, so that sums of the results seldom collide.
#[inline]
pub(super) fn scramble(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// A graph in which to look for twins.
pub(super) trait Twins {
    type Half;

    /// The far end of a half-edge, and a number for its direction and label.
    fn describe(half: &Self::Half) -> (u32, u64);

    /// Equal for vertices that no pattern can tell apart without their edges.
    fn colour(&self, vertex: u32) -> u32;

    /// Those to one neighbour lie together, and neighbours of one colour rise.
    fn row(&self, vertex: u32) -> &[Self::Half];

    /// The half-edges from one vertex to another, sorted.
    fn between(&self, from: u32, to: u32) -> &[Self::Half];

    /// For each of so many vertices, the nearest earlier twin, if it has one.
    fn find_twins(&self, vertices: u32) -> Vec<Option<u32>> {
        let weigh = |vertex: u32, halves: &[Self::Half]| {
            let end = |to: u32| if to == vertex { u32::MAX } else { to };
            let weight = |(to, kind)| scramble(scramble(kind) ^ u64::from(end(to)));
            halves.iter().map(Self::describe).map(weight).fold(0, u64::wrapping_add)
        };
        let weights: Vec<u64> = (0..vertices).map(|v| weigh(v, self.row(v))).collect();
        let apart = |a: u32, b: u32| weights[a as usize].wrapping_sub(weigh(a, self.between(a, b)));
        let mut latest = HashMap::default();
        let twin = |vertex: u32| {
            let not_adjacent =
                latest.insert((self.colour(vertex), weights[vertex as usize]), vertex);
            let adjacent = self
                .neighbours(vertex)
                .rev()
                .filter(|&other| other < vertex && apart(vertex, other) == apart(other, vertex));
            not_adjacent.into_iter().chain(adjacent).find(|&other| self.can_swap(vertex, other))
        };
        (0..vertices).map(twin).collect()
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
