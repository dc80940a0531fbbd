//! Twins: two vertices that can swap places while all others stay put. A search need try only one.

use std::sync::OnceLock;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::graph::{Csr, Fuel, HalfEdge, LabelId};

/// Spreads a number over all 64 bits, so that sums of the results seldom collide.
#[inline]
pub(crate) fn scramble(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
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
    /// For each vertex, a hash of its row.
    weights: Vec<u64>,
    /// The last vertex with each label and weight.
    latest: HashMap<(LabelId, u64), u32>,
}

impl EarlierTwins {
    /// Empty until they are all found.
    #[inline]
    pub fn get(&self) -> &[Option<u32>] {
        self.found.get().map_or(&[], |twins| twins)
    }

    /// `None` if the fuel is spent first. The rows must be sorted.
    pub fn find(
        &self,
        labels: &[LabelId],
        rows: &Csr<HalfEdge>,
        fuel: &mut Fuel,
    ) -> Option<&[Option<u32>]> {
        let mut unfinished = self.unfinished.lock();
        if self.found.get().is_none() {
            let finder = unfinished.get_or_insert_default();
            for vertex in finder.twins.len() as u32..labels.len() as u32 {
                finder.add(labels, rows, vertex);
                fuel.burn(8 + 8 * rows.row(vertex).len());
                fuel.check()?;
            }
        }
        Some(self.found.get_or_init(|| unfinished.take().unwrap_or_default().twins))
    }
}

impl TwinFinder {
    fn add(&mut self, labels: &[LabelId], rows: &Csr<HalfEdge>, vertex: u32) {
        let (label, row) = (labels[vertex as usize], rows.row(vertex));
        let weight = weigh(vertex, row);
        self.weights.push(weight);
        // Twins that are neighbours have equal rows only without the link between them.
        let apart = |a: u32, b: u32| {
            self.weights[a as usize].wrapping_sub(weigh(a, HalfEdge::link(rows.row(a), b)))
        };
        let not_adjacent = self.latest.insert((label, weight), vertex);
        let adjacent = HalfEdge::links(row).rev().map(|link| link[0].to).filter(|&other| {
            other < vertex
                && labels[other as usize] == label
                && apart(vertex, other) == apart(other, vertex)
        });
        let mut alike = not_adjacent.into_iter().chain(adjacent);
        self.twins.push(alike.find(|&other| can_swap(rows, vertex, other)));
    }
}

/// A hash of some of a vertex's half-edges, which does not depend on their order.
fn weigh(vertex: u32, halves: &[HalfEdge]) -> u64 {
    let end = |to: u32| if to == vertex { u32::MAX } else { to };
    let weight = |half: &HalfEdge| scramble(scramble(half.kind()) ^ u64::from(end(half.to)));
    halves.iter().map(weight).fold(0, u64::wrapping_add)
}

fn can_swap(rows: &Csr<HalfEdge>, a: u32, b: u32) -> bool {
    let swapped = |v: u32| if v == a || v == b { a ^ b ^ v } else { v };
    let has_image = |link: &[HalfEdge]| {
        let image = HalfEdge::link(rows.row(b), swapped(link[0].to));
        link.iter().map(|half| half.kind()).eq(image.iter().map(|half| half.kind()))
    };
    rows.row(a).len() == rows.row(b).len() && HalfEdge::links(rows.row(a)).all(has_image)
}
