//! How common each kind of vertex and edge is, from a sample. It guides the order of a search, and
//! never an answer.

use foldhash::HashMap;

use super::{EdgeRule, Rules, VertexRule};
use crate::graph::{Coded, EdgeKind, LabelId};

#[derive(Debug, Default)]
pub(crate) struct LabelCounts {
    vertices: u64,
    edges: u64,
    labels: HashMap<LabelId, u64>,
    kinds: HashMap<u32, u64>,
    edge_kinds: HashMap<EdgeKind, u64>,
}

impl LabelCounts {
    pub fn add(&mut self, graph: &Coded) {
        self.vertices += graph.kinds.len() as u64;
        self.edges += graph.edges.len() as u64;
        graph.labels.iter().for_each(|&label| *self.labels.entry(label).or_default() += 1);
        graph.kinds.iter().for_each(|&kind| *self.kinds.entry(kind).or_default() += 1);
        graph.edges.iter().for_each(|edge| *self.edge_kinds.entry(edge.label).or_default() += 1);
    }

    /// For each vertex rule, the share of all vertices that it is likely to admit.
    pub(super) fn vertex_shares(&self, rules: &Rules) -> Vec<f32> {
        let share = |count: u64| (count + 1) as f32 / (self.vertices + 1) as f32;
        let with_label = |label| self.labels.get(label).copied().unwrap_or(0);
        let mut shares: Vec<f32> = Vec::with_capacity(rules.vertices.len());
        for rule in &rules.vertices {
            let of = |&rule: &u32| shares[rule as usize];
            shares.push(match rule {
                VertexRule::Any | VertexRule::Not(_) => 1.0,
                VertexRule::Label(label) => share(with_label(label)),
                VertexRule::Labels(labels) => share(labels.iter().map(with_label).sum()),
                VertexRule::Kinds(kinds) => {
                    share(kinds.iter().filter_map(|kind| self.kinds.get(&kind)).sum())
                }
                VertexRule::Roots(query) => query.vertices.iter().map(of).fold(1.0, f32::min),
                VertexRule::AllOf(parts) => parts.iter().map(of).fold(1.0, f32::min),
                VertexRule::OneOf(parts) => parts.iter().map(of).sum::<f32>().min(1.0),
            });
        }
        shares
    }

    /// For each edge rule, the share of all edges that it is likely to admit.
    pub(super) fn edge_shares(&self, rules: &Rules) -> Vec<f32> {
        let with_label = |label| -> u64 {
            let kinds = [false, true].map(|in_ring| EdgeKind::new(label, in_ring));
            kinds.iter().filter_map(|kind| self.edge_kinds.get(kind)).sum()
        };
        let count = |rule: &EdgeRule| match rule {
            EdgeRule::Label(label) => with_label(*label),
            EdgeRule::Table { named, others: [false, false] } => {
                named.iter().map(|&(label, _)| with_label(label)).sum()
            }
            _ => self.edges,
        };
        rules.edges.iter().map(|rule| (count(rule) + 1) as f32 / (self.edges + 1) as f32).collect()
    }
}
