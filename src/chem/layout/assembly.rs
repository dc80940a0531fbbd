//! Joins ring systems and zigzag chains into whole molecules, outwards from a root.

use std::cmp::Reverse;
use std::f32::consts::{FRAC_PI_3, FRAC_PI_6, PI, TAU};

use super::geometry::{Geometries, is_shown};
use super::point::Point;
use super::system::{self, Opening};
use crate::chem::perceive::RingSystem;
use crate::chem::structure::{BondAdjacency, Neighbour, Structure};

/// One component, with each atom after the one that it was placed from.
#[derive(Default)]
pub(super) struct LayoutTree {
    pub atoms: Vec<u32>,
    pub points: Vec<Point>,
    pub joints: Vec<Joint>,
}

/// How an atom hangs in its tree.
#[derive(Clone, Copy)]
pub(super) struct Joint {
    /// The position of the atom that it was placed from. The root names itself.
    pub parent: usize,
    /// Whether that is across a chain bond, about which all that follows can turn.
    pub is_hinge: bool,
    /// Whether that bond has a geometry, which a turn would change.
    pub is_stiff: bool,
}

struct DrawnSystem {
    system: RingSystem,
    points: Vec<Point>,
    /// The ends of its double bonds that have a geometry, whose substituents must point outwards.
    is_trigonal: Vec<bool>,
}

/// What grows out of an atom.
#[derive(Clone, Copy)]
enum Limb {
    Chain(u32),
    /// A ring system, and the atom's number in it.
    System(usize, u32),
}

/// A placed atom whose limbs are still to come.
struct Bud {
    position: usize,
    opening: Opening,
    /// The side to which a chain bends next, or 0 on a ring.
    bend: f32,
    /// The ring system that placed it.
    system: Option<usize>,
}

pub(super) struct LayoutBuilder<'a> {
    structure: &'a Structure,
    adjacency: &'a BondAdjacency,
    systems: Vec<DrawnSystem>,
    memberships: Vec<Vec<Limb>>,
    in_ring: Vec<bool>,
    geometries: Geometries,
    /// For each atom that is placed, its position in its tree.
    placed: Vec<Option<usize>>,
    /// The number of atoms that lie beyond each, seen from the root.
    weights: Vec<u32>,
}

impl<'a> LayoutBuilder<'a> {
    pub fn new(structure: &'a Structure, adjacency: &'a BondAdjacency) -> Self {
        let mut memberships = vec![Vec::new(); adjacency.atoms()];
        let mut in_ring = vec![false; adjacency.bonds()];
        let (mut systems, geometries) = (Vec::new(), Geometries::new(&structure.stereo));
        for system in RingSystem::all(adjacency) {
            system.bonds.iter().for_each(|&bond| in_ring[bond as usize] = true);
            for (local, &atom) in (0..).zip(&system.atoms) {
                memberships[atom as usize].push(Limb::System(systems.len(), local));
            }
            let (doubles, mut is_trigonal) =
                (geometries.within(&system), vec![false; system.atoms.len()]);
            doubles.iter().flat_map(|it| it.ends).for_each(|end| is_trigonal[end as usize] = true);
            let points = system::draw(&system.adjacency, &doubles);
            systems.push(DrawnSystem { system, points, is_trigonal });
        }
        let (placed, weights) = (vec![None; adjacency.atoms()], vec![0; adjacency.atoms()]);
        Self { structure, adjacency, systems, memberships, in_ring, geometries, placed, weights }
    }

    /// Draws a component, given in breadth-first order. Its last atom is remote, so it is the root.
    pub fn assemble(&mut self, component: &[u32]) -> LayoutTree {
        let root = component[component.len() - 1];
        self.weigh(root);
        let mut tree = LayoutTree::default();
        self.place(
            &mut tree,
            root,
            Point::default(),
            Joint { parent: 0, is_hinge: false, is_stiff: false },
        );
        let opening = Opening { middle: FRAC_PI_6, width: TAU };
        let mut buds = vec![Bud { position: 0, opening, bend: 0.0, system: None }];
        while let Some(bud) = buds.pop() {
            self.grow(&mut tree, &bud, &mut buds);
        }
        if !self.structure.stereo.double_bonds.is_empty() {
            self.mirror_wrong_geometry(&mut tree);
        }
        tree
    }

    /// Mirrors all that lies beyond each chain's double bond that has the wrong geometry. Mirroring
    /// changes no other geometry, so one pass outwards composes the reflections.
    fn mirror_wrong_geometry(&self, tree: &mut LayoutTree) {
        let old = tree.points.clone();
        let point = |atom: u32| self.placed[atom as usize].map_or(Point::default(), |at| old[at]);
        // For each atom, whether the step to it is conjugated, and the turn that it then gets.
        let mut motions = vec![(false, Point::towards(0.0)); old.len()];
        for (at, joint) in tree.joints.iter().enumerate().skip(1) {
            let (mut is_flipped, mut turn) = motions[joint.parent];
            let step = old[at] - old[joint.parent];
            let moved = |step: Point, is_flipped| if is_flipped { step.conjugate() } else { step };
            let bond = self.geometries.between(tree.atoms[at], tree.atoms[joint.parent]);
            if joint.is_hinge && bond.is_some_and(|bond| !is_shown(bond, point)) {
                turn = (turn * moved(step * step, is_flipped)).unit();
                is_flipped = !is_flipped;
            }
            motions[at] = (is_flipped, turn);
            tree.points[at] = tree.points[joint.parent] + moved(step, is_flipped) * turn;
        }
    }

    fn weigh(&mut self, root: u32) {
        self.weights[root as usize] = 1;
        let (mut reached, mut next) = (vec![(root, root)], 0);
        while let Some(&(atom, _)) = reached.get(next) {
            for link in self.adjacency.of(atom) {
                if std::mem::replace(&mut self.weights[link.atom as usize], 1) == 0 {
                    reached.push((link.atom, atom));
                }
            }
            next += 1;
        }
        for &(atom, parent) in reached[1..].iter().rev() {
            self.weights[parent as usize] += self.weights[atom as usize];
        }
    }

    fn place(&mut self, tree: &mut LayoutTree, atom: u32, point: Point, joint: Joint) -> usize {
        self.placed[atom as usize] = Some(tree.atoms.len());
        tree.atoms.push(atom);
        tree.points.push(point);
        tree.joints.push(joint);
        tree.atoms.len() - 1
    }

    fn grow(&mut self, tree: &mut LayoutTree, bud: &Bud, buds: &mut Vec<Bud>) {
        let (atom, centre) = (tree.atoms[bud.position], tree.points[bud.position]);
        let limbs = self.limbs(atom, bud);
        for (&limb, heading) in limbs.iter().zip(self.headings(atom, bud, &limbs)) {
            let next = if let Limb::Chain(next) = limb { Some(next) } else { None };
            let is_stiff = next.is_some_and(|next| self.geometries.between(atom, next).is_some());
            let joint = Joint { parent: bud.position, is_hinge: next.is_some(), is_stiff };
            match limb {
                Limb::Chain(next) => {
                    let position = self.place(tree, next, centre + Point::towards(heading), joint);
                    let turned = heading - bud.opening.middle;
                    let bend = match (turned.abs() > 0.1, bud.bend) {
                        (true, 0.0) => turned.signum(),
                        (true, _) => -turned.signum(),
                        (false, 0.0) => -1.0,
                        (false, bend) => bend,
                    };
                    let opening = Opening { middle: heading % TAU, width: TAU };
                    buds.push(Bud { position, opening, bend, system: None });
                }
                Limb::System(number, entry) => {
                    let turn = heading + PI - self.opening(number, entry).middle;
                    let origin = self.systems[number].points[entry as usize];
                    let members = 0..self.systems[number].points.len() as u32;
                    for local in members.filter(|&local| local != entry) {
                        let DrawnSystem { system, points, .. } = &self.systems[number];
                        let point =
                            centre + (points[local as usize] - origin) * Point::towards(turn);
                        let position = self.place(tree, system.atoms[local as usize], point, joint);
                        let Opening { middle, width } = self.opening(number, local);
                        let opening = Opening { middle: middle + turn, width };
                        buds.push(Bud { position, opening, bend: 0.0, system: Some(number) });
                    }
                }
            }
        }
    }

    fn opening(&self, number: usize, atom: u32) -> Opening {
        let DrawnSystem { system, points, is_trigonal } = &self.systems[number];
        system::opening(&system.adjacency, points, atom, is_trigonal[atom as usize])
    }

    /// In the order in which they fan out, with the weightiest in the middle or, of two, last.
    fn limbs(&self, atom: u32, bud: &Bud) -> Vec<Limb> {
        let is_new = |link: &&Neighbour| {
            !self.in_ring[link.bond as usize] && self.placed[link.atom as usize].is_none()
        };
        let mut chains: Vec<_> = self.adjacency.of(atom).iter().filter(is_new).collect();
        chains.sort_by_key(|link| Reverse(self.weights[link.atom as usize]));
        let systems = self.memberships[atom as usize].iter().copied();
        let mut limbs: Vec<_> = systems
            .filter(|limb| !matches!(limb, Limb::System(number, _) if bud.system == Some(*number)))
            .chain(chains.into_iter().map(|link| Limb::Chain(link.atom)))
            .collect();
        let middle = limbs.len() / 2;
        if middle > 0 {
            limbs.swap(0, middle);
        }
        limbs
    }

    /// Spreads the limbs evenly over the opening, allowing for the angle that each ring takes.
    fn headings(&self, atom: u32, bud: &Bud, limbs: &[Limb]) -> Vec<f32> {
        let Opening { middle, width } = bud.opening;
        if matches!(limbs, [Limb::Chain(_)]) && bud.bend != 0.0 && !self.is_straight(atom) {
            return vec![middle + bud.bend * FRAC_PI_3];
        }
        let most = width / (limbs.len() + 1) as f32;
        let takes = |limb: &Limb| match *limb {
            Limb::Chain(_) => 0.0,
            Limb::System(number, entry) => (TAU - self.opening(number, entry).width).min(most),
        };
        let is_root = bud.position == 0;
        let gaps = limbs.len() + usize::from(!is_root);
        let gap = (width - limbs.iter().map(takes).sum::<f32>()) / gaps as f32;
        let side = if bud.bend < 0.0 { -1.0 } else { 1.0 };
        let mut edge = -width / 2.0 - if is_root { gap / 2.0 } else { 0.0 };
        let next = |limb| {
            edge += gap + takes(limb);
            middle + side * (edge - takes(limb) / 2.0)
        };
        limbs.iter().map(next).collect()
    }

    /// As in alkynes, nitriles and allenes.
    fn is_straight(&self, atom: u32) -> bool {
        let bonds = self.adjacency.of(atom).iter().map(|link| self.structure.bond(link.bond));
        bonds.map(|bond| bond.order.multiplicity()).sum::<u32>() >= 4
    }
}
