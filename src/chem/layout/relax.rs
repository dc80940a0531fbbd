//! Mends bridged systems, cages and macrocycles, whose rings cannot all be regular.
//!
//! Stress majorization pulls each pair of atoms towards an ideal distance. It starts from the
//! drawing by arcs and from a few seeded random ones, and the result with the fewest flaws is kept.

use super::geometry::{count_wrong, dent_rings};
use super::point::{LARGEST_RIGID_RING, Point, polygon};
use crate::chem::stereo::DoubleBond;
use crate::chem::structure::{BondAdjacency, Neighbour};

/// A larger system stays as it was drawn, since the cost here is quadratic.
const MOST_ATOMS: usize = 160;
const RANDOM_STARTS: usize = 6;
const ROUNDS: usize = 100;
const FLAWLESS: f32 = 0.01;

#[derive(Clone, Copy, Default)]
struct Spring {
    length: f32,
    stiffness: f32,
}

const BOND: Spring = Spring { length: 1.0, stiffness: 6.0 };

pub(super) fn mend(
    system: &BondAdjacency,
    rings: &[&[Neighbour]],
    drawn: Vec<Point>,
) -> Vec<Point> {
    if rings.len() == 1 || system.atoms() > MOST_ATOMS {
        return drawn;
    }
    let mut best = (flaws(system, rings, &drawn), drawn.clone());
    if best.0 < FLAWLESS {
        return drawn;
    }
    let springs = springs(system, rings);
    let mut random = fastrand::Rng::with_seed(0);
    let mut scatter = || {
        let points = (0..system.atoms()).map(|_| Point { x: random.f32(), y: random.f32() });
        points.collect::<Vec<_>>()
    };
    for mut points in [drawn].into_iter().chain((0..RANDOM_STARTS).map(|_| scatter())) {
        settle(&springs, &mut points, 0);
        let flaws = flaws(system, rings, &points);
        if flaws + FLAWLESS < best.0 {
            best = (flaws, points);
        }
    }
    best.1
}

/// Changes a drawing so that its double bonds are cis or trans as wanted, as far as it can.
pub(super) fn give_geometry(
    system: &BondAdjacency,
    rings: &[&[Neighbour]],
    doubles: &[DoubleBond],
    mut points: Vec<Point>,
) -> Vec<Point> {
    if count_wrong(doubles, &points) == 0 {
        return points;
    }
    dent_rings(system, doubles, &mut points);
    if system.atoms() > MOST_ATOMS {
        return points;
    }
    let mut springs = springs(system, rings);
    for &DoubleBond { ends, substituents: [one, other], is_trans } in doubles {
        let across = if is_trans { 7_f32.sqrt() } else { 2.0 };
        for (from, to, length) in
            [(one, other, across), (one, ends[1], 1.73), (ends[0], other, 1.73)]
        {
            let spring = Spring { length, ..BOND };
            (springs[from as usize][to as usize], springs[to as usize][from as usize]) =
                (spring, spring);
        }
    }
    let rate = |points: &[Point]| (count_wrong(doubles, points), flaws(system, rings, points));
    let (mut best, mut random) = ((rate(&points), points.clone()), fastrand::Rng::with_seed(0));
    for start in 0..=2 * RANDOM_STARTS {
        for _ in 0..2 {
            dent_rings(system, doubles, &mut points);
            settle(&springs, &mut points, ROUNDS / 2);
        }
        let rating = rate(&points);
        if rating < best.0 {
            best = (rating, points.clone());
        }
        if best.0.0 == 0 && best.0.1 < 1.0 {
            break;
        }
        let shake = 0.5 + start as f32 / 4.0;
        let mut jolt = || Point { x: random.f32() - 0.5, y: random.f32() - 0.5 } * shake;
        points.iter_mut().for_each(|point| *point = *point + jolt());
    }
    best.1
}

/// Rates clashes, uneven bonds and skewed rings.
fn flaws(system: &BondAdjacency, rings: &[&[Neighbour]], points: &[Point]) -> f32 {
    let between = |one: u32, other: u32| points[one as usize] - points[other as usize];
    let mut flaws = 0.0;
    for atom in 0..system.atoms() as u32 {
        flaws += 4.0 * (0..atom).map(|other| between(atom, other).clash()).sum::<f32>();
        let stretch = |link: &Neighbour| (between(atom, link.atom).length() - 1.0).powi(2);
        flaws += system.of(atom).iter().map(stretch).sum::<f32>();
    }
    let skew =
        |(one, other, length): (u32, u32, f32)| (between(one, other).length() - length).powi(2);
    flaws + 0.2 * diagonals(rings).map(skew).sum::<f32>()
}

/// Each pair of atoms in a rigid ring, with its distance in a regular polygon.
fn diagonals<'a>(rings: &'a [&[Neighbour]]) -> impl Iterator<Item = (u32, u32, f32)> + 'a {
    rings.iter().filter(|ring| ring.len() <= LARGEST_RIGID_RING).flat_map(|ring| {
        let corners: Vec<Point> = polygon(ring.len()).collect();
        let pairs = (0..ring.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
        pairs.map(move |(one, other)| {
            (ring[one].atom, ring[other].atom, (corners[one] - corners[other]).length())
        })
    })
}

/// A square matrix. Atoms that share no rigid ring want the distance of a zigzag chain.
fn springs(system: &BondAdjacency, rings: &[&[Neighbour]]) -> Vec<Vec<Spring>> {
    let zigzag = |bonds: u32| match bonds {
        0 => Spring::default(),
        1 => BOND,
        _ => Spring { length: 0.87 * bonds as f32, stiffness: (bonds as f32).powi(-2) },
    };
    let row = |atom| hops(system, atom).into_iter().map(zigzag).collect();
    let mut springs: Vec<Vec<Spring>> = (0..system.atoms() as u32).map(row).collect();
    for (one, other, length) in diagonals(rings).filter(|diagonal| diagonal.2 > 1.1) {
        let spring = Spring { length, stiffness: 1.0 };
        springs[one as usize][other as usize] = spring;
        springs[other as usize][one as usize] = spring;
    }
    springs
}

fn hops(system: &BondAdjacency, from: u32) -> Vec<u32> {
    let mut hops = vec![u32::MAX; system.atoms()];
    hops[from as usize] = 0;
    let mut queue = std::collections::VecDeque::from([from]);
    while let Some(atom) = queue.pop_front() {
        for link in system.of(atom) {
            if hops[link.atom as usize] == u32::MAX {
                hops[link.atom as usize] = hops[atom as usize] + 1;
                queue.push_back(link.atom);
            }
        }
    }
    hops
}

/// Moves each atom in turn to the weighted mean of where its springs want it.
fn settle(springs: &[Vec<Spring>], points: &mut [Point], first_round: usize) {
    for round in first_round..ROUNDS {
        for (atom, springs) in springs.iter().enumerate() {
            let (mut sum, mut total) = (Point::default(), 0.0);
            for (&other, spring) in points.iter().zip(springs) {
                let away = points[atom] - other;
                // At first, far pairs count as much as near ones, which unfolds the system.
                // At last, atoms that are too close push apart.
                let (length, stiffness) = match *spring {
                    Spring { length: 0.0, .. } => continue,
                    _ if round < ROUNDS / 4 => (spring.length, 1.0),
                    _ if round > ROUNDS / 2 && away.length_squared() < 0.5 => (1.0, BOND.stiffness),
                    Spring { length, stiffness } => (length, stiffness),
                };
                sum = sum + (other + away.unit() * length) * stiffness;
                total += stiffness;
            }
            points[atom] = sum * total.recip();
        }
    }
}
