//! Each kind of search by its definition, for tests to compare with, and small random graphs.

use fastrand::Rng;

use crate::graph::{Direction, Edge, LabelId, Numbered};

/// Every way to map some of `from` vertices to distinct ones among `to`.
pub(crate) fn partial_mappings(from: usize, to: usize) -> Vec<Vec<Option<u32>>> {
    (0..from).fold(vec![vec![]], |mappings, _| {
        let extend = |mapping: &Vec<Option<u32>>| {
            let images = (0..to as u32).map(Some).filter(|image| !mapping.contains(image));
            images.chain([None]).map(|image| [&mapping[..], &[image]].concat()).collect::<Vec<_>>()
        };
        mappings.iter().flat_map(extend).collect()
    })
}

/// The edges of `a` whose ends are both mapped, moved onto their images.
fn moved_edges(a: &Numbered, mapping: &[Option<u32>]) -> Vec<Edge<LabelId>> {
    let moved = |edge: &Edge<LabelId>| {
        let (from, to) = (mapping[edge.from as usize]?, mapping[edge.to as usize]?);
        Some(Edge::new(from, to, edge.label).oriented(a.direction))
    };
    a.edges.iter().filter_map(moved).collect()
}

/// The edits that turn `a` into `b` under one mapping.
pub(crate) fn edit_cost(a: &Numbered, b: &Numbered, mapping: &[Option<u32>]) -> u32 {
    let mut cost = a.vertices.len() + a.edges.len() + b.vertices.len() + b.edges.len();
    for (label, image) in a.vertices.iter().zip(mapping) {
        cost -= image.map_or(0, |image| 1 + usize::from(*label == b.vertices[image as usize]));
    }
    let (kept, changed): (Vec<_>, Vec<_>) =
        moved_edges(a, mapping).into_iter().partition(|edge| b.edges.contains(edge));
    let mut spare: Vec<_> = b.edges.iter().filter(|edge| !kept.contains(edge)).collect();
    for edge in changed {
        if let Some(at) = spare.iter().position(|e| (e.from, e.to) == (edge.from, edge.to)) {
            spare.swap_remove(at);
            cost -= 1;
        }
    }
    (cost - 2 * kept.len()) as u32
}

pub(crate) fn distance(a: &Numbered, b: &Numbered) -> u32 {
    let mappings = partial_mappings(a.vertices.len(), b.vertices.len());
    mappings.iter().map(|mapping| edit_cost(a, b, mapping)).min().unwrap()
}

/// The label that stands for any in a pattern.
pub(crate) const ANY: LabelId = LabelId(9);

/// The edges that `pattern` loses under one mapping, if it is a legal one.
pub(crate) fn lost_edges(
    pattern: &Numbered,
    graph: &Numbered,
    induced: bool,
    mapping: &[Option<u32>],
) -> Option<u32> {
    let (wild, exact): (Vec<_>, Vec<_>) =
        moved_edges(pattern, mapping).into_iter().partition(|edge| edge.label == ANY);
    let mut spare = graph.edges.clone();
    let mut kept = Vec::new();
    for edge in exact.into_iter().chain(wild) {
        let serves = |e: &Edge<_>| *e == edge || Edge::new(e.from, e.to, ANY) == edge;
        kept.extend(spare.iter().position(serves).map(|at| spare.swap_remove(at)));
    }
    let touches = |edges: &[Edge<_>], v: u32| edges.iter().any(|e| e.from == v || e.to == v);
    let legal = (0..).zip(&pattern.vertices).zip(mapping).all(|((vertex, &label), image)| {
        let had_edges = touches(&pattern.edges, vertex);
        image.map_or(had_edges, |image| {
            (label == ANY || label == graph.vertices[image as usize])
                && had_edges == touches(&kept, image)
        })
    });
    let inside = |e: &Edge<_>| mapping.contains(&Some(e.from)) && mapping.contains(&Some(e.to));
    let legal = legal && !(induced && spare.iter().any(inside));
    legal.then_some((pattern.edges.len() - kept.len()) as u32)
}

pub(crate) fn missing_edges(pattern: &Numbered, graph: &Numbered, induced: bool) -> Option<u32> {
    let mappings = partial_mappings(pattern.vertices.len(), graph.vertices.len());
    mappings.iter().filter_map(|mapping| lost_edges(pattern, graph, induced, mapping)).min()
}

pub(crate) fn contains(large: &Numbered, small: &Numbered) -> bool {
    missing_edges(small, large, false) == Some(0)
}

/// A graph of up to `most` vertices, often with loops, parallel edges or symmetry.
pub(crate) fn random_graph(rng: &mut Rng, direction: Direction, most: u32) -> Numbered {
    let (count, labels, simple) =
        (rng.u32(0..=most), rng.choice([1, 2, 3, 8]).unwrap(), rng.bool());
    let vertices = (0..count).map(|_| LabelId(rng.u32(..labels.min(3)))).collect();
    let edges = (0..rng.u32(0..=count * 5 / 2))
        .map(|_| Edge::new(rng.u32(..count), rng.u32(..count), LabelId(rng.u32(..labels))));
    Numbered::new(direction, vertices, edges.filter(|edge| !simple || edge.from != edge.to))
}

/// The same graph with its vertices in another order.
pub(crate) fn shuffled(rng: &mut Rng, graph: &Numbered) -> Numbered {
    let mut images: Vec<_> = (0..graph.vertices.len() as u32).map(Some).collect();
    rng.shuffle(&mut images);
    let mut vertices = graph.vertices.clone();
    for (&label, image) in graph.vertices.iter().zip(&images) {
        vertices[image.unwrap() as usize] = label;
    }
    Numbered::new(graph.direction, vertices, moved_edges(graph, &images))
}
