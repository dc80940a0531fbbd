//! A molecule laid out in the plane, with its wedges.

use foldhash::HashMap;

use crate::chem::perceive::{Budget, Rings};
use crate::chem::query::Constraints;
use crate::chem::source::reread;
use crate::chem::stereo::{BondMark, Drawing, IMPLICIT};
use crate::chem::structure::{Order, Structure};
use crate::chem::{layout, plain};
use crate::graph::{Edge, Graph, Label};

pub(crate) struct Depiction {
    /// For each vertex, with bonds of length 1 and y pointing up.
    pub points: Vec<[f32; 2]>,
    /// For each edge, its mark and its label in one Kekulé form. A wedge starts at its centre.
    pub bonds: Vec<Edge<(Label, BondMark)>>,
}

impl Depiction {
    pub fn of(graph: &Graph) -> Self {
        match graph.chemistry().map(|_| kekule_form(graph)) {
            Some(structure) if structure.sites.len() == graph.vertices().len() => {
                Self::new(graph, structure)
            }
            _ => Self::new(graph, plain::as_labelled(graph)),
        }
    }

    /// `graph` has the shape of the pattern that `constraints` belong to.
    pub fn of_pattern(graph: &Graph, constraints: &Constraints) -> Self {
        Self::new(
            graph,
            Structure { stereo: constraints.stereo.clone(), ..plain::as_labelled(graph) },
        )
    }

    fn new(graph: &Graph, mut structure: Structure) -> Self {
        // Hydrogens are not drawn as atoms, so a geometry that only they could show is left out.
        structure.stereo.double_bonds.retain(|bond| !bond.substituents.contains(&IMPLICIT));
        let (Drawing { positions, marks }, _) = draw(&mut structure);
        let key = |[from, to]: [u32; 2]| (from.min(to), from.max(to));
        let drawn: HashMap<_, _> =
            structure.bonds.iter().zip(marks).map(|it| (key(it.0.ends), it)).collect();
        let bond = |edge: &Edge<Label>| match drawn.get(&key([edge.from, edge.to])) {
            Some(&(bond, mark)) => {
                let label = if bond.aromatic { bond.order.label() } else { edge.label.clone() };
                let [from, to] =
                    if mark == BondMark::Plain { [edge.from, edge.to] } else { bond.ends };
                Edge::new(from, to, (label, mark))
            }
            None => Edge::new(edge.from, edge.to, (edge.label.clone(), BondMark::Plain)),
        };
        let points = positions.into_iter().map(|[x, y, _]| [x, y]).collect();
        Self { points, bonds: graph.edges().iter().map(bond).collect() }
    }
}

/// Also says whether all stereo is shown. A double bond whose geometry is not is crossed.
pub(super) fn draw(structure: &mut Structure) -> (Drawing, bool) {
    let positions = layout::of(structure).into_iter().map(|[x, y]| [x, y, 0.0]).collect();
    let mut drawing = Drawing { positions, marks: vec![BondMark::Plain; structure.bonds.len()] };
    let mut is_whole = !structure.stereo.has_other_marks;
    if structure.stereo.is_empty() {
        return (drawing, is_whole);
    }
    let adjacency = structure.adjacency();
    for bond in &structure.stereo.double_bonds {
        let link = adjacency.of(bond.ends[0]).iter().find(|link| link.atom == bond.ends[1]);
        if let Some(link) = link.filter(|_| !drawing.shows(bond, &adjacency)) {
            (drawing.marks[link.bond as usize], is_whole) = (BondMark::Either, false);
        }
    }
    let usable = |bond| structure.bond(bond).order != Order::Dative;
    let rings = Rings::among(&adjacency, usable, &mut Budget::for_bonds(adjacency.bonds()));
    is_whole &=
        drawing.add_wedges(structure, |bond| rings.as_ref().is_ok_and(|it| it.has_bond(bond)));
    (drawing, is_whole)
}

/// A molecule with its Kekulé orders and its stereo. A plain graph that is no whole molecule, such
/// as part of a ring, stays as it is labelled.
pub(super) fn kekule_form(graph: &Graph) -> Structure {
    let molecule = match graph.chemistry() {
        Some(chemistry) => reread(&chemistry.source),
        None => plain::perceive(graph).ok(),
    };
    molecule.map_or_else(|| plain::as_labelled(graph), |molecule| molecule.structure)
}
