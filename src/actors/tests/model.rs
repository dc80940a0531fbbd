//! Small random graphs, and what brute force says about them.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::graph::Direction;

#[derive(Clone, Debug)]
pub(super) struct Tiny {
    direction: Direction,
    /// Only a pattern has vertices without a label, which match any.
    vertices: Vec<Option<char>>,
    edges: BTreeSet<(usize, usize, char)>,
}

impl Tiny {
    /// It may be empty or disconnected, and have loops and parallel edges.
    pub fn random(rng: &mut Rng, direction: Direction, most_vertices: usize) -> Self {
        let size = rng.usize(..=most_vertices);
        let vertices =
            (0..size).map(|_| rng.choice("AAABBC".chars().collect::<Vec<_>>())).collect();
        let mut graph = Self { direction, vertices, edges: BTreeSet::new() };
        for _ in 0..rng.usize(..=size * size / 2) {
            let label = if rng.u8(..4) == 0 { 'y' } else { 'x' };
            graph.edges.insert(graph.edge(rng.usize(..size), rng.usize(..size), label));
        }
        graph
    }

    pub fn with_wildcards(mut self, rng: &mut Rng) -> Self {
        self.vertices.iter_mut().for_each(|label| *label = label.filter(|_| rng.u8(..5) > 0));
        self
    }

    pub fn json(&self) -> Value {
        json!({"vertices": self.vertices, "edges": self.edges})
    }

    pub fn contains(&self, pattern: &Self) -> bool {
        self.extends(pattern, &mut Vec::new())
    }

    pub fn is_isomorphic_to(&self, other: &Self) -> bool {
        self.contains(other) && other.contains(self)
    }

    /// Whether `mapping` puts `pattern` into this graph.
    pub fn embeds(&self, pattern: &Self, mapping: &[usize]) -> bool {
        let are_distinct = mapping.iter().collect::<BTreeSet<_>>().len() == pattern.vertices.len();
        let label_fits = |(wanted, &vertex): (&Option<char>, &usize)| {
            wanted.is_none() || *wanted == self.vertices[vertex]
        };
        let edge_fits = |&(from, to, label): &(usize, usize, char)| {
            self.edges.contains(&self.edge(mapping[from], mapping[to], label))
        };
        are_distinct
            && pattern.vertices.iter().zip(mapping).all(label_fits)
            && pattern.edges.iter().all(edge_fits)
    }

    fn extends(&self, pattern: &Self, mapping: &mut Vec<usize>) -> bool {
        let Some(wanted) = pattern.vertices.get(mapping.len()) else {
            return self.embeds(pattern, mapping);
        };
        (0..self.vertices.len()).any(|vertex| {
            if mapping.contains(&vertex) || wanted.is_some() && *wanted != self.vertices[vertex] {
                return false;
            }
            mapping.push(vertex);
            let fits = self.extends(pattern, mapping);
            mapping.pop();
            fits
        })
    }

    fn edge(&self, from: usize, to: usize, label: char) -> (usize, usize, char) {
        if self.direction.is_directed() {
            (from, to, label)
        } else {
            (from.min(to), from.max(to), label)
        }
    }
}
