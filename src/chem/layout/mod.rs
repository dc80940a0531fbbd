//! Two-dimensional coordinates, as chemists draw molecules.
//!
//! Ring systems are drawn by themselves, joined by zigzag chains, and cleared of overlaps.
//! Components stand side by side. The same graph always gets the same drawing, in time linear in
//! its size: the quadratic refinements are skipped for very large parts.

mod assembly;
mod geometry;
mod point;
mod relax;
mod system;
mod untangle;

use std::f32::consts::FRAC_PI_6;

use super::structure::Structure;
use assembly::{LayoutBuilder, LayoutTree};
use point::Point;

/// The space between components.
const GAP: f32 = 2.0;
/// Components wrap into a new row past this width, or more if there are very many.
const ROW_WIDTH: f32 = 24.0;

/// A position for each atom, with bonds of length 1 and y pointing up. Double bonds get their
/// geometry where that can be done, which the caller must check.
pub(super) fn of(structure: &Structure) -> Vec<[f32; 2]> {
    let adjacency = structure.adjacency();
    let mut assembler = LayoutBuilder::new(structure, &adjacency);
    let draw = |component: Vec<u32>| {
        let mut tree = assembler.assemble(&component);
        untangle::untangle(&mut tree);
        lay_flat(&mut tree);
        tree
    };
    let trees: Vec<LayoutTree> = adjacency.components().into_iter().map(draw).collect();
    arrange(&trees, adjacency.atoms())
}

/// Turns a component to be wide and low, with its bonds on multiples of 30° as far as they can be.
fn lay_flat(tree: &mut LayoutTree) {
    let LayoutTree { points, joints, .. } = tree;
    let hinge = joints.iter().rposition(|joint| joint.is_hinge).unwrap_or(1).min(points.len() - 1);
    let askew = (points[hinge] - points[joints[hinge].parent]).angle();
    let turns = (0..6).map(|step| Point::towards(step as f32 * FRAC_PI_6 - askew));
    let height = |turn: &Point| Bounds::of(points.iter().map(|&point| point * *turn)).size().y;
    let turn = turns.min_by(|one, other| height(one).total_cmp(&height(other))).unwrap_or_default();
    points.iter_mut().for_each(|point| *point = *point * turn);
    // Text runs from left to right, and so should the atoms.
    let x_of = |atom| tree.atoms.iter().position(|it| Some(it) == atom).map(|at| points[at].x);
    if x_of(tree.atoms.iter().min()) > x_of(tree.atoms.iter().max()) {
        points.iter_mut().for_each(|point| point.x = -point.x);
    }
}

fn arrange(trees: &[LayoutTree], atoms: usize) -> Vec<[f32; 2]> {
    let boxes: Vec<_> = trees.iter().map(|tree| Bounds::of(tree.points.iter().copied())).collect();
    let area: f32 = boxes.iter().map(|it| (it.size().x + GAP) * (it.size().y + GAP)).sum();
    let row_width = ROW_WIDTH.max(1.5 * area.sqrt());
    let mut positions = vec![[0.0; 2]; atoms];
    let (mut first, mut top) = (0, 0.0);
    while first < trees.len() {
        let mut left = 0.0;
        let mut advance = |bounds: &Bounds| {
            let start = left;
            left += bounds.size().x + GAP;
            (start == 0.0 || left - GAP <= row_width).then_some(start)
        };
        let lefts: Vec<f32> = boxes[first..].iter().map_while(&mut advance).collect();
        let row = first..first + lefts.len();
        let height = boxes[row.clone()].iter().map(|it| it.size().y).fold(0.0, f32::max);
        for (number, x) in row.clone().zip(lefts) {
            let (tree, bounds) = (&trees[number], &boxes[number]);
            let shift = Point { x, y: top - f32::midpoint(height, bounds.size().y) } - bounds.least;
            for (&atom, &point) in tree.atoms.iter().zip(&tree.points) {
                positions[atom as usize] = [point.x + shift.x, point.y + shift.y];
            }
        }
        (first, top) = (row.end, top - height - GAP);
    }
    positions
}

struct Bounds {
    least: Point,
    most: Point,
}

impl Bounds {
    fn of(points: impl Iterator<Item = Point>) -> Self {
        let far = Point { x: f32::MAX, y: f32::MAX };
        points.fold(Self { least: far, most: far * -1.0 }, |Self { least, most }, point| Self {
            least: Point { x: least.x.min(point.x), y: least.y.min(point.y) },
            most: Point { x: most.x.max(point.x), y: most.y.max(point.y) },
        })
    }

    fn size(&self) -> Point {
        self.most - self.least
    }
}
