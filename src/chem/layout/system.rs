//! Draws one ring system: a regular polygon, then ring after ring as arcs on what is there.

use std::collections::VecDeque;
use std::f32::consts::{FRAC_PI_2, TAU};

use super::point::{LARGEST_RIGID_RING, Point, polygon};
use super::relax;
use crate::chem::perceive::{Budget, Rings};
use crate::chem::stereo::DoubleBond;
use crate::chem::structure::{BondAdjacency, Neighbour};

/// How many of the latest atoms a new arc keeps clear of, which keeps large systems linear.
const HORIZON: usize = 256;

/// A position for each atom of a biconnected `system`.
pub(super) fn draw(system: &BondAdjacency, doubles: &[DoubleBond]) -> Vec<Point> {
    let budget = &mut Budget::for_bonds(system.bonds());
    let Ok(rings) = Rings::among(system, |_| true, budget) else {
        return polygon(system.atoms()).collect();
    };
    let rings: Vec<&[Neighbour]> = rings.iter().collect();
    let points = relax::mend(system, &rings, by_arcs(system, &rings));
    relax::give_geometry(system, &rings, doubles, points)
}

fn by_arcs(system: &BondAdjacency, rings: &[&[Neighbour]]) -> Vec<Point> {
    let mut rings_of_bond = vec![Vec::new(); system.bonds()];
    for (number, ring) in rings.iter().enumerate() {
        ring.iter().for_each(|link| rings_of_bond[link.bond as usize].push(number));
    }
    let rank = |&number: &usize| {
        let ring = rings[number];
        let shared = ring.iter().filter(|link| rings_of_bond[link.bond as usize].len() > 1);
        (ring.len() > LARGEST_RIGID_RING, ring.len() == 6, shared.count())
    };
    let first = (0..rings.len()).max_by_key(rank).expect("a ring system has a ring");
    let mut drawing = SystemDrawing { points: vec![None; system.atoms()], placed: Vec::new() };
    drawing.place(rings[first], polygon(rings[first].len()));
    let mut queue = VecDeque::from([first]);
    let mut queued: Vec<bool> = (0..rings.len()).map(|ring| ring == first).collect();
    while let Some(number) = queue.pop_front() {
        drawing.complete(rings[number]);
        for link in rings[number] {
            let fused = rings_of_bond[link.bond as usize].drain(..);
            queue.extend(fused.filter(|&ring| !std::mem::replace(&mut queued[ring], true)));
        }
    }
    drawing.points.into_iter().map(Option::unwrap_or_default).collect()
}

struct SystemDrawing {
    points: Vec<Option<Point>>,
    placed: Vec<Point>,
}

impl SystemDrawing {
    fn place(&mut self, atoms: &[Neighbour], points: impl IntoIterator<Item = Point>) {
        for (link, point) in atoms.iter().zip(points) {
            self.points[link.atom as usize] = Some(point);
            self.placed.push(point);
        }
    }

    /// Bridges each gap between the ring's placed atoms, on the side that has more room.
    fn complete(&mut self, ring: &[Neighbour]) {
        let point = |link: &Neighbour| self.points[link.atom as usize];
        let Some(start) = ring.iter().position(|link| point(link).is_some()) else { return };
        let round: Vec<Neighbour> = ring[start..].iter().chain(&ring[..=start]).copied().collect();
        let anchors: Vec<_> =
            round.iter().enumerate().filter_map(|(at, link)| Some((at, point(link)?))).collect();
        for (&(first, from), &(last, to)) in anchors.iter().zip(&anchors[1..]) {
            if last - first < 2 {
                continue;
            }
            let nearby = &self.placed[self.placed.len().saturating_sub(HORIZON)..];
            let crowding = |arc: &[Point]| {
                arc.iter().map(|point| point.crowding(nearby.iter().copied())).sum::<f32>()
            };
            let [left, right] = [1.0, -1.0].map(|side| arc(from, to, last - first, side));
            let roomier = if crowding(&left) <= crowding(&right) { left } else { right };
            self.place(&round[first + 1..last], roomier);
        }
    }
}

/// The inner points of a circular arc of `bonds` equal steps, of length 1 if that reaches.
fn arc(from: Point, to: Point, bonds: usize, side: f32) -> Vec<Point> {
    let (span, count) = ((to - from).length(), bonds as f32);
    // The span shrinks as the turn at each atom grows, so bisection finds the turn.
    let (mut least, mut most) = (0.0, TAU / count);
    for _ in 0..24 {
        let turn = f32::midpoint(least, most);
        let reach = (count * turn / 2.0).sin() / (turn / 2.0).sin();
        *(if reach > span { &mut least } else { &mut most }) = turn;
    }
    let (turn, length) = (side * most, (span / count).max(1.0));
    let heading = (to - from).angle() + turn * (count - 1.0) / 2.0;
    let step = |bond: usize| Point::towards(heading - turn * bond as f32) * length;
    let advance = |at: &mut Point, bond| {
        *at = *at + step(bond);
        Some(*at)
    };
    (0..bonds - 1).scan(from, advance).collect()
}

/// An angle around an atom that no bond takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opening {
    pub middle: f32,
    pub width: f32,
}

/// The opening at `atom` that best takes a substituent: a wide one, with few atoms in the way.
/// A trigonal atom takes its widest, whatever is in the way.
pub(super) fn opening(
    system: &BondAdjacency,
    points: &[Point],
    atom: u32,
    is_trigonal: bool,
) -> Opening {
    let centre = points[atom as usize];
    let bearing = |link: &Neighbour| (points[link.atom as usize] - centre).angle();
    let mut bearings: Vec<f32> = system.of(atom).iter().map(bearing).collect();
    bearings.sort_by(f32::total_cmp);
    bearings.push(bearings[0] + TAU);
    let nearby = &points[(atom as usize).saturating_sub(HORIZON)..];
    let rated = bearings.windows(2).map(|pair| {
        let opening = Opening { middle: f32::midpoint(pair[0], pair[1]), width: pair[1] - pair[0] };
        let tip = centre + Point::towards(opening.middle);
        let crowding = tip.crowding(nearby.iter().copied().take(2 * HORIZON));
        let crowding = if is_trigonal { 1.0 } else { crowding };
        (opening, crowding / (opening.width + FRAC_PI_2))
    });
    rated.min_by(|one, other| one.1.total_cmp(&other.1)).expect("a ring atom has bonds").0
}
