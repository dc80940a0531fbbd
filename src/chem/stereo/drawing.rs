//! Stereo as coordinates and wedges show it, for reading and for drawing.

use smallvec::SmallVec;

use super::marks::{Centre, DoubleBond, IMPLICIT, Stereo};
use crate::chem::element::Element;
use crate::chem::structure::{BondAdjacency, Neighbour, Order, Structure};

/// The sine of 2°. A substituent nearer than that to a double bond's axis is on neither side.
const COLLINEAR: f32 = 0.035;
/// The volume between bonds of length 1 below which a centre is flat.
const FLAT_IN_PLANE: f32 = 0.017;
const FLAT_IN_SPACE: f32 = 0.1;
/// The volume from which every reader takes a wedge in the same way.
const UNAMBIGUOUS: f32 = 0.2;

/// How a bond is drawn. The narrow end of a wedge is the bond's first atom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum BondMark {
    #[default]
    Plain,
    Wedge,
    Hash,
    /// A wavy single bond or a crossed double bond, which says that the geometry is unknown.
    Either,
}

#[derive(Debug, Default)]
pub struct Drawing {
    /// One for each atom, with y pointing up and z at the viewer.
    pub positions: Vec<Vector>,
    /// One for each bond.
    pub marks: Vec<BondMark>,
}

type Vector = [f32; 3];

impl Drawing {
    /// Every centre and double bond that has a geometry here, stereogenic or not.
    pub fn read(&self, structure: &Structure) -> Stereo {
        let adjacency = structure.adjacency();
        let is_spatial = self.positions.iter().any(|position| position[2].abs() > 1e-3);
        let centres = (0..adjacency.atoms() as u32).filter_map(|atom| {
            let links = adjacency.of(atom);
            let marks = || links.iter().map(|link| self.mark_from(atom, link, &adjacency));
            if !(3..=4).contains(&links.len()) || marks().any(|mark| mark == BondMark::Either) {
                return None;
            }
            let site = structure.site(atom);
            let (volume, least) = match is_spatial {
                // Every amine is a pyramid in space, so only a wedge says that its hand is meant.
                true if (site.element, site.charge) == (Element::N, 0) => return None,
                true => (volume(&self.directions(atom, links)), FLAT_IN_SPACE),
                false => (self.wedged_volume(atom, links, marks()), FLAT_IN_PLANE),
            };
            (volume.abs() > least).then(|| centre(atom, links, volume))
        });
        let doubles = (0..).zip(&structure.bonds).filter(|(_, bond)| bond.order == Order::Double);
        let double_bonds = doubles.filter_map(|(number, bond)| {
            let is_either = |end| {
                let mut links = adjacency.of(end).iter();
                links.any(|link| self.mark_from(end, link, &adjacency) == BondMark::Either)
            };
            let geometry = self.double_bond(adjacency.ends(number), &adjacency);
            geometry.filter(|_| !bond.ends.into_iter().any(is_either))
        });
        Stereo {
            centres: centres.collect(),
            double_bonds: double_bonds.collect(),
            ..<_>::default()
        }
    }

    /// Whether the positions give a double bond this geometry.
    pub fn shows(&self, bond: &DoubleBond, adjacency: &BondAdjacency) -> bool {
        let drawn = self.double_bond(bond.ends, adjacency);
        drawn.is_some_and(|drawn| drawn.are_trans(bond.substituents) == bond.is_trans)
    }

    /// Gives each centre of `structure` a wedge or a hash, and turns that bond to start there.
    /// Returns whether every centre got one.
    pub fn add_wedges(&mut self, structure: &mut Structure, in_ring: impl Fn(u32) -> bool) -> bool {
        let adjacency = structure.adjacency();
        let mut centres = structure.stereo.centres.clone();
        let mut is_centre = vec![false; adjacency.atoms()];
        centres.iter().for_each(|centre| is_centre[centre.atom as usize] = true);
        // Those whose neighbours are all centres have the least choice, so they choose first.
        centres.sort_by_key(|it| it.neighbours().filter(|&atom| !is_centre[atom as usize]).count());
        let mut is_whole = true;
        for wanted in centres {
            let links = adjacency.of(wanted.atom);
            let is_free = |link: &&Neighbour| {
                structure.bond(link.bond).perceived_order() == Order::Single
                    && self.marks[link.bond as usize] == BondMark::Plain
            };
            let choices = links.iter().filter(is_free).filter(|_| links.len() > 2).map(|chosen| {
                let mark = |link: &Neighbour| match link.bond == chosen.bond {
                    true => BondMark::Wedge,
                    false => BondMark::Plain,
                };
                (chosen, volume(&self.wedged(wanted.atom, links, links.iter().map(mark))))
            });
            let best = choices.filter(|it| it.1.abs() > 4.0 * FLAT_IN_PLANE).min_by_key(|it| {
                let (Neighbour { atom, bond }, is_faint) = (*it.0, it.1.abs() < UNAMBIGUOUS);
                (is_faint, is_centre[atom as usize], in_ring(bond), adjacency.of(atom).len())
            });
            let Some((link, volume)) = best else {
                is_whole = false;
                continue;
            };
            let is_wedge = centre(wanted.atom, links, volume).agrees_with(&wanted);
            self.marks[link.bond as usize] =
                if is_wedge { BondMark::Wedge } else { BondMark::Hash };
            structure.bonds[link.bond as usize].ends = [wanted.atom, link.atom];
        }
        is_whole
    }

    /// A mark says nothing about the atom at its wide end.
    fn mark_from(&self, atom: u32, link: &Neighbour, adjacency: &BondAdjacency) -> BondMark {
        let starts_here = adjacency.ends(link.bond)[0] == atom;
        if starts_here { self.marks[link.bond as usize] } else { BondMark::Plain }
    }

    fn direction(&self, from: u32, to: u32) -> Vector {
        let step = minus(self.positions[to as usize], self.positions[from as usize]);
        let length = dot(step, step).sqrt();
        if length > 1e-4 { step.map(|part| part / length) } else { [0.0; 3] }
    }

    fn directions(&self, atom: u32, links: &[Neighbour]) -> SmallVec<[Vector; 4]> {
        links.iter().map(|link| self.direction(atom, link.atom)).collect()
    }

    /// The bonds of an atom in a plane, raised or lowered as they are marked.
    fn wedged(
        &self,
        atom: u32,
        links: &[Neighbour],
        marks: impl Iterator<Item = BondMark>,
    ) -> SmallVec<[Vector; 4]> {
        let mut bonds = self.directions(atom, links);
        for (bond, mark) in bonds.iter_mut().zip(marks) {
            bond[2] =
                f32::from(i8::from(mark == BondMark::Wedge) - i8::from(mark == BondMark::Hash));
        }
        bonds
    }

    fn wedged_volume(
        &self,
        atom: u32,
        links: &[Neighbour],
        marks: impl Iterator<Item = BondMark>,
    ) -> f32 {
        let mut bonds = self.wedged(atom, links, marks);
        if bonds.len() == 3 && volume(&bonds).abs() <= FLAT_IN_PLANE {
            // A T with a wedge for its stem is a Fischer projection, whose arms lean the other way.
            let lean = -bonds.iter().map(|bond| bond[2]).sum::<f32>();
            bonds.iter_mut().filter(|bond| bond[2] == 0.0).for_each(|bond| bond[2] = lean);
        }
        volume(&bonds)
    }

    fn double_bond(&self, ends: [u32; 2], adjacency: &BondAdjacency) -> Option<DoubleBond> {
        let axis = self.direction(ends[0], ends[1]);
        // A substituent, and how it stands off from the axis. Two on the same side cancel.
        let side = |end: u32| {
            let links = Some(adjacency.of(end)).filter(|links| links.len() <= 3)?;
            let mut sides = (links.iter().filter(|link| !ends.contains(&link.atom)))
                .map(|link| (link.atom, cross(axis, self.direction(end, link.atom))))
                .filter(|(_, side)| dot(*side, *side) > COLLINEAR * COLLINEAR);
            sides.next().filter(|first| sides.all(|other| dot(first.1, other.1) < 0.0))
        };
        let ((first, one), (second, other)) = side(ends[0]).zip(side(ends[1]))?;
        Some(DoubleBond { ends, substituents: [first, second], is_trans: dot(one, other) < 0.0 })
    }
}

fn centre(atom: u32, links: &[Neighbour], volume: f32) -> Centre {
    let ligand = |at: usize| links.get(at).map_or(IMPLICIT, |link| link.atom);
    Centre::new(atom, &[0, 1, 2, 3].map(ligand)).inverted_if(volume < 0.0)
}

/// Positive if, seen from the first bond, the others run anticlockwise. The atom itself stands in
/// for a fourth.
fn volume(bonds: &[Vector]) -> f32 {
    let last = bonds.get(3).copied().unwrap_or_default();
    dot(minus(bonds[0], last), cross(minus(bonds[1], last), minus(bonds[2], last)))
}

fn minus(one: Vector, other: Vector) -> Vector {
    [0, 1, 2].map(|axis| one[axis] - other[axis])
}

fn dot(one: Vector, other: Vector) -> f32 {
    one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
}

fn cross(one: Vector, other: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(a, b)| one[a] * other[b] - one[b] * other[a])
}
