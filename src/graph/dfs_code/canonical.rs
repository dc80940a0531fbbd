//! The canonical form of any graph, with its labels spelled out, and a hash of it.

use xxhash_rust::xxh3::Xxh3;

use super::{Alphabet, Link, Minimizer, Step};
use crate::graph::{Direction, Graph, Label};

/// Equal for two graphs exactly if they are isomorphic. Labels are ordered by their text, so it is
/// the same in every process.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CanonicalCode {
    /// Sorted.
    components: Vec<Component>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Component {
    root: Label,
    steps: Vec<(u32, u32, Link<Label>)>,
}

impl CanonicalCode {
    pub fn of(graph: &Graph, direction: Direction) -> Self {
        let link_of = |edge| Link::of(edge, graph.vertices());
        let alphabet = Alphabet::new(graph.edges().iter().map(link_of), direction);
        let mut arcs = vec![Vec::new(); graph.vertices().len()];
        for edge in graph.edges() {
            let link = alphabet.find(&link_of(edge)).expect("the alphabet has every edge");
            arcs[edge.from as usize].push((edge.to, link));
            arcs[edge.to as usize].push((edge.from, alphabet.reverse(link)));
        }
        for arcs in &mut arcs {
            arcs.sort_unstable();
            arcs.dedup();
        }

        let mut minimizer = Minimizer::default();
        let mut numbers = vec![None; arcs.len()];
        let mut components = Vec::new();
        for (start, label) in graph.vertices().iter().enumerate() {
            if numbers[start].is_some() {
                continue;
            }
            numbers[start] = Some(0);
            let (mut members, mut edges) = (vec![start], Vec::new());
            let mut from = 0;
            while let Some(&vertex) = members.get(from as usize) {
                for &(neighbour, link) in &arcs[vertex] {
                    let to = *numbers[neighbour as usize].get_or_insert_with(|| {
                        members.push(neighbour as usize);
                        members.len() as u32 - 1
                    });
                    edges.extend((from <= to).then_some(Step::new(from, to, link)));
                }
                from += 1;
            }
            let code = minimizer.minimum(&edges, alphabet.reverses());
            let spell = |step: &Step| (step.from, step.to, alphabet.link(step.link).clone());
            components.push(Component {
                root: code.first().map_or(label, |step| &alphabet.link(step.link).from).clone(),
                steps: code.iter().map(spell).collect(),
            });
        }
        components.sort_unstable();
        Self { components }
    }

    /// Users keep these hashes, so the bytes that are hashed must never change.
    pub fn stable_hash(&self) -> u64 {
        fn text(hasher: &mut Xxh3, label: &str) {
            hasher.update(&(label.len() as u64).to_le_bytes());
            hasher.update(label.as_bytes());
        }
        let mut hasher = Xxh3::new();
        for component in &self.components {
            text(&mut hasher, &component.root);
            hasher.update(&(component.steps.len() as u64).to_le_bytes());
            for (from, to, link) in &component.steps {
                hasher.update(&from.to_le_bytes());
                hasher.update(&to.to_le_bytes());
                hasher.update(&[u8::from(link.incoming)]);
                text(&mut hasher, &link.label);
                text(&mut hasher, link.to.as_deref().unwrap_or_default());
            }
        }
        hasher.digest()
    }
}
