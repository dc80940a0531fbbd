//! What isomorphic graphs have in common, by colour refinement.
//!
//! A vertex's colour is a hash of its own and its neighbours' colours in the round before. Equal
//! colours prove nothing, so a search has the last word.

use foldhash::HashMap;

use super::twins::scramble;
use crate::graph::{Fuel, LabelId, Numbered};

const HASHED_ROUNDS: usize = 3;
/// Refinement for a search stops after visiting about this many vertices and edges.
const MOST_VISITS: usize = 1 << 19;

/// A hash that does not depend on how the vertices are numbered.
pub(crate) fn invariant(graph: &Numbered) -> u32 {
    let mut colours: Vec<u64> = graph.vertices.iter().map(|label| label.0.into()).collect();
    let mut previous = Vec::new();
    for _ in 0..HASHED_ROUNDS {
        refine(graph, &mut colours, &mut previous);
    }
    colours.into_iter().map(scramble).fold(0, u64::wrapping_add) as u32
}

/// Splits the labels of two graphs so finely that a search has few choices left. The isomorphisms
/// between them stay the same.
pub(crate) fn colour_alike(graphs: [&mut Numbered; 2]) {
    let mut numbers = HashMap::default();
    for graph in graphs {
        let colours = fine_colours(graph);
        for (label, colour) in graph.vertices.iter_mut().zip(colours) {
            let next = LabelId(numbers.len() as u32);
            *label = *numbers.entry((*label, colour)).or_insert(next);
        }
    }
}

fn fine_colours(graph: &Numbered) -> Vec<u64> {
    // Refinement alone cannot tell two triangles from a hexagon.
    let sizes = graph.vertices.iter().zip(component_sizes(graph));
    let mut colours: Vec<u64> =
        sizes.map(|(label, size)| size << 32 | u64::from(label.0)).collect();
    refine_fully(graph, &mut colours, &mut Fuel::new(MOST_VISITS));
    colours
}

/// Refines until no more vertices can be told apart, or the fuel is spent.
pub(super) fn refine_fully(graph: &Numbered, colours: &mut [u64], fuel: &mut Fuel) {
    let (mut scratch, mut classes) = (Vec::new(), 0);
    loop {
        refine(graph, colours, &mut scratch);
        fuel.burn(1 + graph.vertices.len() + graph.edges.len());
        colours.clone_into(&mut scratch);
        scratch.sort_unstable();
        scratch.dedup();
        if std::mem::replace(&mut classes, scratch.len()) == classes || fuel.is_spent() {
            break;
        }
    }
}

fn refine(graph: &Numbered, colours: &mut [u64], previous: &mut Vec<u64>) {
    colours.iter_mut().for_each(|colour| *colour = scramble(*colour));
    colours.clone_into(previous);
    let head = u64::from(graph.direction.is_directed());
    for edge in &graph.edges {
        let kind = u64::from(edge.label.0) << 2 | u64::from(edge.from == edge.to) << 1;
        for (here, there, end) in [(edge.from, edge.to, 0), (edge.to, edge.from, head)] {
            let heard = scramble(previous[there as usize].rotate_left(17) ^ (kind | end));
            colours[here as usize] = colours[here as usize].wrapping_add(heard);
        }
    }
}

/// For each vertex, how many vertices its component has.
fn component_sizes(graph: &Numbered) -> Vec<u64> {
    fn root(parents: &mut [usize], mut vertex: usize) -> usize {
        while parents[vertex] != vertex {
            parents[vertex] = parents[parents[vertex]];
            vertex = parents[vertex];
        }
        vertex
    }
    let mut parents: Vec<usize> = (0..graph.vertices.len()).collect();
    let mut sizes = vec![1; parents.len()];
    for edge in &graph.edges {
        let [a, b] = [edge.from, edge.to].map(|end| root(&mut parents, end as usize));
        if a != b {
            parents[b] = a;
            sizes[a] += sizes[b];
        }
    }
    (0..parents.len()).map(|vertex| sizes[root(&mut parents, vertex)]).collect()
}
