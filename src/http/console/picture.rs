//! A graph with a place for each vertex, for the browser to draw.
//!
//! A picture is small whatever its graph: of a large one, it shows what surrounds the marked part.

use std::collections::VecDeque;

use serde::Serialize;

use super::{Setting, layout};
use crate::chem::{BondMark, Depiction};
use crate::graph::{Atom, Contents, Edge, Graph, Label};

const MOST_ATOMS: usize = 500;
const MOST_VERTICES: usize = 80;
const MOST_EDGES: usize = 600;
const LONGEST_LABEL: usize = 200;

/// Which vertices and edges of a graph are highlighted.
pub(super) struct Highlights {
    pub vertices: Vec<bool>,
    pub edges: Vec<bool>,
}

impl Highlights {
    pub fn none(graph: &Graph) -> Self {
        Self {
            vertices: vec![false; graph.vertices().len()],
            edges: vec![false; graph.edges().len()],
        }
    }
}

/// Edges are about 1 long, and y points down.
#[derive(Debug, Serialize)]
pub(super) struct Picture {
    /// Draw it as a structural formula.
    pub chemical: bool,
    pub directed: bool,
    pub vertices: Vec<Spot>,
    pub edges: Vec<Line>,
    /// In the graph, shown or not.
    pub all_vertices: usize,
    pub all_edges: usize,
}

#[derive(Debug, Serialize)]
pub(super) struct Spot {
    pub x: f32,
    pub y: f32,
    pub label: Label,
    pub marked: bool,
    charge: i8,
    isotope: u16,
    hydrogens: u8,
}

#[derive(Debug, Serialize)]
pub(super) struct Line {
    pub from: u32,
    pub to: u32,
    /// In a molecule, the bond's order in one Kekulé form.
    pub label: Label,
    pub marked: bool,
    /// A wedge or a hash is narrow at `from`.
    pub stereo: BondMark,
}

impl Picture {
    pub fn new(graph: &Graph, marks: &Highlights, setting: &Setting) -> Self {
        Self::depicted(graph, marks, setting, Depiction::of)
    }

    /// `depict` lays the graph out if it is to be drawn as a formula.
    pub fn depicted(
        graph: &Graph,
        marks: &Highlights,
        setting: &Setting,
        depict: impl FnOnce(&Graph) -> Depiction,
    ) -> Self {
        let (all_vertices, all_edges) = (graph.vertices().len(), graph.edges().len());
        let chemical = (graph.chemistry().is_some()
            || setting.contents == Some(Contents::Molecules))
            && all_vertices <= MOST_ATOMS
            && all_edges <= MOST_EDGES
            && is_simple(graph);
        let (vertices, edges) =
            if chemical { formula(graph, marks, depict(graph)) } else { diagram(graph, marks) };
        let directed = setting.direction.is_directed();
        Self { chemical, directed, vertices, edges, all_vertices, all_edges }
    }

    /// For a pattern, whose graph has no atoms to carry them.
    pub fn with_charges(mut self, charges: impl Iterator<Item = i8>) -> Self {
        if self.chemical {
            self.vertices.iter_mut().zip(charges).for_each(|(spot, charge)| spot.charge = charge);
        }
        self
    }
}

/// A query on molecules may have loops or parallel edges, which no formula can show.
fn is_simple(graph: &Graph) -> bool {
    let mut seen = foldhash::HashSet::default();
    let is_new = |edge: &Edge<Label>| seen.insert((edge.from.min(edge.to), edge.from.max(edge.to)));
    graph.edges().iter().all(|edge| edge.from != edge.to) && graph.edges().iter().all(is_new)
}

fn spot(graph: &Graph, marks: &Highlights, vertex: usize, [x, y]: [f32; 2]) -> Spot {
    let atom = graph.chemistry().map_or_else(Atom::default, |chemistry| chemistry.atoms[vertex]);
    let Atom { charge, isotope, hydrogens, .. } = atom;
    let (label, marked) = (shortened(&graph.vertices()[vertex]), marks.vertices[vertex]);
    Spot { x, y, label, marked, charge, isotope, hydrogens }
}

fn shortened(label: &Label) -> Label {
    match label.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}…", &label[..end]).into(),
        None => label.clone(),
    }
}

fn formula(graph: &Graph, marks: &Highlights, depiction: Depiction) -> (Vec<Spot>, Vec<Line>) {
    let places = depiction.points.into_iter().enumerate();
    let spots = places.map(|(vertex, [x, y])| spot(graph, marks, vertex, [x, -y]));
    let lines = depiction.bonds.into_iter().zip(&marks.edges).map(|(bond, &marked)| {
        let Edge { from, to, label: (label, stereo) } = bond;
        Line { from, to, label: shortened(&label), marked, stereo }
    });
    (spots.collect(), lines.collect())
}

fn diagram(graph: &Graph, marks: &Highlights) -> (Vec<Spot>, Vec<Line>) {
    let shown = surroundings(graph, marks);
    let mut numbers = vec![None; graph.vertices().len()];
    (0..).zip(&shown).for_each(|(number, &vertex)| numbers[vertex] = Some(number));
    let lines = [true, false].into_iter().flat_map(|marked| {
        let edges = graph.edges().iter().zip(&marks.edges).filter(move |(_, is)| **is == marked);
        edges.filter_map(|(edge, &marked)| {
            let (from, to) = (numbers[edge.from as usize]?, numbers[edge.to as usize]?);
            Some(Line { from, to, label: shortened(&edge.label), marked, stereo: BondMark::Plain })
        })
    });
    let lines: Vec<_> = lines.take(MOST_EDGES).collect();
    let ends = lines.iter().map(|line| (line.from as usize, line.to as usize));
    let places = layout::places(shown.len(), ends);
    let spots = shown.iter().zip(places).map(|(&vertex, place)| spot(graph, marks, vertex, place));
    (spots.collect(), lines)
}

/// The marked vertices, then those nearest to them, then any others, for as long as there is room.
fn surroundings(graph: &Graph, marks: &Highlights) -> Vec<usize> {
    let all = 0..graph.vertices().len();
    if all.len() <= MOST_VERTICES {
        return all.collect();
    }
    let mut neighbours = vec![Vec::new(); all.len()];
    for edge in graph.edges() {
        neighbours[edge.from as usize].push(edge.to as usize);
        neighbours[edge.to as usize].push(edge.from as usize);
    }
    let mut queue: VecDeque<_> = all.clone().filter(|&vertex| marks.vertices[vertex]).collect();
    let (mut is_shown, mut others, mut shown) = (vec![false; all.len()], all, Vec::new());
    while shown.len() < MOST_VERTICES {
        let Some(vertex) = queue.pop_front().or_else(|| others.next()) else { break };
        if !std::mem::replace(&mut is_shown[vertex], true) {
            shown.push(vertex);
            queue.extend(&neighbours[vertex]);
        }
    }
    shown
}
