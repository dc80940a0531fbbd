//! Clears overlaps by mirroring, and failing that bending or stretching, the chain bonds between
//! the atoms that clash.

use super::assembly::LayoutTree;
use super::point::Point;

/// A larger molecule keeps its overlaps, since the cost here is quadratic.
const MOST_ATOMS: usize = 400;
/// The pairs of atoms that may be looked at, for each atom.
const EFFORT: usize = 200_000;
/// Atoms nearer than this, squared, are worth moving.
const TOO_NEAR: f32 = 0.5;

#[derive(Clone, Copy)]
enum Move {
    Mirror,
    Bend(f32),
    Stretch(f32),
}

const DISTORTIONS: [Move; 6] = [
    Move::Bend(0.26),
    Move::Bend(-0.26),
    Move::Bend(0.52),
    Move::Bend(-0.52),
    Move::Stretch(0.4),
    Move::Stretch(-0.2),
];

pub(super) fn untangle(tree: &mut LayoutTree) {
    let atoms = tree.atoms.len();
    if atoms > MOST_ATOMS {
        return;
    }
    let mut search = Untangler { trials: EFFORT * 2 / atoms, distorted: vec![false; atoms], tree };
    while search.improve().is_some() {}
}

struct Untangler<'a> {
    tree: &'a mut LayoutTree,
    trials: usize,
    /// No bond is bent or stretched twice.
    distorted: Vec<bool>,
}

impl Untangler<'_> {
    /// Makes the best move of the mildest kind that helps.
    fn improve(&mut self) -> Option<()> {
        let hinges = self.hinges_between_clashes();
        let mirror = |&hinge: &usize| (hinge, Move::Mirror);
        let free: Vec<_> =
            hinges.iter().copied().filter(|&it| !self.tree.joints[it].is_stiff).collect();
        let singles = free.iter().map(|hinge| vec![mirror(hinge)]);
        let pairs = free.iter().enumerate().flat_map(|(count, one)| {
            free[..count].iter().map(move |other| vec![mirror(one), mirror(other)])
        });
        if self.make_best(singles).or_else(|| self.make_best(pairs.take(64))).is_some() {
            return Some(());
        }
        let intact: Vec<_> = hinges.into_iter().filter(|&hinge| !self.distorted[hinge]).collect();
        let distortions = intact.iter().flat_map(|&hinge| DISTORTIONS.map(|it| vec![(hinge, it)]));
        let (hinge, _) = self.make_best(distortions)?[0];
        self.distorted[hinge] = true;
        Some(())
    }

    fn hinges_between_clashes(&self) -> Vec<usize> {
        let LayoutTree { points, joints, .. } = &*self.tree;
        let mut between = vec![false; points.len()];
        for later in 0..points.len() {
            let clashes =
                |&earlier: &usize| (points[later] - points[earlier]).length_squared() < TOO_NEAR;
            for earlier in (0..later).filter(clashes) {
                let mut ends = [earlier, later];
                while ends[0] != ends[1] {
                    between[ends[1]] = true;
                    ends[1] = joints[ends[1]].parent;
                    ends.sort_unstable();
                }
            }
        }
        (0..points.len()).filter(|&atom| between[atom] && joints[atom].is_hinge).collect()
    }

    fn make_best(
        &mut self,
        choices: impl Iterator<Item = Vec<(usize, Move)>>,
    ) -> Option<Vec<(usize, Move)>> {
        let (mut least, mut best) = (clashes(&self.tree.points) - 0.02, None);
        for moves in choices.take(self.trials) {
            self.trials -= 1;
            let mut points = self.tree.points.clone();
            moves.iter().for_each(|&(hinge, how)| self.apply(hinge, how, &mut points));
            let clashes = clashes(&points);
            if clashes < least - 1e-3 {
                (least, best) = (clashes, Some((moves, points)));
            }
        }
        let (moves, points) = best?;
        self.tree.points = points;
        Some(moves)
    }

    /// Moves the atom at `hinge` with all that hangs from it.
    fn apply(&self, hinge: usize, how: Move, points: &mut [Point]) {
        let pivot = points[self.tree.joints[hinge].parent];
        let axis = (points[hinge] - pivot).unit();
        let mut follows = vec![false; points.len()];
        for atom in hinge..points.len() {
            follows[atom] = atom == hinge || follows[self.tree.joints[atom].parent];
            if follows[atom] {
                let arm = points[atom] - pivot;
                points[atom] = pivot
                    + match how {
                        Move::Mirror => arm.mirrored(axis),
                        Move::Bend(angle) => arm * Point::towards(angle),
                        Move::Stretch(length) => arm + axis * length,
                    };
            }
        }
    }
}

fn clashes(points: &[Point]) -> f32 {
    let with_earlier = |(count, &point): (usize, &Point)| {
        points[..count].iter().map(|&other| (point - other).clash()).sum::<f32>()
    };
    points.iter().enumerate().map(with_earlier).sum()
}
