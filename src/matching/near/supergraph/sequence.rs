//! A graph as the steps that build it, so that graphs which begin alike can be searched together.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::LabelId;
use crate::matching::near::{Adjacency, NONE};

/// Vertices are named by the order in which they are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum SequenceStep {
    /// A vertex with no edge to those before it.
    Start { label: LabelId },
    /// A vertex, and an edge to it from one that is placed.
    Grow { from: u32, incoming: bool, edge: LabelId, label: LabelId },
    /// An edge from the latest vertex to one that is placed, itself included.
    Close { to: u32, incoming: bool, edge: LabelId },
}

/// About how often each vertex label occurs. It guides the order of steps, never an answer.
#[derive(Clone, Debug)]
pub(crate) struct Rarity([u32; 256]);

impl Default for Rarity {
    fn default() -> Self {
        Self([0; 256])
    }
}

impl Rarity {
    pub fn observe(&mut self, labels: &[LabelId]) {
        for label in labels {
            let count = &mut self.0[label.0 as usize % 256];
            *count = count.saturating_add(1);
        }
    }

    fn rank(&self, label: LabelId) -> Reverse<u32> {
        Reverse(self.0[label.0 as usize % 256])
    }
}

#[derive(Debug)]
pub(crate) struct EdgeSequence {
    pub(super) steps: Vec<SequenceStep>,
    /// The graph's vertices, in the order of placing.
    pub(super) vertices: Vec<u32>,
}

impl EdgeSequence {
    /// Starts at the rarest label and takes rare labels and forks first, so that a search fails
    /// early. Each cycle is closed as soon as it can be.
    pub fn of(graph: &Adjacency, rarity: &Rarity) -> Self {
        let count = graph.vertex_count() as usize;
        let mut sequence = Self {
            steps: Vec::with_capacity(graph.edge_count() as usize + 1),
            vertices: Vec::with_capacity(count),
        };
        let mut places = vec![NONE; count];
        let degree = |vertex| graph.halves(vertex).len() as u32;
        let rank = |vertex| (rarity.rank(graph.label(vertex)), degree(vertex));
        let mut starts: Vec<u32> = (0..graph.vertex_count()).collect();
        let start_rank = |&vertex: &u32| (degree(vertex) > 0, rank(vertex));
        let mut next = starts.iter().copied().max_by_key(start_rank);
        let mut frontier = BinaryHeap::with_capacity(count);

        while let Some(vertex) = next {
            places[vertex as usize] = sequence.vertices.len() as u32;
            sequence.place(graph, vertex, &places);
            let unplaced = |&vertex: &u32| places[vertex as usize] == NONE;
            let neighbours = graph.links(vertex).map(|link| link[0].to).filter(unplaced);
            let age = Reverse(places[vertex as usize]);
            frontier.extend(neighbours.map(|other| (rank(other), age, other)));
            next = std::iter::from_fn(|| frontier.pop()).map(|(.., other)| other).find(unplaced);

            if next.is_none() && sequence.vertices.len() < count {
                if starts.len() == count {
                    starts.sort_unstable_by_key(start_rank);
                }
                next = std::iter::from_fn(|| starts.pop()).find(unplaced);
            }
        }
        sequence
    }

    fn place(&mut self, graph: &Adjacency, vertex: u32, places: &[u32]) {
        self.vertices.push(vertex);
        let label = graph.label(vertex);
        let back = graph.halves(vertex).iter().filter(|half| places[half.to as usize] != NONE);
        let parent = back.clone().find(|half| half.to != vertex);
        self.steps.push(parent.map_or(SequenceStep::Start { label }, |half| SequenceStep::Grow {
            from: places[half.to as usize],
            incoming: graph.is_directed() && !half.incoming,
            edge: half.label,
            label,
        }));
        self.steps.extend(back.filter(|&half| Some(half) != parent).map(|half| {
            SequenceStep::Close {
                to: places[half.to as usize],
                incoming: half.incoming,
                edge: half.label,
            }
        }));
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }
}
