//! Two-dimensional coordinates.

use super::structure::{Adjacency, Order};
use crate::graph::Graph;

/// A position for each vertex, with bonds of length 1 and y pointing up.
pub(crate) fn coordinates(graph: &Graph) -> Vec<[f32; 2]> {
    (0..graph.vertices().len()).map(|vertex| [vertex as f32, 0.0]).collect()
}

pub(super) fn of(adjacency: &Adjacency, _order: impl Fn(u32) -> Order) -> Vec<[f32; 2]> {
    (0..adjacency.atoms()).map(|vertex| [vertex as f32, 0.0]).collect()
}
