//! Gives double bonds their cis or trans geometry: in chains by mirroring all that lies beyond
//! them, and in large rings by turning atoms inwards.

use foldhash::HashMap;

use super::point::Point;
use crate::chem::perceive::RingSystem;
use crate::chem::stereo::{DoubleBond, IMPLICIT, Stereo};
use crate::chem::structure::BondAdjacency;

/// The sine of the least angle between a substituent and the axis of its double bond.
const CLEARLY_ASIDE: f32 = 0.08;
/// How far an atom that is turned inwards stands from the line between its neighbours.
const DENT: f32 = 0.4;
/// With more double bonds than this, a ring system stays as it is, since the cost is quadratic.
const MOST_RING_BONDS: usize = 256;

/// The double bonds whose geometry can be drawn, by their ends.
pub(super) struct Geometries(HashMap<[u32; 2], DoubleBond>);

impl Geometries {
    pub fn new(stereo: &Stereo) -> Self {
        let drawable = stereo.double_bonds.iter().filter(|it| !it.substituents.contains(&IMPLICIT));
        Self(drawable.map(|bond| bond.lower_end_first()).map(|bond| (bond.ends, bond)).collect())
    }

    pub fn between(&self, one: u32, other: u32) -> Option<&DoubleBond> {
        self.0.get(&[one.min(other), one.max(other)])
    }

    /// Those in a ring system, in its own numbers.
    pub fn within(&self, system: &RingSystem) -> Vec<DoubleBond> {
        let RingSystem { adjacency, atoms, .. } = system;
        let global = |atom: u32| atoms[atom as usize];
        let local = |mut ends: [u32; 2]| {
            let bond = self.between(global(ends[0]), global(ends[1]))?;
            ends.sort_unstable_by_key(|&end| global(end));
            let along =
                |end| adjacency.of(end).iter().map(|it| it.atom).find(|it| !ends.contains(it));
            let substituents = [along(ends[0])?, along(ends[1])?];
            Some(DoubleBond {
                ends,
                substituents,
                is_trans: bond.are_trans(substituents.map(global)),
            })
        };
        (0..adjacency.bonds() as u32).map(|bond| adjacency.ends(bond)).filter_map(local).collect()
    }
}

pub(super) fn is_shown(bond: &DoubleBond, point: impl Fn(u32) -> Point) -> bool {
    let axis = (point(bond.ends[1]) - point(bond.ends[0])).unit();
    let [one, other] = [0, 1]
        .map(|end| axis.cross((point(bond.substituents[end]) - point(bond.ends[end])).unit()));
    one.abs().min(other.abs()) > CLEARLY_ASIDE && (one * other < 0.0) == bond.is_trans
}

pub(super) fn count_wrong(bonds: &[DoubleBond], points: &[Point]) -> usize {
    bonds.iter().filter(|bond| !is_shown(bond, |atom| points[atom as usize])).count()
}

/// Turns an end of each wrong double bond to the other side of its two neighbours in the ring.
pub(super) fn dent_rings(system: &BondAdjacency, bonds: &[DoubleBond], points: &mut [Point]) {
    for bond in bonds.iter().chain(bonds).filter(|_| bonds.len() <= MOST_RING_BONDS) {
        let is_right = |points: &[Point]| is_shown(bond, |atom| points[atom as usize]);
        if is_right(points) {
            continue;
        }
        let trials = bond.ends.map(|end| {
            let [one, other] = system.of(end) else { return None };
            let [one, other] = [one, other].map(|link| points[link.atom as usize]);
            let (old, chord) = (points[end as usize], (other - one).unit());
            let side = -DENT * chord.cross(old - one).signum();
            let new = (one + other) * 0.5 + chord * Point { x: 0.0, y: side };
            points[end as usize] = new;
            let wrong = is_right(points).then(|| count_wrong(bonds, points));
            points[end as usize] = old;
            Some((wrong?, end, new))
        });
        if let Some((_, end, new)) = trials.into_iter().flatten().min_by_key(|trial| trial.0) {
            points[end as usize] = new;
        }
    }
}
